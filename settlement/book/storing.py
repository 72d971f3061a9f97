"""Where in the book an event is filed, and the one spelling of its content.

A series (meter reads, prices, awards) has a page for each owner and day, with a layer for each variety and a slot for
each start. A document (a resource, offer, log or instruction) has a page of its own, since a revision can move it to
another day.
"""

from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from models.calendar import utc_text
from models.events import EVENT_TYPES, Event, content_fields, key_fields
from models.money import decimal_text
from models.parsing import misspelt_fields, parse_event, read_object
from settlement.book.fact import Fact, day_and_slot, layer_name
from settlement.book.quick_storing import quick_fact

DOCUMENTS = frozenset({"resource", "offer", "dispatch_log", "instruction"})
PRICES = frozenset({"lmp", "reserve_price"})
MARKET_WIDE = frozenset({"day_close", "deviation_rate"})

VOID = ""
# The content of a fact that has a key and nothing else.
PRESENT = "yes"

_OWNER_FIELDS = ("resource", "pnode", "zone")
_KEY_FIELDS = {name: key_fields(name) for name in EVENT_TYPES}
_CONTENT_FIELDS = {name: content_fields(name) for name in EVENT_TYPES}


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


def fact_of(event: Event) -> Fact:
    values = event.__dict__
    key = {name: values[name] for name in _KEY_FIELDS[event.type]}
    owner = next((key.pop(name) for name in _OWNER_FIELDS if name in key), "")
    if event.type in DOCUMENTS:
        content = VOID if event.void else event.model_dump_json(exclude={"revision", "void"})
        return Fact(event.type, owner, " ".join(map(_text, key.values())), "", "", event.revision, content)
    content = VOID if event.void else ",".join([_text(values[name]) for name in _CONTENT_FIELDS[event.type]]) or PRESENT
    if event.type in MARKET_WIDE:
        return Fact(event.type, owner, key["day"].toordinal(), "", "", event.revision, content)
    day, slot = day_and_slot(key["start"])
    layer = layer_name(key.get("minutes", 60), key.get("verified", True), key.get("market", ""), key.get("product", ""))
    return Fact(event.type, owner, day, layer, slot, event.revision, content)


def _text(value: object) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, Decimal):
        return decimal_text(value)
    if isinstance(value, datetime):
        return utc_text(value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, bool):
        return PRESENT if value else ""
    return str(value)
