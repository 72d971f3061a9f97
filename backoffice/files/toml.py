"""Reading a user's TOML file within limits."""

import re
import tomllib
from decimal import Decimal
from typing import Any

from backoffice.files.limits import MAX_DEPTH, MAX_DIGITS, PastLimit
from backoffice.files.lines import decode_text
from models.errors import TrueupError

# The parser's time and memory grow with the square of the parts in a dotted key.
_LONG_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{MAX_DEPTH}}}""")
_LONG_NUMBER = re.compile(rf"(?<!\w)\d\w{{{MAX_DIGITS}}}")


def read_toml(raw: bytes, name: str) -> dict[str, Any]:
    text = decode_text(raw)
    too_deep = PastLimit(name, "is nested too deeply", MAX_DEPTH, "levels")
    if _LONG_KEY.search(text):
        raise too_deep
    if _LONG_NUMBER.search(text):
        raise PastLimit(name, "has a number that is too long", MAX_DIGITS, "digits")
    try:
        document = tomllib.loads(text, parse_float=Decimal)
    except RecursionError:
        raise too_deep from None
    except ArithmeticError:
        raise PastLimit(name, "has a number whose exponent is too large", MAX_DIGITS, "digits") from None
    except ValueError as error:
        raise TrueupError(f"{name}: is not valid TOML: {error}") from None
    level: list[Any] = [document]
    for _ in range(MAX_DEPTH):
        parts = (each.values() if isinstance(each, dict) else each for each in level)
        level = [value for part in parts for value in part if isinstance(value, dict | list)]
    if level:
        raise too_deep
    return document
