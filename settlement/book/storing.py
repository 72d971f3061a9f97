"""Where in the book an event is stored.

A series (meter reads, prices, awards) has a page for each owner and day, with a layer for each variety and a slot for
each start. A document (a resource, offer, log or instruction) has a page of its own, since a revision can move it to
another day.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Any

from models.calendar import interval_text, intervals_of
from models.events import DECLARED
from models.parsing import RefusedEvent, misspelt_fields, parse_event, read_object
from settlement.book.fact import Fact, day_and_slot, layer_name
from settlement.book.quick_storing import place_of, quick_fact
from settlement.book.serialising import PRESENT as PRESENT
from settlement.book.serialising import VOID as VOID
from settlement.book.serialising import content_of, plain

DOCUMENTS = frozenset(name for name, declared in DECLARED.items() if declared.shape == "document")
PRICES = frozenset(name for name, declared in DECLARED.items() if declared.owner_field in ("pnode", "zone"))
MARKET_WIDE = frozenset(name for name, declared in DECLARED.items() if declared.shape == "market_wide")
WAITS_UNTIL = {name: declared.key.waits_until for name, declared in DECLARED.items() if declared.key.waits_until}

_SERIES = {
    name: (each.owner_field or "", set(each.whole.model_fields))
    for name, each in DECLARED.items()
    if each.shape == "series"
}


def read_fact(line: bytes, warn: Callable[[str], None]) -> Fact:
    """Raises RefusedEvent."""
    data = read_object(line)
    return quick_fact(data) or fact_from(data, warn)


def fact_from(data: dict[str, Any], warn: Callable[[str], None]) -> Fact:
    """By way of the models."""
    if fact := like_another(data):
        return fact
    event = parse_event(data)
    for warning in misspelt_fields(data):
        warn(warning)
    return fact_of(event)


def like_another(data: dict[str, Any]) -> Fact | None:
    """Awards and reserve prices repeat through a day, and the models need see each content only once."""
    try:
        owner_field, fields = _SERIES[data["type"]]
        # Nothing long is remembered.
        if not data.keys() <= fields or any(type(each) is str and len(each) > 100 for each in data.values()):
            return None
        owner, day, slot, on_the_hour = place_of(data, owner_field)
        like = _stand_in(day, on_the_hour, **{**data, owner_field: "anyone", "start": None})
    except (KeyError, TypeError, ValueError):
        return None
    return like and Fact(like.type, owner, day, like.layer, slot, like.revision, like.content)


@lru_cache(maxsize=2048, typed=True)
def _stand_in(day: int, on_the_hour: bool, /, **data: Any) -> Fact | None:
    """Of a series' start, only these two things bear on whether an event is valid, or on its content."""
    data["start"] = interval_text(intervals_of(day)[0 if on_the_hour else 1])
    with suppress(RefusedEvent):
        event = parse_event(data)
        if not misspelt_fields(data):
            return fact_of(event)
    return None


def fact_of(event: Any) -> Fact:
    declared, content = DECLARED[event.type], content_of(event)
    key = {name: event.__dict__[name] for name in declared.key_fields}
    owner = key.pop(declared.owner_field) if declared.owner_field else ""
    if declared.shape == "document":
        part = " ".join("" if value is None else str(plain(value)) for value in key.values())
        return Fact(event.type, owner, part, "", "", event.revision, content)
    if declared.shape == "market_wide":
        return Fact(event.type, owner, event.day.toordinal(), "", "", event.revision, content)
    day, slot = day_and_slot(key["start"])
    layer = layer_name(
        key.get("minutes", event.fixed_minutes),
        key.get("verified", True),
        key.get("market", ""),
        key.get("product", ""),
    )
    return Fact(event.type, owner, day, layer, slot, event.revision, content)
