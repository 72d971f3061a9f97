"""O1. Refusals as the book keeps them, and which of them hold a day.

A refusal is taken out only from a full page. It holds only while no valid event has its key and at least its
revision, so the order in which the two arrive does not matter.
"""

from collections.abc import Iterator
from functools import lru_cache
from hashlib import sha256
from typing import NamedTuple

import orjson

from models.calendar import day_number, day_of, intervals_of
from models.events import DECLARED, REFUSAL_PREFIX, Resource
from settlement.book import contents
from settlement.book.fact import Fact
from settlement.book.pages import PageKey, Pages
from settlement.book.revisions import merge, only_entry, read_entry
from settlement.facts import Refusal

REFUSED = "refused:"
# The page of the refusals that are not for one day of a series.
ANY_DAY = 0
ALWAYS = range(intervals_of(day_number("1999-12-31")).start, intervals_of(day_number("2100-01-01")).stop)
# Keeps a page within a Kafka record.
MAX_HOLDS = 4000
# The slot of the hold that stands for all those left out. It sorts before any other, so it is never left out itself.
_OVERFLOW = "!"


class Refused(NamedTuple):
    """An event that a refused line was meant to be."""

    id: str
    event_type: str
    owner: str
    # Its fact's part, layer and slot, if they can be read.
    key: tuple[int | str, str, str] | None
    revision: int
    # The intervals that it might have changed.
    start: int
    stop: int
    reason: str
    # Its type is misspelt, and this is the nearest one.
    guessed: bool = False

    @property
    def days(self) -> range:
        return range(day_of(self.start), day_of(self.stop - 1) + 1)


def refused_type(event_type: str) -> str:
    """The type of a refusal's fact. All of a resource's own refusals share their pages."""
    return REFUSED + ("resource" if DECLARED[event_type].owner_field == "resource" else event_type)


def routed_as(fact: Fact) -> str:
    """The type of event that says where a fact is kept."""
    return fact.type.removeprefix(REFUSED)


def store_hold(pages: Pages, fact: Fact) -> list[Fact]:
    """Returns the holds that are new to the page.

    A full page keeps its lowest slots, and one hold on every day that it serves. So any order gives the same page.
    """
    slots = (pages.get(fact.page) or {}).get("", {})
    is_left_out = len(slots) > MAX_HOLDS and _OVERFLOW in slots and fact.slot > next(reversed(slots))
    if is_left_out or merge(pages, fact) == "unchanged":
        return []
    slots, added = pages.get(fact.page)[""], [fact]
    if len(slots) > MAX_HOLDS:
        if _OVERFLOW not in slots:
            added.append(overflow := _overflow_hold(fact))
            merge(pages, overflow)
        # A page from before the limit may be far past it.
        for slot in sorted(slots)[MAX_HOLDS + 1 :]:
            del slots[slot]
        # The highest slot goes last, where the next hold can be compared with it at once.
        highest = max(slots)
        slots[highest] = slots.pop(highest)
    return added


def _overflow_hold(fact: Fact) -> Fact:
    span = ALWAYS if fact.part == ANY_DAY else intervals_of(int(fact.part))
    name = REFUSAL_PREFIX + sha256(orjson.dumps(fact.page)).hexdigest()[:12]
    reason = f"more than {MAX_HOLDS:,} lines were refused, which is too many to tell whether each is mended"
    refused = Refused(name, routed_as(fact), fact.owner, None, 0, span.start, span.stop, reason)
    return fact._replace(slot=_OVERFLOW, content=orjson.dumps(refused._asdict()).decode())


def is_replaced(pages: Pages, event_type: str, owner: str, key: tuple[int | str, str, str] | None, least: int) -> bool:
    """Whether a valid event has this key, and at least this revision."""
    if key is None:
        return False
    part, layer, slot = key
    stored = (pages.get((event_type, owner, part)) or {}).get(layer, {}).get(slot)
    return stored is not None and read_entry(stored)[0] >= least


def is_mended(pages: Pages, refused: Refused) -> bool:
    return is_replaced(pages, refused.event_type, refused.owner, refused.key, refused.revision)


def refusals_on(pages: Pages, resource: str, unit: Resource | None, day: int) -> list[Refusal]:
    """Those that stand, and that might have changed a resource's day."""
    owners = [("resource", resource), *((name, "") for name in _MARKET_WIDE)]
    owners += contents.prices_of(unit) if unit else []
    today = intervals_of(day)
    found: dict[str, Refusal] = {}
    for kind, owner in owners:
        for refused in (
            *stored_on(pages, (REFUSED + kind, owner, day)),
            *stored_on(pages, (REFUSED + kind, owner, ANY_DAY)),
        ):
            span = range(max(refused.start, today.start), min(refused.stop, today.stop))
            if not span and any(day in days for days in days_replaced(pages, refused)):
                span = today
            if span and not is_mended(pages, refused):
                has_key = refused.key is not None
                if other := found.get(refused.id):
                    span = range(min(span.start, other.intervals.start), max(span.stop, other.intervals.stop))
                    has_key = has_key and other.has_key
                found[refused.id] = Refusal(
                    refused.id, refused.event_type, span, refused.reason, has_key, refused.guessed
                )
    return [found[name] for name in sorted(found)]


def days_replaced(pages: Pages, refused: Refused) -> list[range]:
    """The days of the revision that a refused document would have replaced."""
    if refused.key is None or DECLARED[refused.event_type].shape != "document":
        return []
    part, _, _ = refused.key
    _, *versions = only_entry(pages, (refused.event_type, refused.owner, part))
    return [contents.days_touched(content) for content in versions if content]


def stored_on(pages: Pages, key: PageKey) -> Iterator[Refused]:
    page = pages.get(key)
    return (from_content(content) for _, content in sorted(page[""].items())) if page else iter(())


@lru_cache(maxsize=4096)
def from_content(content: str) -> Refused:
    fields = orjson.loads(content)
    return Refused(**fields | {"key": fields["key"] and tuple(fields["key"])})


_MARKET_WIDE = [name for name, declared in DECLARED.items() if declared.shape == "market_wide"]
