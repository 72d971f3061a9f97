"""The version of what workers store: tables, their changelogs and the internal topics."""

from models.errors import TrueupError

# What is written. Every earlier format is read: see docs/reference/stored-formats.md.
FORMAT = 2


def check_format(found: object, place: object) -> None:
    if found not in range(1, FORMAT + 1):
        raise TrueupError(
            f"{place}: holds data in format {str(found)[:20]}, and this trueup knows only formats 1 to {FORMAT}. "
            "Run the release that wrote it, or a later one."
        )
