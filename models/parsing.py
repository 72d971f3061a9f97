"""From a line of JSON to an event, or to a reason that names the field."""

import json
from contextlib import suppress
from typing import Any

import orjson
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from models.events import EVENT_TYPES, Event, PeriodClose
from models.fields import MAX_LINE_BYTES, WrongField, shown
from models.unknown_fields import misspelt_fields as misspelt_fields

# The type of a line that stands for a table's bad row, and is refused for the row's own `reason`. It has the row's
# `file`, `row` and `original` text, and in `events` as much as could be read of each event that the row was to give.
BAD_ROW = "bad_row"

_MAX_REASON = 2000
_BYTE_ORDER_MARK = b"\xef\xbb\xbf"


class RefusedEvent(ValueError):
    """The message is the reason: the field, and what is wrong with it."""

    # Each field that is wrong, and how. Empty where the fault is the whole line's.
    faults: tuple[tuple[str, str], ...] = ()


def parse_line(line: bytes) -> Event:
    return parse_event(read_object(line))


def read_object(line: bytes) -> dict[str, Any]:
    if len(line) > MAX_LINE_BYTES and len(line.rstrip(b"\r\n")) > MAX_LINE_BYTES:
        raise RefusedEvent(f"line: is longer than the limit of {MAX_LINE_BYTES // 1024} KiB")
    try:
        data = orjson.loads(line)
    except orjson.JSONDecodeError as error:
        if line.startswith(_BYTE_ORDER_MARK):
            return read_object(line.lstrip(_BYTE_ORDER_MARK))
        raise RefusedEvent(_why_not_json(line, error)) from None
    if type(data) is not dict:
        raise RefusedEvent(f"line: must be a JSON object, not {shown(line.decode().strip())}")
    return data


def read_objects(lines: list[bytes]) -> list[dict[str, Any]] | None:
    """Many lines at once, which is quicker. None if any of them needs `read_object`."""
    try:
        objects = list(map(orjson.loads, lines)) if max(map(len, lines), default=0) <= MAX_LINE_BYTES else []
    except orjson.JSONDecodeError:
        return None
    return objects if set(map(type, objects)) == {dict} else None


def parse_event(data: dict[str, Any]) -> Event:
    """Validate one event. A void comes back as its type's key class."""
    event_type = data.get("type")
    if event_type == BAD_ROW and isinstance(reason := data.get("reason"), str):
        raise RefusedEvent(reason[:_MAX_REASON].encode(errors="replace").decode())
    if not isinstance(event_type, str) or event_type not in EVENT_TYPES:
        problem = "is required" if "type" not in data else f"{shown(event_type)} is unknown"
        raise RefusedEvent(f"type: {problem}; it must be one of {', '.join(EVENT_TYPES)}")
    key, whole = EVENT_TYPES[event_type]
    try:
        return (key if data.get("void") is True else whole).model_validate(data)
    except ValidationError as error:
        details = error.errors(include_url=False)[:5]
        refusal = RefusedEvent("; ".join([*map(describe_error, details), *misspelt_fields(data)]))
        refusal.faults = tuple(map(_field_and_problem, details))
        raise refusal from None
    except RecursionError:
        raise RefusedEvent("line: is nested too deeply") from None


class SeenWarnings:
    """A producer repeats its mistake on every line, so each warning is given once, and only so many in all."""

    def __init__(self) -> None:
        self._seen: set[str] = set()

    def is_new(self, warning: str) -> bool:
        if warning in self._seen or len(self._seen) >= 100:
            return False
        self._seen.add(warning)
        return True


def describe_error(detail: ErrorDetails) -> str:
    """One of pydantic's errors as `field: what is wrong`."""
    place, problem = _field_and_problem(detail)
    return f"{place}: {problem}" if place else problem


def _field_and_problem(detail: ErrorDetails) -> tuple[str, str]:
    path = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in detail["loc"] if str(part)[:1] != "<")
    place = "".join(path).lstrip(".")
    if detail["type"] == "missing":
        problem = "is required"
    elif detail["type"] == "value_error":
        error = detail["ctx"]["error"]
        place, problem = (error.field, error.problem) if isinstance(error, WrongField) else (place, str(error))
    else:
        problem = f"{detail['msg'].replace('Input should', 'must')}, not {shown(detail['input'])}"
    return place, problem


def _why_not_json(line: bytes, error: orjson.JSONDecodeError) -> str:
    """Python and pandas write NaN and Infinity, which are not JSON; a lenient reader finds the field."""
    try:
        parse_event(dict(json.loads(line)))
    except RefusedEvent as refusal:
        return str(refusal)
    except UnicodeDecodeError as undecodable:
        return f"line: is not UTF-8 text (byte {undecodable.start + 1})"
    except (ValueError, TypeError, RecursionError):
        pass
    return f"line: is not valid JSON ({error.msg}, at column {error.colno})"


def month_closed_by(line: bytes) -> str | None:
    """None, and quickly, for any line but a valid period_close that is no void."""
    if b"period_close" in line:
        with suppress(RefusedEvent):
            if isinstance(event := parse_line(line), PeriodClose) and not event.void:
                return event.month
    return None
