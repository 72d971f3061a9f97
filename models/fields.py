"""The kinds of value that events are made of, with their limits."""

import re
from datetime import UTC, date, datetime
from decimal import Decimal
from enum import Enum
from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, PlainValidator, WithJsonSchema

from models.calendar import on_grid, utc_text
from models.eastern import exact_eastern_text
from models.money import decimal_text

MAX_LINE_BYTES = 64 * 1024
MAX_NAME_LENGTH = 200
MAX_REMARK_LENGTH = 1000
MAX_POINTS = 100
MAX_SPAN_DAYS = 366
MAX_MW = 100_000
MAX_PRICE = 1_000_000
MAX_DOLLARS = MAX_MW * MAX_PRICE
MAX_RATIO = 100_000
MAX_DECIMALS = 60
MAX_REVISION = 2**63 - 1
YEARS = range(2000, 2100)

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,4})?", re.ASCII)
MONTH_PATTERN = r"^[0-9]{4}-(0[1-9]|1[0-2])$"
_DAY = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)


class Unit(Enum):
    """What a field holds, for those who read it from a table or write it to one."""

    MW = "MW"
    PRICE = "$/MWh"
    DOLLARS = "$"
    MINUTES = "minutes"
    RATIO = "ratio"
    FLAG = "true or false"


class WrongField(ValueError):
    """From a check of several fields together, which says which of them to blame."""

    def __init__(self, field: str, problem: str) -> None:
        super().__init__(f"{field}: {problem}")
        self.field, self.problem = field, problem


def shown(value: object) -> str:
    """A refused value, short enough for a message."""
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= 60 else text[:57] + "..."


def read_number(value: object, low: int, high: int) -> Decimal:
    """The decimal that was written. A float's shortest form is that decimal, up to 15 digits."""
    if isinstance(value, bool) or not isinstance(value, int | float | str | Decimal):
        raise ValueError(f"must be a number, not {shown(value)}")
    text = str(value).strip()
    if not _NUMBER.fullmatch(text):
        raise ValueError(f"must be a finite number, not {shown(value)}")
    number = Decimal(text)
    if not low <= number <= high:
        raise ValueError(f"must be between {low:,} and {high:,}, not {shown(value)}")
    if (len(text) > MAX_DECIMALS or "e" in text.lower()) and int(number.as_tuple().exponent) < -MAX_DECIMALS:
        raise ValueError(f"has more than {MAX_DECIMALS} decimal places")
    return number


def _number(low: int, high: int) -> PlainValidator:
    return PlainValidator(lambda value: read_number(value, low, high))


def _number_schema(low: int, high: int) -> WithJsonSchema:
    written = {"type": "string", "pattern": f"^{_NUMBER.pattern}$"}
    return WithJsonSchema({"anyOf": [{"type": "number", "minimum": low, "maximum": high}, written]})


def _whole(value: object) -> int:
    number = read_number(value, 0, MAX_REVISION)
    if number != int(number):
        raise ValueError(f"must be a whole number, not {shown(value)}")
    return int(number)


def read_name(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError(f"must be text or a whole number, not {shown(value)}")
    name = str(value)
    if not name.strip():
        raise ValueError("is empty")
    if len(name) > MAX_NAME_LENGTH:
        raise ValueError(f"is longer than {MAX_NAME_LENGTH} characters")
    return name


def _read_remark(value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise ValueError(f"must be some words, not {shown(value)}")
    if len(value) > MAX_REMARK_LENGTH:
        raise ValueError(f"is longer than {MAX_REMARK_LENGTH:,} characters")
    return value


def _check_year(year: int) -> None:
    if year not in YEARS:
        raise ValueError(f"the year must be {YEARS[0]} to {YEARS[-1]}, not {year}")


def read_time(value: object) -> datetime:
    try:
        moment = value if isinstance(value, datetime) else datetime.fromisoformat(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise ValueError(f"must be an ISO 8601 time such as 2025-06-10T14:00:00-04:00, not {shown(value)}") from None
    if moment.utcoffset() is None:
        raise ValueError(f"{shown(value)} has no time zone offset: add one, such as -04:00 or Z")
    _check_year(moment.year)
    # Times are stored in UTC and read again, so the limit holds there too.
    moment = moment.astimezone(UTC)
    _check_year(moment.year)
    return moment


def read_day(value: object) -> date:
    text = value.isoformat() if isinstance(value, date) else value
    if not isinstance(text, str) or not _DAY.fullmatch(text):
        raise ValueError(f"must be a day written YYYY-MM-DD, not {shown(value)}")
    day = date.fromisoformat(text)
    _check_year(day.year)
    return day


def read_month(value: object) -> str:
    if not isinstance(value, str) or not re.fullmatch(MONTH_PATTERN, value):
        raise ValueError(f"must be a month written YYYY-MM, not {shown(value)}")
    _check_year(int(value[:4]))
    return value


def _whole_hour(moment: datetime) -> datetime:
    if not on_grid(moment, 60):
        raise ValueError(f"{exact_eastern_text(moment)} is not on a whole hour")
    return moment


Pairs = tuple[tuple[Decimal, Decimal], ...]


def _rising_mw(pairs: Pairs) -> Pairs:
    for (mw, _), (next_mw, _) in pairwise(pairs):
        if next_mw <= mw:
            raise ValueError(f"MW must rise, but {next_mw} follows {mw}")
    return pairs


def _price_not_falling(pairs: Pairs) -> Pairs:
    for (_, price), (_, next_price) in pairwise(pairs):
        if next_price < price:
            raise ValueError(f"the price must not fall, but {next_price} follows {price}")
    return pairs


def _few_pairs(value: Any) -> Any:
    if not isinstance(value, list | tuple) or not value:
        raise ValueError(f"must be a list of one or more pairs, not {shown(value)}")
    if len(value) > MAX_POINTS:
        raise ValueError(f"has {len(value)} points, and the limit is {MAX_POINTS}")
    for pair in value:
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise ValueError(f"each point must be a pair of numbers, not {shown(pair)}")
    return value


_AS_TEXT = PlainSerializer(decimal_text, when_used="json")
_MAX_MINUTES = MAX_SPAN_DAYS * 24 * 60

Mw = Annotated[Decimal, _number(-MAX_MW, MAX_MW), _AS_TEXT, _number_schema(-MAX_MW, MAX_MW), Unit.MW]
UnsignedMw = Annotated[Decimal, _number(0, MAX_MW), _AS_TEXT, _number_schema(0, MAX_MW), Unit.MW]
Price = Annotated[Decimal, _number(-MAX_PRICE, MAX_PRICE), _AS_TEXT, _number_schema(-MAX_PRICE, MAX_PRICE), Unit.PRICE]
Dollars = Annotated[
    Decimal, _number(-MAX_DOLLARS, MAX_DOLLARS), _AS_TEXT, _number_schema(-MAX_DOLLARS, MAX_DOLLARS), Unit.DOLLARS
]
Minutes = Annotated[Decimal, _number(0, _MAX_MINUTES), _AS_TEXT, _number_schema(0, _MAX_MINUTES), Unit.MINUTES]
Share = Annotated[Decimal, _number(0, 1), _AS_TEXT, _number_schema(0, 1), Unit.RATIO]
Ratio = Annotated[Decimal, _number(0, MAX_RATIO), _AS_TEXT, _number_schema(0, MAX_RATIO), Unit.RATIO]
Revision = Annotated[int, PlainValidator(_whole), WithJsonSchema({"type": "integer", "minimum": 0})]
GridMinutes = Annotated[Literal[5, 60], BeforeValidator(_whole)]
Flag = Annotated[bool, Field(strict=True), Unit.FLAG]
Name = Annotated[
    str,
    PlainValidator(read_name),
    WithJsonSchema({"type": ["string", "integer"], "minLength": 1, "maxLength": MAX_NAME_LENGTH}),
]
Remark = Annotated[
    str,
    PlainValidator(_read_remark),
    WithJsonSchema({"type": "string", "minLength": 1, "maxLength": MAX_REMARK_LENGTH}),
]
Time = Annotated[
    datetime,
    PlainValidator(read_time),
    PlainSerializer(utc_text, when_used="json"),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]
Hour = Annotated[Time, AfterValidator(_whole_hour)]
Day = Annotated[
    date,
    PlainValidator(read_day),
    PlainSerializer(date.isoformat, when_used="json"),
    WithJsonSchema({"type": "string", "format": "date"}),
]
Month = Annotated[str, PlainValidator(read_month), WithJsonSchema({"type": "string", "pattern": MONTH_PATTERN})]
Points = Annotated[
    tuple[tuple[Mw, Price], ...],
    Field(json_schema_extra={"minItems": 1, "maxItems": MAX_POINTS}),
    BeforeValidator(_few_pairs),
    AfterValidator(_rising_mw),
    AfterValidator(_price_not_falling),
]
Bands = Annotated[
    tuple[tuple[Mw, UnsignedMw], ...],
    Field(json_schema_extra={"minItems": 1, "maxItems": MAX_POINTS}),
    BeforeValidator(_few_pairs),
    AfterValidator(_rising_mw),
]
