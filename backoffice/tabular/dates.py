"""Dates and clock times as people and spreadsheets write them. Each reader raises ValueError."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from models.fields import YEARS, shown

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {name[:size]: number for number, name in enumerate(_MONTHS.split(), 1) for size in (3, 4, 9)}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_REST = r"(?:(?:,? |t|:| at )(?P<rest>.+))?"
_NUMERIC = re.compile(r"(?P<a>\d{1,4})(?P<mark>[/.-]) ?(?P<b>\d\d?)(?P=mark) ?(?P<c>\d{4}|\d\d?)" + _REST, re.ASCII)
_OTHER_DATES = [
    re.compile(pattern + _REST, re.ASCII)
    for pattern in (
        r"(?P<d>\d\d?)(?:st|nd|rd|th|\.)?[ /-]?(?P<m>[a-z]{3,9})\.?,?[ /-]?(?P<y>\d{4}|\d\d)",
        r"(?P<m>[a-z]{3,9})\.?[ /-](?P<d>\d\d?)(?:st|nd|rd|th)?(?:, ?|[ /-])(?P<y>\d{4}|\d\d)",
        r"(?P<y>20\d\d)[ /-](?P<m>[a-z]{3,9})[ /-](?P<d>\d\d?)",
        r"(?P<y>20\d\d)(?P<m>\d\d)(?P<d>\d\d)",
    )
]
_CLOCK = re.compile(
    r"(?:he ?)?(?P<h>\d\d?)(?:[:.]?(?P<m>\d\d)(?::?(?P<s>\d\d)(?:[.,](?P<f>\d+))?)?|\.0)? ?(?P<star>[*x])? ?"
    r"(?:(?P<half>[ap])\.?m\.?)? ?(?P<zone>z|utc|gmt|e[sdp]?t)? ?(?:(?P<sign>[+-])(?P<oh>\d\d):?(?P<om>\d\d)?)?",
    re.ASCII,
)
SEASONS = {"est": timezone(timedelta(hours=-5), "EST"), "edt": timezone(timedelta(hours=-4), "EDT")}
_ZONES = {"z": UTC, "utc": UTC, "gmt": UTC, **SEASONS}
MONTH = re.compile(
    r"(?P<year>20\d\d)[-/. ]?(?P<month>\d\d?)|(?P<month2>\d\d?|[a-z]{3,9})[-/., ]+(?P<year2>20\d\d)"
    r"|(?P<month3>[a-z]{3,9})[-/ ](?P<year3>\d\d)",
    re.ASCII,
)
_SERIAL = re.compile(r"([3-7]\d{4}(?:[.,]\d+)?)(?: (.+))?", re.ASCII)
_UNIX = re.compile(r"([1-4]\d{9}|9\d{8})(000)*", re.ASCII)
_EXCEL_EPOCH = date(1899, 12, 30)


class Written(NamedTuple):
    """What a cell says, before anything is assumed of it."""

    day: date
    # Since midnight, up to 24 hours. None for a date alone.
    clock: timedelta | None = None
    zone: tzinfo | None = None
    # PJM's mark on the second of the two autumn hours.
    starred: bool = False


def _tidy(text: str) -> str:
    return " ".join(text.lower().lstrip("'").split())


def date_order(text: str) -> str | None:
    """What a date shows of its order: `mdy` or `dmy` for certain, `pjm` if it is merely written as Data Miner
    or an American spreadsheet writes it, `either` if it could be both, and None if the order does not matter."""
    found = _NUMERIC.fullmatch(_WEEKDAY.sub("", _tidy(text)))
    if not found or len(found["a"]) == 4 or int(found["a"]) == int(found["b"]):
        return None
    if int(found["b"]) > 12:
        return "mdy"
    if int(found["a"]) > 12 or found["mark"] == ".":
        return "dmy"
    american = (found["rest"] or "").endswith(("am", "pm")) or min(len(found["a"]), len(found["b"])) == 1
    return "pjm" if american else "either"


# A month has 8,928 five-minute times, which each pass through a table reads in the same order.
@lru_cache(maxsize=20_000)
def read_written(text: str, day_first: bool) -> Written:
    try:
        written = _written(_WEEKDAY.sub("", _tidy(text)), day_first)
    except (ValueError, KeyError):
        example = "31/12/2025 17:00" if day_first else "12/31/2025 5:00:00 PM"
        raise ValueError(f"must be a time such as {example} or 2025-12-31T17:00:00, not {shown(text)}") from None
    if written.day.year not in YEARS:
        raise ValueError(f"the year must be {YEARS[0]} to {YEARS[-1]}, not {written.day.year}")
    return written


def read_day(text: str, day_first: bool) -> date:
    try:
        written = read_written(text, day_first)
    except ValueError:
        written = None
    if written is None or written.clock:
        raise ValueError(f"must be a day such as 2025-06-10, not {shown(text)}")
    return written.day


def read_month(text: str, day_first: bool = False) -> date:
    """Its first day. A spreadsheet turns a month into its first day, so that is a month too, as is its last."""
    with suppress(ValueError):
        if found := MONTH.fullmatch(_tidy(text)):
            year, month = (next(filter(None, found.group(name, f"{name}2", f"{name}3"))) for name in ("year", "month"))
            return read_day(f"20{year[-2:]}-{month}-01", False)
        day = read_day(text, day_first)
        if 1 in (day.day, (day + timedelta(days=1)).day):
            return day.replace(day=1)
    raise ValueError(f"must be a month such as 2025-06, not {shown(text)}")


def read_clock(text: str, day: date) -> Written:
    """A time of day from a column of its own."""
    try:
        if _SERIAL.fullmatch(text):
            raise ValueError("a serial date")
        if re.fullmatch(r"0[.,]\d{3,}", text):  # a spreadsheet's fraction of a day
            return Written(day, _part_of_day(Decimal(text.replace(",", "."))))
        return _at(day, _tidy(text).replace("1900-01-01 00:00:00", "24").removeprefix("1899-12-30 "))
    except ValueError:
        raise ValueError(f"must be an hour or a time of day, such as 14, 02* or 14:05, not {shown(text)}") from None


def clock_text(since_midnight: timedelta) -> str:
    """As `read_clock` takes it: a whole day is 24:00:00."""
    minutes, seconds = divmod(round(since_midnight.total_seconds()), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"


def _written(text: str, day_first: bool) -> Written:
    if found := _NUMERIC.fullmatch(text):
        a, b, c = found["a"], found["b"], found["c"]
        year, month, day = (a, b, c) if len(a) == 4 else (c, b, a) if day_first else (c, a, b)
    elif found := next(filter(None, (pattern.fullmatch(text) for pattern in _OTHER_DATES)), None):
        year, month, day = found["y"], found["m"], found["d"]
    elif found := _SERIAL.fullmatch(text):
        days, part = divmod(Decimal(found[1].replace(",", ".")), 1)
        whole_day = _EXCEL_EPOCH + timedelta(int(days))
        return _at(whole_day, found[2]) if found[2] else Written(whole_day, _part_of_day(part))
    elif found := _UNIX.fullmatch(text):
        moment = datetime.fromtimestamp(int(found[1]), UTC)
        return _at(moment.date(), f"{moment:%H:%M:%S}z")
    else:
        raise ValueError("no date")
    number = int(month) if month.isdigit() else _MONTH_NUMBERS[month]
    return _at(date(int(year) + 2000 * (len(year) == 2), number, int(day)), found["rest"])


def _part_of_day(part: Decimal) -> timedelta:
    """A serial date is saved with few decimals, so a time within a second of a whole minute is that minute."""
    seconds = round(part * 86400)
    whole = round(part * 1440) * 60
    return timedelta(seconds=whole if abs(seconds - whole) <= 1 else seconds)


def _at(day: date, clock: str | None) -> Written:
    return Written(day) if clock is None else Written(day, *_time_of_day(clock))


@lru_cache(maxsize=1024)
def _time_of_day(clock: str) -> tuple[timedelta, tzinfo | None, bool]:
    if not (found := _CLOCK.fullmatch(clock)):
        raise ValueError("no time of day")
    hour, minute, second = int(found["h"]), int(found["m"] or 0), int(found["s"] or 0)
    if found["half"]:
        if not 1 <= hour <= 12:
            raise ValueError("not on the twelve-hour clock")
        hour = hour % 12 + (12 if found["half"] == "p" else 0)
    micro = int((found["f"] or "0").ljust(6, "0")[:6])
    since = timedelta(hours=hour, minutes=minute, seconds=second, microseconds=micro)
    if minute > 59 or second > 59 or since > timedelta(hours=24):
        raise ValueError("not on the clock")
    zone = _ZONES.get(found["zone"])
    if found["sign"]:
        offset = timedelta(hours=int(found["oh"]), minutes=int(found["om"] or 0))
        zone = timezone(-offset if found["sign"] == "-" else offset)
    return since, zone, bool(found["star"])
