"""Which content of a key holds. The outcome is the same for any order of arrival, with any repeats."""

from typing import Any, Literal

from settlement.book.fact import Fact
from settlement.book.pages import PageKey, Pages
from settlement.book.serialising import VOID

# Of a conflict's contents, this many are kept.
MAX_VERSIONS = 4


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


def conflict_reason(fact: Fact) -> str:
    return (
        f"revision: this {fact.type} conflicts with an earlier one that has the same key and revision "
        f"({fact.revision}) but other content; send the right one with a higher revision"
    )
