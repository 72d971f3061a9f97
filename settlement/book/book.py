"""Taking facts in, and knowing which resource-days they put out of date."""

from bisect import bisect_left
from collections.abc import Iterable

from settlement.book import contents, index
from settlement.book.fact import Fact
from settlement.book.months import PERIOD_CLOSE
from settlement.book.pages import PageKey, Pages
from settlement.book.refusals import (
    ANY_DAY,
    REFUSED,
    days_replaced,
    from_content,
    refused_type,
    routed_as,
    store_hold,
    stored_on,
)
from settlement.book.revisions import conflict_reason, merge, only_entry, rival_of
from settlement.book.storing import DOCUMENTS, MARKET_WIDE, PRICES

# A run is followed through at most this many days without a statement. Earlier ones are skipped, as if they had no
# facts, so that an event with a mistyped year costs a week's work and not decades'.
GAP_DAYS = 7


class Book:
    def __init__(self, pages: Pages) -> None:
        self.pages = pages
        self._stale: dict[str, set[int]] = {}
        self._touched: set[PageKey] = set()

    def add(self, fact: Fact) -> str | None:
        """Store a fact. Returns the reason if it is refused."""
        event_type, owner, part, layer, slot, revision, content = fact
        # Nearly always, a new slot in a layer that is already known to have changed.
        slots = self.pages.changed_layers.get((event_type, owner, part, layer))
        if slots is not None and slot not in slots:
            slots[slot] = [revision, content] if revision else content
            return None
        if event_type in DOCUMENTS:
            try:
                return self._add_document(fact)
            except Exception as error:
                return self._note_fault(fact, error)
        if event_type.startswith(REFUSED):
            for hold in store_hold(self.pages, fact):
                self._mark_refused(hold)
            return None
        outcome = merge(self.pages, fact)
        if outcome == "unchanged":
            return None
        if event_type == "day_close":
            contents.forget_old_documents(part)
        if event_type != PERIOD_CLOSE:
            self._touched.add(fact.page)
        self.pages.changed_layers[event_type, owner, part, layer] = self.pages.get(fact.page)[layer]
        return conflict_reason(fact, rival_of(self.pages, fact)) if outcome == "conflict" else None

    def _add_document(self, fact: Fact) -> str | None:
        pages = self.pages
        days = contents.days_touched(fact.content) if fact.content else None
        if days and not index.has_room(pages, fact, days):
            # Which document is left out depends on the order of arrival, so these days cannot be billed.
            self._mark_span(fact.owner, index.note_overflow(pages, fact, days))
            return f"resource: has more than {index.MAX_DOCUMENTS:,} offers, logs and instructions for the same days"
        _, *replaced = only_entry(pages, fact.page)
        if days:
            index.list_document(pages, fact, days)
            for event_type, owner in prices_needed(fact):
                pages.add_to(("users", owner, event_type), fact.owner)
        outcome = merge(pages, fact)
        if outcome == "unchanged":
            return None
        for content in filter(None, [*replaced, fact.content]):
            self._mark_span(fact.owner, contents.days_touched(content))
        for refused in stored_on(pages, (refused_type(fact.type), fact.owner, ANY_DAY)):
            if refused.event_type == fact.type and refused.key == (fact.part, "", ""):
                self._mark_span(fact.owner, refused.days)
        return conflict_reason(fact, rival_of(self.pages, fact)) if outcome == "conflict" else None

    def _mark_refused(self, fact: Fact) -> None:
        if fact.part != ANY_DAY:
            self._touched.add((routed_as(fact), fact.owner, fact.part))
            return
        refused = from_content(fact.content)
        everyone = self.pages.get(("resources", "", "")) or ()
        for resource in self._concerned(routed_as(fact), fact.owner, everyone):
            for days in (refused.days, *days_replaced(self.pages, refused)):
                self._mark_span(resource, days)

    def _concerned(self, event_type: str, owner: str, everyone: Iterable[str]) -> Iterable[str]:
        if event_type in PRICES:
            return self.pages.get(("users", owner, event_type)) or ()
        return everyone if event_type in MARKET_WIDE else [owner]

    def _note_fault(self, fact: Fact, error: Exception) -> str:
        """Our own bug lost a valid event, and we cannot tell for which days. None may be billed until it is fixed."""
        reason = f"{fact.type}: could not be stored: internal error ({type(error).__name__}: {str(error)[:100]})"
        unstored = (self.pages.get(("fault", fact.owner, "")) or {"facts": []})["facts"]
        self.pages.put(("fault", fact.owner, ""), {"reason": reason, "facts": [*unstored, tuple(fact)]})
        self.mark(fact.owner, *self.calendar(fact.owner))
        return reason

    def fault(self, resource: str) -> str | None:
        fault = self.pages.get(("fault", resource, ""))
        return str(fault["reason"]) if fault else None

    def _mark_span(self, resource: str, days: range) -> None:
        calendar = self.calendar(resource)
        settled = calendar[bisect_left(calendar, days.start) : bisect_left(calendar, days.stop + GAP_DAYS)]
        self.mark(resource, *(settled if len(days) > 1 else days))

    def calendar(self, resource: str) -> list[int]:
        """The days on which a resource has a statement, in order."""
        return self.pages.get(("calendar", resource, "")) or []

    def mark(self, resource: str, *days: int) -> None:
        if days:
            self._stale.setdefault(resource, set()).update(days)

    def mark_everything(self) -> None:
        """For a restatement, which also follows a bug's fix: what could not be stored is tried again."""
        for resource in self.pages.get(("resources", "", "")) or ():
            self.mark(resource, *self.calendar(resource))
            if fault := self.pages.get(("fault", resource, "")):
                self.pages.put(("fault", resource, ""), None)
                for fields in fault["facts"]:
                    self.add(Fact._make(fields))

    def stale(self) -> dict[str, set[int]]:
        """The days to settle again, by resource. Whoever settles one removes it."""
        for event_type, owner, day in self._touched:
            for resource in self._concerned(event_type, owner, self.pages.get(("roster", "", day)) or ()):
                self.mark(resource, int(day))
        self._touched.clear()
        self.pages.changed_layers.clear()
        return self._stale


def prices_needed(fact: Fact) -> list[tuple[str, str]]:
    """For a resource event, the type and the node or zone of each price series that settles it."""
    if fact.type != "resource" or not fact.content:
        return []
    return contents.prices_of(contents.document(fact.content))
