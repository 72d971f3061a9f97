"""The market calendar.

An interval is a whole number: five-minute steps since 1970 in UTC. An operating day is a date's ordinal.
"""

from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

EASTERN = ZoneInfo("America/New_York")
INTERVAL_MINUTES = 5
PER_HOUR = 12

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_STEP = timedelta(minutes=INTERVAL_MINUTES)


def interval_of(moment: datetime) -> int:
    """The interval that holds a moment."""
    return (moment - _EPOCH) // _STEP


def interval_from(moment: datetime) -> int:
    """The first interval that starts at or after a moment."""
    return -((_EPOCH - moment) // _STEP)


def start_of(interval: int) -> datetime:
    return _EPOCH + interval * _STEP


def on_grid(moment: datetime, minutes: int) -> bool:
    return not (moment - _EPOCH) % timedelta(minutes=minutes)


@lru_cache(maxsize=16384)
def day_of(interval: int) -> int:
    return start_of(interval).astimezone(EASTERN).toordinal()


@lru_cache(maxsize=4096)
def intervals_of(day: int) -> range:
    """An operating day's intervals: 288, or 276 or 300 when the clocks change."""
    first, end = (interval_of(datetime.combine(date.fromordinal(d), time(), EASTERN)) for d in (day, day + 1))
    return range(first, end)


@lru_cache(maxsize=4096)
def day_ahead_close(day: int) -> datetime:
    """11:00 Eastern on the day before."""
    return datetime.combine(date.fromordinal(day - 1), time(11), EASTERN).astimezone(UTC)


def day_text(day: int) -> str:
    return date.fromordinal(day).isoformat()


def day_number(text: str) -> int:
    return date.fromisoformat(text).toordinal()


def month_of(day: int) -> str:
    """`YYYY-MM`."""
    return day_text(day)[:7]


@lru_cache(maxsize=256)
def days_of_month(month: str) -> range:
    first = date.fromisoformat(f"{month}-01")
    return range(first.toordinal(), (first + timedelta(days=31)).replace(day=1).toordinal())


def utc_text(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat().replace("+00:00", "Z")


@lru_cache(maxsize=16384)
def interval_text(interval: int) -> str:
    return utc_text(start_of(interval))


def eastern_text(moment: datetime) -> str:
    """A time as an analyst reads it: `2025-06-10 09:50 EDT`."""
    return moment.astimezone(EASTERN).strftime("%Y-%m-%d %H:%M %Z")
