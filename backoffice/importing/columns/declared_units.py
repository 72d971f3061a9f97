"""A zone or a unit that a table states in its title, or in a column of its own, against what its headings say."""

import re
from collections.abc import Callable
from functools import lru_cache, partial

from backoffice.importing.columns.find_table import EventTable
from backoffice.importing.columns.layouts import Layout
from backoffice.importing.columns.time_columns import EASTERN_WORDS, UTC_WORDS
from backoffice.importing.columns.vocabulary import words
from models.errors import TrueupError

# Gives what is wrong with a cell, if anything.
Check = Callable[[str], str | None]

_ZONE_COLUMN = re.compile(r"time_?zone|tz")
_UNIT_COLUMN = re.compile(r"uom|units|measure|units?_of_measure(ment)?")
_TITLE_ZONE = re.compile(
    r"(?:times?|datetimes?|hour|zone|timezone)_(?:are_|is_)?(?:in_)?(utc|gmt|c[sdp]t|central)(?![a-z])"
)
_TITLE_UNIT = re.compile(r"(?:(?<![a-z])in|units?|uom)_([mk]wh?)(?![a-z])")
_HAS_OFFSET = re.compile(r":\d\d(\.\d+)? ?(Z|UTC|GMT|E[SD]T|[+-]\d\d(:?\d\d)?)$")


def stated_checks(source: EventTable, layout: Layout) -> list[tuple[int, Check]]:
    """The columns to check in each row. Raises TrueupError if the title disagrees."""
    header, table = source.header, source.table
    kinds: list[tuple[re.Pattern[str], re.Pattern[str], Check]] = []
    local = [each for each in layout.times.values() if each.has_clock or layout.hours]
    local = [each for each in local if not (each.utc or _HAS_OFFSET.search(header.sample[each.at]))]
    local = [each for each in local if not EASTERN_WORDS.intersection(header.names[each.at].split("_"))]
    if local and not any(hour.utc for hour in layout.hours):
        kinds.append((_ZONE_COLUMN, _TITLE_ZONE, partial(_zone_fault, source.heading(local[0].at))))
    if layout.type in ("meter", "basepoint", "da_award"):
        column = layout.hours[0] if layout.hours else layout.columns["mw"]
        hourly = bool(layout.hours) or layout.type == "da_award" or layout.times["start"].minutes == 60
        kinds.append((_UNIT_COLUMN, _TITLE_UNIT, partial(_unit_fault, source.heading(column.at), column.unit, hourly)))
    checks: list[tuple[int, Check]] = []
    for column_name, in_title, check in kinds:
        if (found := in_title.search(words(table.title[:2000]))) and (fault := check(found[1])):
            raise TrueupError(f"{table.name}: the title {fault}")
        checks += [(at, lru_cache(64)(check)) for at, name in enumerate(header.names) if column_name.fullmatch(name)]
    return checks


def _zone_fault(heading: str, text: str) -> str | None:
    said = set(words(text).split("_"))
    if not text or said & EASTERN_WORDS or {"new", "york"} <= said:
        return None
    cure = "add UTC to its name" if said <= UTC_WORDS else "give each time an offset"
    return f"says {text!r}, but the column {heading!r} would be read as Eastern time; {cure}"


def _unit_fault(heading: str, unit: str, hourly: bool, text: str) -> str | None:
    said, read = text.lower(), unit or "mw"
    if not re.fullmatch("[mk]wh?", said) or said == read or (hourly and said[0] == read[0]):
        return None
    return f"says {text!r}, but the column {heading!r} would not be read so; put that unit in its name"
