"""Which content of a key holds. The outcome is the same for any order of arrival, with any repeats."""

from enum import Enum

from settlement.book.filing import Fact
from settlement.book.pages import Pages

# An entry is [revision, content], or in a conflict [revision, content, content, ...] in falling order.
MAX_VERSIONS = 4


class Outcome(Enum):
    UNCHANGED = 0
    CHANGED = 1
    CONFLICT = 2


def merge(pages: Pages, fact: Fact) -> Outcome:
    event_type, owner, part, layer, slot, revision, content = fact
    key = event_type, owner, part
    page = pages.get(key) or {}
    slots = page.get(layer)
    if slots is None:
        slots = page[layer] = {}
    entry = slots.get(slot)
    if entry is None or revision > entry[0]:
        slots[slot] = [revision, content]
        outcome = Outcome.CHANGED
    elif revision < entry[0] or content in entry:
        return Outcome.UNCHANGED
    else:
        slots[slot] = [revision, *sorted([*entry[1:], content], reverse=True)[:MAX_VERSIONS]]
        outcome = Outcome.CONFLICT
    pages.put(key, page)
    return outcome


def conflict_reason(fact: Fact) -> str:
    return (
        f"revision: this {fact.type} conflicts with an earlier one that has the same key and revision "
        f"({fact.revision}) but other content; send the right one with a higher revision"
    )
