"""Which content of a key holds. The outcome is the same for any order of arrival, with any repeats."""

from collections.abc import Iterator
from itertools import islice, zip_longest
from typing import Any, Literal

import orjson

from settlement.book.fact import Fact
from settlement.book.pages import PageKey, Pages
from settlement.book.serialising import VOID, all_fields_of

# Of a conflict's contents, this many are kept.
MAX_VERSIONS = 4
_DIFFERENCES_SHOWN, _VALUE_SHOWN = 10, 120


Outcome = Literal["unchanged", "changed", "conflict"]


def read_entry(stored: Any) -> list[Any]:
    """[revision, content], or in a conflict [revision, content, content, ...] in falling order.

    Nearly every fact is at revision 0, and is stored as its content alone.
    """
    return [0, stored] if isinstance(stored, str) else stored


def only_entry(pages: Pages, key: PageKey) -> list[Any]:
    """The entry of a page that holds one fact. An absent fact reads as a void."""
    page = pages.get(key)
    return read_entry(page[""][""] if page else VOID)


def merge(pages: Pages, fact: Fact) -> Outcome:
    event_type, owner, part, layer, slot, revision, content = fact
    key = event_type, owner, part
    page = pages.get(key) or {}
    slots = page.get(layer)
    if slots is None:
        slots = page[layer] = {}
    entry = read_entry(slots[slot]) if slot in slots else None
    if entry is None or revision > entry[0]:
        slots[slot] = [revision, content] if revision else content
        outcome: Outcome = "changed"
    elif revision < entry[0] or content in entry:
        return "unchanged"
    else:
        slots[slot] = [revision, *sorted([*entry[1:], content], reverse=True)[:MAX_VERSIONS]]
        outcome = "conflict"
    pages.put(key, page)
    return outcome


def rival_of(pages: Pages, fact: Fact) -> Fact | None:
    """Another content that is stored under the fact's key and revision."""
    stored = (pages.get(fact.page) or {}).get(fact.layer, {}).get(fact.slot)
    if stored is None:
        return None
    revision, *contents = read_entry(stored)
    others = (fact._replace(content=content) for content in contents if content != fact.content)
    return next(others, None) if revision == fact.revision else None


def conflict_reason(fact: Fact, rival: Fact | None = None) -> str:
    """With no rival, it is the whole reason of format 1, and how every later one begins."""
    reason = (
        f"revision: this {fact.type} conflicts with an earlier one that has the same key and revision "
        f"({fact.revision}) but other content; send the right one with a higher revision"
    )
    if rival is None:
        return reason
    return f"{reason}. {difference(fact.type, fact.content, rival.content, 'here', 'in the earlier one')}"


def difference(event_type: str, one: str, other: str, in_one: str, in_other: str) -> str:
    """Each field in which two contents differ, with both values."""
    return "They differ in " + "; ".join(
        f"{name}: {first} {in_one}, {second} {in_other}" for name, first, second in differences(event_type, one, other)
    )


def differences(event_type: str, one: str, other: str) -> list[tuple[str, str, str]]:
    if VOID in (one, other):
        ones, others = {"void": one == VOID}, {"void": other == VOID}
    else:
        ones, others = all_fields_of(event_type, one), all_fields_of(event_type, other)
    found = (each for name in ones for each in _differences(name, ones[name], others[name]))
    return [(name, _value_text(a), _value_text(b)) for name, a, b in islice(found, _DIFFERENCES_SHOWN)]


def _differences(name: str, one: Any, other: Any) -> Iterator[tuple[str, Any, Any]]:
    """Of a long curve, only the first point that differs."""
    if one == other:
        return
    if isinstance(one, list) and isinstance(other, list):
        at, pair = next((at, pair) for at, pair in enumerate(zip_longest(one, other)) if pair[0] != pair[1])
        yield f"{name}[{at}]", *pair
    else:
        yield name, one, other


def _value_text(value: Any) -> str:
    if value is None:
        return "not given"
    return value if isinstance(value, str) else orjson.dumps(value).decode().replace('"', "")[:_VALUE_SHOWN]
