"""A reader for each field's cells. Each raises ValueError with what is wrong."""

import json
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import lru_cache, partial
from typing import Any, Literal, get_args, get_origin

from backoffice.importing.columns.vocabulary import VALUES, words
from backoffice.tabular.cells import Numeral, read_decimal, read_flag, read_text, read_whole
from backoffice.tabular.dates import read_month
from models.event_types import fields_in
from models.events import EVENT_TYPES
from models.fields import MAX_DOLLARS, MAX_MW, MAX_PRICE, MAX_REVISION, Unit, read_number, shown
from models.money import ARITHMETIC, decimal_text

Reader = Callable[[str], Any]

POWER = fields_in(Unit.MW)
_PRICES = fields_in(Unit.PRICE)
_DURATIONS = fields_in(Unit.MINUTES)
_DOLLARS = fields_in(Unit.DOLLARS) | {"startup.hot", "startup.intermediate", "startup.cold"}
_RAMPS = {"ramp_mw_per_min", "ramp_down_mw_per_min"}
_NUMBER_OR_JSON = {"startup", *_RAMPS}
_RATIOS = fields_in(Unit.RATIO)
NUMBERS = POWER | _PRICES | _DURATIONS | _DOLLARS | _NUMBER_OR_JSON | _RATIOS
# An event without one of these has 0.
COSTS = {"no_load", "startup", "offer_price", "loc_per_hour", "performance_price", "east", "west"}
NO_VALUE = {"", "null", "NULL", "None", "NaN", "nan", "NA"}

_FLAGS = fields_in(Unit.FLAG) | {"current"}
_SCALES = {"kw": Decimal("0.001"), "kwh": Decimal("0.001"), "hour": Decimal(60), "h": Decimal(60)}
# Within every limit as it stands.
_SMALL = re.compile(r"-?\d{1,5}(\.\d{1,20})?", re.ASCII)
_ALL_SMALL = re.compile(r"(?:-?+\d{1,5}+(?:\.\d{1,20}+)?+\n)*+", re.ASCII)
_LIKE_A_NUMBER = re.compile(r"[\d.,' ]+([eE][+-]?\d+)?", re.ASCII)


def reader_for(
    event_type: str, field: str, unit: str, mark: str, names: dict[str, str], day_first: bool = False
) -> Reader:
    if field in _NUMBER_OR_JSON:
        number = number_reader(field, unit, mark)
        if field in _RAMPS and unit:
            return lambda text: _per_minute(number(text))
        return lambda text: _json(text) if text.startswith(("[", "{")) else number(text)
    if field in _RATIOS:
        return partial(_ratio, unit, number_reader(field, "", mark))
    if field in NUMBERS:
        return number_reader(field, unit, mark)
    if field in ("points", "cost_basis"):
        return _json
    if field in _FLAGS:
        return lru_cache(maxsize=64)(read_flag)
    if field in ("revision", "minutes"):
        return lru_cache(maxsize=64)(_revision if field == "revision" else _minutes)
    if field == "month":
        return lambda text: f"{read_month(text, day_first):%Y-%m}"
    if field == "reason":  # longer than a name may be
        return str
    about = EVENT_TYPES[event_type][1].model_fields.get(field)
    if choices := choices_in(about.annotation if about else None):
        return lru_cache(maxsize=64)(lambda text: _choice(field, choices, text))
    read = _node if field == "pnode" else read_text
    return lru_cache(maxsize=1 << 15)(lambda text: read(names.get(text) or text))


def number_reader(field: str, unit: str, mark: str) -> Reader:
    """Gives the digits that were written, unless the column's unit is not the field's."""
    limit = MAX_MW if field in POWER else MAX_PRICE if field in _PRICES else MAX_DOLLARS
    scale, is_small = _SCALES.get(unit), _SMALL.fullmatch

    def read(text: str) -> str:
        if scale is None and mark == "." and is_small(text):
            return str(text) if type(text) is Numeral else text
        if field in POWER and text.lower().endswith(unit or "mw"):
            text = text[: -len(unit or "mw")].strip()
        digits = str(read_decimal(text, mark))
        if scale is not None:
            digits = decimal_text(ARITHMETIC.multiply(read_number(digits, -MAX_DOLLARS, MAX_DOLLARS), scale))
        read_number(digits, -limit, limit)
        return digits

    return read


def as_written(texts: Sequence[str], unit: str, mark: str) -> bool:
    """Whether `number_reader` would give each of these as it is."""
    if unit in _SCALES or mark != "." or set(map(type, texts)) != {str}:
        return False
    joined = "\n".join(texts) + "\n"
    return joined.count("\n") == len(texts) and _ALL_SMALL.fullmatch(joined) is not None


def _ratio(unit: str, number: Reader, text: str) -> str:
    """`unit` is `percent` under such a heading, and `unsaid` where only a cell's own % sign can be trusted."""
    value = Decimal(digits := number(text.removesuffix("%").strip() if text.endswith("%") else text))
    if not text.endswith("%"):
        if not (unit and value):
            return str(digits)
        if unit == "unsaid":
            raise ValueError(f"{shown(text)} could be a ratio or a percentage; write it as 0.85 or 85% in every row")
        if value < 2:  # a spreadsheet stores 85% as 0.85
            raise ValueError(f"{shown(text)} could be a ratio or a percentage; move the heading's % into the cells")
    return decimal_text(ARITHMETIC.divide(value, 100))


def five_minute_mw(mwh: str) -> str:
    return decimal_text(read_number(ARITHMETIC.multiply(Decimal(mwh), 12), -MAX_MW, MAX_MW))


def _per_minute(per_hour: str) -> str:
    return decimal_text(ARITHMETIC.divide(Decimal(per_hour), 60).quantize(Decimal("1e-12"), context=ARITHMETIC))


def _json(text: str) -> Any:
    try:
        # Python and pandas write a dict with single quotes.
        return json.loads(text.replace("'", '"'), parse_float=str, parse_int=str, parse_constant=str)
    except (ValueError, RecursionError):
        raise ValueError(f"must be written as in an event, such as [[60, 30], [120, 50]], not {shown(text)}") from None


def _revision(text: str) -> int:
    return int(read_number(read_whole(text), 0, MAX_REVISION))


def _minutes(text: str) -> int:
    if (minutes := read_whole(text)) not in (5, 60):
        raise ValueError(f"must be 5 or 60, not {shown(text)}")
    return minutes


def _node(text: str) -> str:
    return read_text(text) if text.isdigit() or not _LIKE_A_NUMBER.fullmatch(text) else str(read_whole(text))


def choices_in(annotation: Any) -> tuple[str, ...]:
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return tuple(choice for part in get_args(annotation) for choice in choices_in(part))


def _choice(field: str, choices: tuple[str, ...], text: str) -> str:
    said = words(text)
    for choice in choices:
        if said == choice or said in VALUES.get(field, {}).get(choice, "").split():
            return choice
    raise ValueError(f"must be one of {', '.join(choices)}, not {shown(text)}")
