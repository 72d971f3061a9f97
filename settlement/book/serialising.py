"""An event's content as the book stores it. Equal contents have equal text, so a repeat is known by its text.

Content is a JSON object of the fields that are not at their defaults, in order of name. So a model can gain an
optional field, and every event that lacks it is stored as before. Where only a type's one required field is left,
as for nearly every meter read and price, the content is that value alone.
"""

from datetime import date, datetime
from decimal import Decimal
from functools import cache
from typing import Any

import orjson
from pydantic import BaseModel

from models.calendar import utc_text
from models.events import DECLARED, Event
from models.money import decimal_text

VOID = ""
# The content of a fact that has a key and nothing else.
PRESENT = "yes"


def content_of(event: Event) -> str:
    if event.void:
        return VOID
    values = event.__dict__
    fields = {name: plain(values[name]) for name, default in _defaults(event.type).items() if values[name] != default}
    return content_from(event.type, fields)


def content_from(event_type: str, fields: dict[str, Any]) -> str:
    if DECLARED[event_type].shape == "document":
        fields = fields | {"type": event_type}
    elif not fields:
        return PRESENT
    elif list(fields) == [_bare_field(event_type)]:
        return str(*fields.values())
    return orjson.dumps(fields, option=orjson.OPT_SORT_KEYS).decode()


def fields_of(event_type: str, content: str) -> dict[str, Any]:
    """The fields that were stored, as an event's JSON would have them."""
    if content.startswith("{"):
        fields: dict[str, Any] = orjson.loads(content)
        return fields
    return {} if content == PRESENT else {_bare_field(event_type): content}


def all_fields_of(event_type: str, content: str) -> dict[str, Any]:
    """With those that are at their defaults."""
    stored = fields_of(event_type, content)
    return {name: stored.get(name, plain(default)) for name, default in _defaults(event_type).items()}


def plain(value: object) -> Any:
    """A field's value as JSON holds it, in the one form that each value has."""
    if value is None or type(value) in (str, bool):
        return value
    if isinstance(value, Decimal):
        return decimal_text(value)
    if isinstance(value, datetime):
        return utc_text(value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, tuple):
        return [plain(each) for each in value]
    if isinstance(value, BaseModel):
        return {name: plain(each) for name, each in value}
    return value


@cache
def _defaults(event_type: str) -> dict[str, object]:
    """Each stored field's default. A document is read with no page around it, so it stores its key too."""
    declared = DECLARED[event_type]
    names = declared.content_fields + (declared.key_fields if declared.shape == "document" else ())
    model = declared.whole
    return {name: model.model_fields[name].default for name in names if name not in model.for_information}


@cache
def _bare_field(event_type: str) -> str:
    """The type's one required field of content, if that is a number."""
    declared = DECLARED[event_type]
    required = {
        name: about for name in declared.content_fields if (about := declared.whole.model_fields[name]).is_required()
    }
    return next((name for name, about in required.items() if len(required) == 1 and about.annotation is Decimal), "")
