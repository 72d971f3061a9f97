"""Where in the book an event is stored.

A series (meter reads, prices, awards) has a page for each owner and day, with a layer for each variety and a slot for
each start. A document (a resource, offer, log or instruction) has a page of its own, since a revision can move it to
another day.
"""

from collections.abc import Callable
from typing import Any

from models.events import DECLARED
from models.parsing import misspelt_fields, parse_event, read_object
from settlement.book.fact import Fact, day_and_slot, layer_name
from settlement.book.quick_storing import quick_fact
from settlement.book.serialising import PRESENT as PRESENT
from settlement.book.serialising import VOID as VOID
from settlement.book.serialising import content_of, plain

DOCUMENTS = frozenset(name for name, declared in DECLARED.items() if declared.shape == "document")
PRICES = frozenset(name for name, declared in DECLARED.items() if declared.owner_field in ("pnode", "zone"))
MARKET_WIDE = frozenset(name for name, declared in DECLARED.items() if declared.shape == "market_wide")
WAITS_UNTIL = {name: declared.key.waits_until for name, declared in DECLARED.items() if declared.key.waits_until}


def read_fact(line: bytes, warn: Callable[[str], None]) -> Fact:
    """Raises RefusedEvent."""
    data = read_object(line)
    return quick_fact(data) or fact_from(data, warn)


def fact_from(data: dict[str, Any], warn: Callable[[str], None]) -> Fact:
    """By way of the models."""
    event = parse_event(data)
    for warning in misspelt_fields(data):
        warn(warning)
    return fact_of(event)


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
