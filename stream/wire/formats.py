"""The version of what workers store: tables, their changelogs and the internal topics."""

from models.errors import TrueupError

FORMAT = 1


def check_format(found: object, place: object) -> None:
    if found != FORMAT:
        raise TrueupError(
            f"{place}: holds data in format {str(found)[:20]}, and this trueup knows only format {FORMAT}. "
            "Run the release that wrote it, or a later one."
        )
