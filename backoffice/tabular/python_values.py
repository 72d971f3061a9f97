"""From the values that Python, NumPy and pandas programs hold to JSON's own, and to a cell's text."""

import json
import sys
from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from enum import Enum
from typing import Any

from pydantic import BaseModel

from backoffice.tabular.cells import Numeral
from backoffice.tabular.dates import clock_text

# Up to here a float holds every whole number.
_EXACT_FLOATS = 2**53
# Past this, a number is refused anyway, and writing it in full could fill the memory.
_LONGEST_NUMBER = 100


def json_value(value: Any) -> Any:
    """None for any mark of absence, such as NaN or NaT. A whole float is an int: a gap turns ints to floats."""
    if value is None or type(value) in (str, int, bool):
        return value
    if isinstance(value, Enum):
        return json_value(value.value)
    if isinstance(value, float):
        if value != value:
            return None
        return int(value) if value.is_integer() and abs(value) <= _EXACT_FLOATS else float(value)
    if isinstance(value, Decimal):
        if value.is_nan():
            return None
        if value.is_infinite() or abs(value.adjusted()) >= _LONGEST_NUMBER:
            return Numeral(value)
        return Numeral(int(value) if value == int(value) else format(value, "f"))
    if (pandas := sys.modules.get("pandas")) and (value is pandas.NA or value is pandas.NaT):
        return None
    if isinstance(value, datetime):
        return value.isoformat(" ")
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return clock_text(value)
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", exclude_none=True)
    if isinstance(value, Mapping):
        return {str(key): plain for key, each in value.items() if (plain := json_value(each)) is not None}
    if isinstance(value, list | tuple):
        return [json_value(each) for each in value]
    if (numpy := sys.modules.get("numpy")) and isinstance(value, numpy.generic | numpy.ndarray):
        return json_value(_from_numpy(value))
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _from_numpy(value: Any) -> object:
    if value.ndim:
        return list(value)
    if value.dtype.kind == "f":
        # Widened to 64 bits, a float32's 0.1 would be 0.10000000149.
        return float(str(value))
    if value.dtype.kind == "M" and value.dtype != "datetime64[D]":
        return value.astype("datetime64[us]").item()
    return str(value) if value.dtype.kind == "m" else value.item()


def cell_text(value: object) -> str:
    """A float is its shortest decimal. A list or a dict is JSON."""
    plain = json_value(value)
    if plain is None or plain == {}:
        return ""
    if isinstance(plain, list | dict):
        return json.dumps(plain)
    if isinstance(plain, bool):
        return str(plain)
    if isinstance(plain, int | float):
        return Numeral(format(Decimal(repr(plain)), "f"))
    return plain if isinstance(plain, Numeral) else str(plain).strip().encode(errors="replace").decode()
