"""Which of a table's columns hold times, and what their names say of them."""

import re
from dataclasses import dataclass, replace
from datetime import date

from backoffice.importing.columns.vocabulary import MOMENTS
from backoffice.tabular.dates import read_clock

UTC_WORDS = {"utc", "gmt"}
EASTERN_WORDS = {"ept", "et", "est", "edt", "eastern", "local", "prevailing"}
_FIVE = {"5", "five", "5min", "fivemin", "min", "minute"}
_CLOCK = {"datetime", "time", "interval", "period", "hour", "he", "hb", "at"} | _FIVE
_HOUR = {"hour", "he", "hb"}
_DAY = {"date", "day"}
_FILLER = {"operating", "market", "trade", "trading", "flow", "delivery", "of", "on", "offer", "log"}
_ROLES = {
    "start": {"start", "starting", "begin", "beginning", "hb", "from", "first"},
    "end": {"end", "ending", "ended", "he", "to", "until", "termination", "stop", "finish", "last"},
    **MOMENTS,
}
_HOUR_COLUMN = re.compile(
    r"((?P<zone>ept|gmt|utc)_)?((?P<end>he|hour_end(ing)?)|(?P<start>hb|hour_beginning)|hour|h)?_?"
    r"(?P<hour>[012]?\d)(_?00){0,2}(?P<star>_star|_?x|_dst)?(_(?P<unit>[mk]wh?))?(_(?P<zone_after>ept|gmt|utc))?"
)


@dataclass(frozen=True)
class TimeColumn:
    at: int
    # `start`, `end`, one of MOMENTS, or empty if the name does not say.
    role: str
    utc: bool
    has_clock: bool
    # 60 for `Hour Ending`, 5 for `Five Minute Ending`.
    minutes: int | None = None
    # The column of dates, where this one has only the time of day.
    day_at: int | None = None
    # `Start HE` names a span's first hour by that hour's end.
    is_first_hour_ending: bool = False

    @property
    def is_ending(self) -> bool:
        return self.role == "end" or self.is_first_hour_ending


@dataclass(frozen=True)
class HourColumn:
    """One of a table's columns for each hour."""

    at: int
    label: str
    ending: bool
    utc: bool
    unit: str


def time_columns(names: list[str], sample: list[str]) -> list[TimeColumn]:
    """`sample` is a cell from each column. A time of day is joined with its date, or left out if it has none."""
    named = [column for at, name in enumerate(names) if (column := _time_column(at, name))]
    days = [column for column in named if not column.has_clock]
    found = []
    for column in named:
        if not (column.has_clock and _is_clock(sample[column.at])):
            found.append(column)
        elif own := [day for day in days if day.utc == column.utc and day.role in (column.role, "", "start")]:
            found.append(replace(column, day_at=min(own, key=lambda day: day.role != column.role).at))
        elif not column.role and len(days) == 1 and days[0].role in MOMENTS:  # `Effective Date`, `Time`
            found.append(replace(column, role=days[0].role, day_at=days[0].at))
    return found


def best(columns: list[TimeColumn], *roles: str) -> TimeColumn | None:
    """The finest column, and of those one in UTC, since Eastern time repeats an hour."""
    fitting = [column for column in columns if column.role in roles]
    return min(fitting, key=lambda c: (not c.has_clock, c.minutes == 60, not c.utc, roles.index(c.role)), default=None)


def _time_column(at: int, name: str) -> TimeColumn | None:
    tokens = set(name.split("_"))
    role = next((role for role, marks in _ROLES.items() if tokens & marks), "")
    first_hour = role == "start" and ("he" in tokens or "hour_ending" in name)
    known = UTC_WORDS | EASTERN_WORDS | _CLOCK | _DAY | _FILLER | _ROLES.get(role, set())
    if tokens - known - ({"ending"} if first_hour else set()) or (tokens & {"first", "last"} and not tokens & _HOUR):
        return None
    if not (role or tokens & (_CLOCK | _DAY)):
        return None
    # 1 to 24 inclusive, or 0 to 24?
    if re.fullmatch("(start|end|from|to|first|last|stop|finish)_hour", name):
        role = ""
    minutes = 5 if tokens & _FIVE else 60 if tokens & _HOUR else None
    has_clock = bool(tokens & _CLOCK) or not tokens & _DAY
    return TimeColumn(at, role, bool(tokens & UTC_WORDS), has_clock, minutes, is_first_hour_ending=first_hour)


def _is_clock(text: str) -> bool:
    try:
        read_clock(text, date.min)
    except ValueError:
        return False
    return True


def hour_columns(names: list[str]) -> list[HourColumn]:
    """Columns that are only numbered are hours ending if they run from 1 to 24, and beginning if from 0 to 23."""
    found = {at: match for at, name in enumerate(names) if (match := _HOUR_COLUMN.fullmatch(name))}
    hours = {int(match["hour"]) for match in found.values()}
    numbered = {1, 24} <= hours if 0 not in hours else 23 in hours and 24 not in hours
    columns, seen = [], set()
    for at, match in found.items():
        if match["end"] or match["start"] or numbered:
            ending = bool(match["end"]) or not (match["start"] or 0 in hours)
            utc = (match["zone"] or match["zone_after"]) in UTC_WORDS
            # Columns run in the order of time, so a second `HE 02` is the repeated hour.
            starred = match["star"] or (names[at] in seen and int(match["hour"]) == 1 + ending)
            columns.append(HourColumn(at, f"{match['hour']}{'*' if starred else ''}", ending, utc, match["unit"] or ""))
            seen.add(names[at])
    return columns if len(columns) > 1 else []
