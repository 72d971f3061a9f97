"""Reading the content that format 1 stored: fields in a fixed order, and documents with every default written out."""

from typing import Any

import orjson

from models.parsing import parse_event
from settlement.book.fact import Fact
from settlement.book.revisions import read_entry
from settlement.book.serialising import PRESENT, VOID, content_from, content_of

# For each series whose content has changed: its fields in order, each with the text that stood for its default.
# A price's components followed these, and are not content.
_SERIES: dict[str, dict[str, str | None]] = {
    "basepoint": {"mw": None, "desired_mw": "", "pricing_run_mw": "", "pricing_run_reserve_mw": "0"},
    "lmp": {"price": None, "dispatch_price": ""},
    "da_award": {
        "mw": None,
        "self_scheduled": "",
        "committed_at": None,
        "schedule": "price",
        "start_state": "hot",
        "already_online": "",
    },
    "reserve_award": {"mw": None, "offer_price": "0", "loc_per_hour": "0", "ineligible": ""},
}
_DOCUMENTS = ("resource", "offer", "dispatch_log", "instruction")


def upgrade_fact(fact: Fact) -> Fact:
    return fact._replace(content=_content(fact.type, fact.content))


def upgrade_page(key: bytes, stored: bytes) -> bytes:
    """Any page of a table, with its key as the table has it."""
    kind = orjson.loads(key)[0] if key.startswith(b"[") else None
    if kind not in (*_SERIES, *_DOCUMENTS, "fault") or not (page := orjson.loads(stored)):
        return stored
    if kind == "fault":
        page["facts"] = [tuple(upgrade_fact(Fact._make(fields))) for fields in page["facts"]]
    else:
        page = {layer: {slot: _entry(kind, each) for slot, each in slots.items()} for layer, slots in page.items()}
    return orjson.dumps(page)


def _entry(event_type: str, stored: Any) -> Any:
    revision, *old = read_entry(stored)
    contents = sorted({_content(event_type, content) for content in old}, reverse=True)
    return [revision, *contents] if revision or len(contents) > 1 else contents[0]


def _content(event_type: str, content: str) -> str:
    if content != VOID and event_type in _DOCUMENTS:
        return content_of(parse_event(orjson.loads(content)))
    if content == VOID or event_type not in _SERIES:
        return content
    given = zip(_SERIES[event_type].items(), content.split(","), strict=False)
    fields = {name: True if text == PRESENT else text for (name, default), text in given if text != default}
    return content_from(event_type, fields)
