"""Billed months. A mere list of months closes nothing: its name or its heading must say what it is."""

import re

from backoffice.importing.columns.classify import by_columns, hinted, unless_denied
from backoffice.importing.columns.source import Clues, Contents, Evidence, Source
from backoffice.importing.columns.vocabulary import COMMON

_CLOSED_MONTH = "(closed|billed)_(month|period)s?|(month|period)s?_(closed|billed)"
_CLOSED = re.compile(r"(?<![a-z])(close[ds]?|billed)(?![a-z])")


def _recognise(clues: Clues) -> Contents | None:
    header = clues.header
    if header.find([*COMMON["resource"], *COMMON["pnode"]]) or not (contents := by_columns(clues, "period_close")):
        return None
    contents = unless_denied(clues, contents, "(is_)?(closed?|billed)(_flag)?") or contents
    is_alone = len({*contents.all[0].positions(), *contents.consulted}) == sum(map(bool, header.names))
    is_said = clues.asked == "period_close" or hinted(clues.labels, ("period_close",))
    is_implied = header.find([_CLOSED_MONTH]) or contents.consulted or any(map(_CLOSED.search, clues.labels))
    return contents if is_said or (is_alone and is_implied) else None


SOURCE = Source(
    "period_close",
    _recognise,
    Evidence.PLAIN_COLUMNS,
    columns={"month": ["month", _CLOSED_MONTH, "billing_(month|period)|period"]},
    called=f"period_closes?|{_CLOSED_MONTH}",
)
