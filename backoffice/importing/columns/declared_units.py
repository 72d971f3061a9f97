"""A zone, a unit or a market that a table states in its title or in a column, against what its headings say."""

import re
from collections.abc import Callable
from functools import lru_cache, partial

from backoffice.importing.columns.find_table import EventTable
from backoffice.importing.columns.source import Layout
from backoffice.importing.columns.time_columns import EASTERN_WORDS, UTC_WORDS, TimeColumn
from backoffice.importing.columns.vocabulary import words
from models.errors import TrueupError

# Gives what is wrong with a cell, if anything.
Check = Callable[[str], str | None]

ZONE_COLUMN = re.compile(r"time_?zone|tz")
_UNIT_COLUMN = re.compile(r"uom|units?_of_measure(ment)?")
# These may hold other things, so only a unit that is known counts in them.
_LOOSE_UNIT_COLUMN = re.compile(r"units?|measure(ment)?(_type)?|channel")
_OTHER_UNIT = re.compile(r"(?<![a-z])([kmg]?va(r|rh|h)?s?|reactive|kv|volts|amps|mmbtu|g?wh?)(?![a-z0-9])")
_OTHER_PRICE_UNIT = re.compile(r"kwh?|cents?|mmbtu|day|month|eur|cad|gbp")
_TITLE_ZONE = re.compile(
    r"(?:times?|datetimes?|hour|zone|timezone)_(?:are_|is_)?(?:in_)?(utc|gmt|c[sdp]t|central)(?![a-z])"
)
_TITLE_UNIT = re.compile(r"(?:(?<![a-z])in|units?|uom)_([mk]wh?)(?![a-z])")
_HAS_OFFSET = re.compile(r":\d\d(\.\d+)? ?(Z|UTC|GMT|E[SD]T|[+-]\d\d(:?\d\d)?)$")


def stated_checks(source: EventTable, layout: Layout) -> list[tuple[int, Check]]:
    """The columns to check in each row. Raises TrueupError if the title disagrees."""
    header, table = source.header, source.table
    kinds: list[tuple[re.Pattern[str], re.Pattern[str] | None, Check]] = []
    local = [each for each in layout.times.values() if each.has_clock or layout.hours]
    local = [each for each in local if not (each.utc or _HAS_OFFSET.search(header.sample[each.at]))]
    local = [each for each in local if not EASTERN_WORDS.intersection(header.names[each.at].split("_"))]
    if local and not any(hour.utc for hour in layout.hours):
        kinds.append((ZONE_COLUMN, _TITLE_ZONE, partial(_zone_fault, source.heading(local[0].at))))
    if layout.type in ("meter", "basepoint", "da_award"):
        column = layout.hours[0] if layout.hours else layout.columns["mw"]
        hourly = bool(layout.hours) or layout.type == "da_award" or layout.times["start"].minutes == 60
        kinds.append((_UNIT_COLUMN, _TITLE_UNIT, partial(_unit_fault, source.heading(column.at), column.unit, hourly)))
        loose = partial(_loose_unit_fault, source.heading(column.at), column.unit, hourly)
        kinds.append((_LOOSE_UNIT_COLUMN, None, loose))
    if "price" in layout.columns:
        kinds.append((_UNIT_COLUMN, None, partial(_price_unit_fault, source.heading(layout.columns["price"].at))))
    market = layout.constants.get("market") or {"da_award": "da", "meter": "rt"}.get(layout.type)
    if market and len(source.contents.all) == 1:
        kinds.append((re.compile("market(_type)?"), None, partial(_market_fault, market)))
    checks: list[tuple[int, Check]] = []
    for column_name, in_title, check in kinds:
        if in_title and (found := in_title.search(words(table.title[:2000]))) and (fault := check(found[1])):
            raise TrueupError(f"{table.name}: the title {fault}")
        stating = [at for at, name in enumerate(header.names) if column_name.fullmatch(name)]
        checks += [(at, lru_cache(64)(check)) for at in stating if at not in layout.positions()]
    return checks


def _zone_fault(heading: str, text: str) -> str | None:
    said = set(words(text).split("_"))
    if not text or said & EASTERN_WORDS or {"new", "york"} <= said:
        return None
    cure = "add UTC to its name" if said <= UTC_WORDS else "give each time an offset"
    return f"says {text!r}, but the column {heading!r} would be read as Eastern time; {cure}"


def _unit_fault(heading: str, unit: str, hourly: bool, text: str) -> str | None:
    said, read = _unit_in(text), unit or "mw"
    if not said or said == read:
        return None
    if not re.fullmatch("[mk]wh?", said):
        return f"says {text!r}, which is not MW, MWh, kW or kWh; convert it if it is real power, or else leave it out"
    if hourly and said[0] == read[0]:
        return None
    return f"says {text!r}, but the column {heading!r} would not be read so; put that unit in its name"


def _unit_in(text: str) -> str:
    said = words(text.lower()).replace("megawatt", "mw").replace("kilowatt", "kw")
    found = re.search(r"(?<![a-z])([mk]w)s?(_?h(our)?)?(?![a-z])", said)
    return found[1] + ("h" if found[2] else "") if found else said


def _loose_unit_fault(heading: str, unit: str, hourly: bool, text: str) -> str | None:
    is_unit = re.fullmatch("[mk]wh?", _unit_in(text)) or _OTHER_UNIT.match(words(text.lower()))
    return _unit_fault(heading, unit, hourly, text) if is_unit and not any(map(str.isdigit, text)) else None


def _price_unit_fault(heading: str, text: str) -> str | None:
    is_other = _OTHER_PRICE_UNIT.search(words(text.lower()))
    return f"says {text!r}, but the column {heading!r} must be in $/MWh" if is_other else None


def _market_fault(market: str, text: str) -> str | None:
    said = words(text).partition("_")[0]
    if said in ("da", "rt") and said != market:
        return f"says {text!r}, but the table's headings are of the {market.upper()} market"
    return None


def eastern_twins(source: EventTable, layout: Layout) -> list[tuple[TimeColumn, TimeColumn]]:
    """Each UTC column that is read, with a column that gives the same time in Eastern."""
    header = source.header
    eastern = [each for each in header.times if {"ept", "et", "eastern"} & set(header.names[each.at].split("_"))]
    return [
        (utc, twin)
        for utc in layout.times.values()
        for twin in eastern
        if utc.utc and utc.has_clock and twin.has_clock and (twin.role, twin.minutes) == (utc.role, utc.minutes)
    ]
