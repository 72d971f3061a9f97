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
    r"(?:times?|datetimes?|hour|zone|timezone)_(?:are_|is_)?(?:in_)?(utc|gmt|[cmp][sdp]t|central|mountain|pacific)"
    r"(?![a-z])"
)
# After a figure, these are of that figure alone: `Printed 10:00 UTC`, `500 kW`.
_LONE_UTC = re.compile(r"(?<![a-z])(?<!\d)(?<!\d_)(?<![ap]m_)(utc|gmt)(?![a-z])")
_LONE_KILO = re.compile(r"(?<![a-z])(?<!\d)(?<!\d_)(?<!usd_)(?<!per_)(kwh?)(?![a-z])")
# In a name, after a time, it is of when the file was made.
_CALLED_UTC = re.compile(r"(?<![a-z\d])(?<![t_]\d\d_\d\d_\d\d_)(?<![t_]\d{6}_)(utc|gmt)(?![a-z])")
_CALLED_KILO = re.compile(r"(?<![a-z\d])(kwh?)(?![a-z])")
_LABEL_COLUMN = re.compile(r"(data_)?(type|label)|series|category|item|component")
_PART_OF_A_PRICE = re.compile(r"(system_energy|energy_component|congestion|(marginal_)?loss(es)?)(_price|_component)?")
_WITHDRAWN = re.compile(r"cancell?ed|void(ed)?|deleted|rejected|withdrawn|superseded")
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
        _check_called(source, _LONE_UTC, _CALLED_UTC, kinds[-1][2])
    if "mw" in layout.columns or (layout.hours and layout.value_field == "mw"):
        column = layout.hours[0] if layout.hours else layout.columns["mw"]
        hourly = bool(layout.hours) or layout.type == "da_award" or layout.times["start"].minutes == 60
        kinds.append((_UNIT_COLUMN, _TITLE_UNIT, partial(_unit_fault, source.heading(column.at), column.unit, hourly)))
        if not column.unit.startswith("k"):
            _check_called(source, _LONE_KILO, None if column.unit else _CALLED_KILO, kinds[-1][2])
        kinds.append((_LABEL_COLUMN, None, _money_fault))
        loose = partial(_loose_unit_fault, source.heading(column.at), column.unit, hourly)
        kinds.append((_LOOSE_UNIT_COLUMN, None, loose))
    elif "eco_max" in layout.columns:
        at, unit = layout.columns["eco_max"]
        kinds.append((_UNIT_COLUMN, None, partial(_loose_unit_fault, source.heading(at), unit, True)))
    if "price" in layout.columns or (layout.hours and layout.value_field == "price"):
        heading = source.heading(layout.hours[0].at if layout.hours else layout.columns["price"].at)
        kinds.append((re.compile(f"{_UNIT_COLUMN.pattern}|currency"), None, partial(_price_unit_fault, heading)))
        kinds.append((_LABEL_COLUMN, None, _component_fault))
    if "void" not in layout.columns:
        kinds.append((re.compile(r"(.*_)?status"), None, _status_fault))
    market = layout.constants.get("market") or {"da_award": "da", "meter": "rt", "telemetry": "rt"}.get(layout.type)
    if market and len(source.contents.all) == 1:
        kinds.append((re.compile(f"market(_type)?|{_LABEL_COLUMN.pattern}"), None, partial(_market_fault, market)))
    checks: list[tuple[int, Check]] = []
    for column_name, in_title, check in kinds:
        if in_title and (found := in_title.search(words(table.title[:2000]))) and (fault := check(found[1])):
            raise TrueupError(f"{table.name}: the title {fault}")
        stating = [at for at in header.named(column_name) if at != source.contents.chosen_by]
        checks += [(at, lru_cache(64)(check)) for at in stating if at not in layout.positions()]
    return checks


def _check_called(source: EventTable, in_title: re.Pattern[str], in_name: re.Pattern[str] | None, check: Check) -> None:
    table = source.table
    places = [("title", line, in_title) for line in table.title[:2000].splitlines() if not _is_a_stamp(line)]
    if in_name:
        places += [("sheet's name", table.grid.sheet, in_name), ("file's name", table.grid.path.name, in_name)]
    for place, text, pattern in places:
        if (found := pattern.search(words(text.lower()))) and (fault := check(found[1])):
            raise TrueupError(f"{table.name}: the {place} {fault}, or correct the {place}")


def _is_a_stamp(line: str) -> bool:
    """When a report was made says nothing of its rows."""
    return bool(re.search(r"\d:\d\d", line))


def _money_fault(text: str) -> str | None:
    is_money = {"usd", "lmp"}.intersection(words(text).split("_"))
    return f"says {text!r}, but the row would be read as MW; leave it out" if is_money else None


def _component_fault(text: str) -> str | None:
    is_part = _PART_OF_A_PRICE.fullmatch(words(text))
    cure = "leave it out, or if it is one, map this column to nothing"
    return f"says {text!r}, but the row would be read as a whole price; {cure}" if is_part else None


def _status_fault(text: str) -> str | None:
    cure = "remove the row, or if it stands, map this column to nothing"
    return f"says {text!r}, but the row would count; {cure}" if _WITHDRAWN.fullmatch(words(text)) else None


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


def repeated_times(source: EventTable, layout: Layout) -> list[tuple[int, int]]:
    """Each column of times that is read, with one that must equal it: its namesake, or a span's other date."""
    header, start = source.header, layout.times.get("start")
    read = {at for each in layout.times.values() for at in (each.at, each.day_at) if at is not None}
    unused = [each for each in header.times if each.at not in read]
    pairs = [(at, each.at) for at in sorted(read) for each in unused if header.names[at] == header.names[each.at]]
    if start and "end" not in layout.times:
        days = [each for each in header.times if not each.has_clock and each.role in ("", "start", "end")]
        pairs += [
            (day.at, other.at)
            for day in days
            for other in days
            if day.at in read and other in unused and day.utc == other.utc and "end" in (day.role, other.role)
        ]
    return pairs
