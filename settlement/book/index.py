"""Finding a resource's documents by day.

An index only grows: it lists the days that any revision of a document has touched. The document itself says which
it touches now.
"""

from settlement.book.contents import LAST_DAY
from settlement.book.fact import Fact
from settlement.book.pages import PageKey, Pages

# Keeps an index page, and the work of settling one day, bounded.
MAX_DOCUMENTS = 2000
# Listed, in place of a type, where a document was refused for want of room.
OVERFLOW = "overflow"

# A document of a few days is listed on each. A longer one is listed by season, so a year's offer is cheap to store.
_SHORT_DAYS = 8
_SEASON_DAYS = 64


def has_room(pages: Pages, fact: Fact, days: range) -> bool:
    # A resource event's key is a day, so their number has an end already.
    if fact.type == "resource":
        return True
    listings = (pages.get(key) or {} for key in _index_keys(fact, days))
    return all(len(listing) < MAX_DOCUMENTS or _name(fact) in listing for listing in listings)


def note_overflow(pages: Pages, fact: Fact, days: range) -> range:
    """Mark the full indexes. Returns the days that they may serve."""
    for key in _index_keys(fact, days):
        listing = pages.get(key) or {}
        if len(listing) >= MAX_DOCUMENTS:
            pages.put(key, listing | {f"{OVERFLOW} ": [0, LAST_DAY]})
    return range(days.start - _SEASON_DAYS, days.stop + _SEASON_DAYS)


def list_document(pages: Pages, fact: Fact, days: range) -> None:
    name = _name(fact)
    for key in _index_keys(fact, days):
        listing = pages.get(key) or {}
        start, stop = listing.get(name, (days.start, days.stop))
        span = [min(start, days.start), max(stop, days.stop)]
        if listing.get(name) != span:
            listing[name] = span
            pages.put(key, listing)


def documents_on(pages: Pages, resource: str, day: int) -> list[PageKey]:
    """The documents that may touch a day."""
    names = {
        name
        for part in ("always", f"season {day // _SEASON_DAYS}", day)
        for name, (start, stop) in (pages.get(("index", resource, part)) or {}).items()
        if start <= day < stop
    }
    return [(event_type, resource, part) for event_type, part in (name.split(" ", 1) for name in sorted(names))]


def _name(fact: Fact) -> str:
    return f"{fact.type} {fact.part}"


def _index_keys(fact: Fact, days: range) -> list[PageKey]:
    if days.stop == LAST_DAY:
        return [("index", fact.owner, "always")]
    if len(days) <= _SHORT_DAYS:
        return [("index", fact.owner, day) for day in days]
    seasons = range(days[0] // _SEASON_DAYS, days[-1] // _SEASON_DAYS + 1)
    return [("index", fact.owner, f"season {season}") for season in seasons]
