"""From a cell's text to a value. Each reader raises ValueError with what is wrong."""

import re
from datetime import UTC, datetime
from functools import lru_cache

from models.fields import read_time, shown

_PLAIN_NUMBER = re.compile(r"-?\d+(\.\d+)?", re.ASCII)
_POINT_NUMBER = re.compile(r"([1-9]\d{0,2}(,\d{3})+|\d*)(\.\d*)?([eE][+-]?\d+)?", re.ASCII)
_COMMA_NUMBER = re.compile(r"([1-9]\d{0,2}(\.\d{3})+|\d*)(,\d*)?([eE][+-]?\d+)?", re.ASCII)
_WHOLE_NUMBER = re.compile(r"(\d+)(?:[.,]0{1,2})?|(\d{1,3}(?:,\d{3})+)", re.ASCII)
_TIME = re.compile(
    r"(\d{1,4})([/.-])(\d\d?)\2(\d{1,4}),?\s+(\d\d?):(\d\d)(?::(\d\d))?\s*([AP]M)?", re.ASCII | re.IGNORECASE
)
_FLAGS = {"true": True, "t": True, "yes": True, "y": True, "1": True}
_FLAGS |= {"false": False, "f": False, "no": False, "n": False, "0": False}


def _sign_and_digits(text: str) -> tuple[str, str]:
    text = "".join(text.replace("$", "").replace("\N{MINUS SIGN}", "-").split())
    if text.startswith("(") and text.endswith(")"):
        return "-", text[1:-1]
    return ("-", text[1:]) if text.startswith("-") else ("", text.removeprefix("+"))


def decimal_mark(text: str) -> str | None:
    """The decimal mark that a number proves its file to use. `12` and `1,037` prove nothing."""
    digits = _sign_and_digits(text)[1]
    point, comma = bool(_POINT_NUMBER.fullmatch(digits)), bool(_COMMA_NUMBER.fullmatch(digits))
    return None if point == comma else "." if point else ","


def read_decimal(text: str, mark: str) -> str:
    """The digits that were written, without a spreadsheet's dress: `($1,037.250)` is `-1037.250`."""
    if mark == "." and _PLAIN_NUMBER.fullmatch(text):
        return text
    sign, digits = _sign_and_digits(text)
    pattern, grouping = (_POINT_NUMBER, ",") if mark == "." else (_COMMA_NUMBER, ".")
    if not pattern.fullmatch(digits) or not digits.lstrip(mark)[:1].isdigit():
        hint = f" (this file's decimal mark is '{mark}')" if decimal_mark(text) else ""
        raise ValueError(f"must be a number, not {shown(text)}{hint}")
    return sign + digits.replace(grouping, "").replace(",", ".")


def read_whole(text: str) -> int:
    """Refuses `2.15611E+09`: a spreadsheet that wrote it has dropped digits."""
    if len(text) > 30 or not (found := _WHOLE_NUMBER.fullmatch(text)):
        raise ValueError(f"must be a whole number written in full, not {shown(text)}")
    return int(found[1] or found[2].replace(",", ""))


def read_flag(text: str) -> bool:
    if text.lower() not in _FLAGS:
        raise ValueError(f"must be True or False, not {shown(text)}")
    return _FLAGS[text.lower()]


def date_order(text: str) -> str | None:
    """What a time shows of its date's order: `mdy` or `dmy` for certain, `pjm` if it is merely spelt as Data Miner
    or an American spreadsheet spells it, `either` if it could be both, and None if the order does not matter."""
    found = _TIME.fullmatch(" ".join(text.split()))
    if not found or len(found[1]) == 4 or int(found[1]) == int(found[3]):
        return None
    if int(found[3]) > 12:
        return "mdy"
    if int(found[1]) > 12 or found[2] == ".":
        return "dmy"
    return "pjm" if found[8] or min(len(found[1]), len(found[3])) == 1 else "either"


@lru_cache(maxsize=4096)
def read_utc(text: str, day_first: bool) -> datetime:
    """A time from a UTC column, which needs no offset."""
    try:
        found = _TIME.fullmatch(" ".join(text.split()))
        if not found and ":" not in text:
            raise ValueError("no time of day")
        moment = _spelt_time(found, day_first) if found else datetime.fromisoformat(text.removesuffix(" UTC"))
    except ValueError:
        example = "31/12/2025 17:00" if day_first else "12/31/2025 5:00:00 PM"
        raise ValueError(f"must be a time such as {example} or 2025-12-31T17:00:00, not {shown(text)}") from None
    return read_time(moment if moment.tzinfo else moment.replace(tzinfo=UTC))


def _spelt_time(found: re.Match[str], day_first: bool) -> datetime:
    first, second, third, hour = int(found[1]), int(found[3]), int(found[4]), int(found[5])
    if len(found[1]) == 4:
        year, month, day = first, second, third
    else:
        year = third + 2000 if len(found[4]) == 2 else third
        month, day = (second, first) if day_first else (first, second)
    if half := found[8]:
        if not 1 <= hour <= 12:
            raise ValueError("not on the twelve-hour clock")
        hour = hour % 12 + (12 if half.upper() == "PM" else 0)
    return datetime(year, month, day, hour, int(found[6]), int(found[7] or 0), tzinfo=UTC)
