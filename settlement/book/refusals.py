"""O1. Refusals as the book keeps them, and which of them hold a day.

A refusal is never taken out. It holds only while no valid event has its key and at least its revision, so the order
in which the two arrive does not matter.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import orjson

from models.calendar import day_number, day_of, intervals_of
from models.events import DECLARED, Resource
from settlement.book import contents
from settlement.book.fact import Fact
from settlement.book.pages import PageKey, Pages
from settlement.book.revisions import only_entry, read_entry
from settlement.facts import Refusal

REFUSED = "refused:"
# The page of the refusals that are not for one day of a series.
ANY_DAY = 0
ALWAYS = range(intervals_of(day_number("1999-12-31")).start, intervals_of(day_number("2100-01-01")).stop)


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
