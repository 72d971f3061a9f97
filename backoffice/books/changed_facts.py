"""The facts of a unit's day that a book's later runs changed, and each in words."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from backoffice.books.history import History, PageVersions, Version
from models.calendar import day_text, intervals_of
from models.eastern import eastern_span
from models.events import DECLARED
from settlement.book import contents
from settlement.book.fact import layer_name, read_layer
from settlement.book.index import OVERFLOW, documents_on
from settlement.book.pages import PageKey, Pages
from settlement.book.revisions import differences
from settlement.book.serialising import all_fields_of
from settlement.book.storing import DOCUMENTS, MARKET_WIDE, PRICES


class ChangedFact(NamedTuple):
    page: PageKey
    layer: str
    slot: str
    # The versions in force then and now. Several are a conflict, and none is a fact that had not come.
    before: list[Version]
    after: list[Version]
    # For a fact that had not come: the content of the hourly or unverified one that stood in for it.
    stand_in: str = ""

    @property
    def is_replacement(self) -> bool:
        return bool(self.before or self.stand_in)

    @property
    def latest(self) -> Version:
        return self.after[-1]

    @property
    def days(self) -> list[range]:
        event_type, _, part = self.page
        if event_type not in DOCUMENTS:
            return [range(int(part), int(part) + 1)]
        return [contents.days_touched(each.content) for each in (*self.before, *self.after) if each.content]

    @property
    def entry_before(self) -> list[Any] | None:
        """As a page holds it."""
        values = sorted({each.content for each in self.before}, reverse=True)
        return [self.before[0].revision, *values] if values else None

    def __str__(self) -> str:
        return f"{self._name()}: {self._movement()} ({self.latest.file}, row {self.latest.row}, run {self.latest.run})"

    def _name(self) -> str:
        event_type, owner, part = self.page
        if event_type in DOCUMENTS:
            return " ".join(filter(None, [event_type, str(part), *self._document_span()]))
        if event_type in MARKET_WIDE:
            return f"{event_type} for {day_text(int(part))}"
        width, market, product = read_layer(self.layer)
        span = eastern_span(intervals_of(int(part))[int(self.slot) :][:width])
        unverified = "unverified" if self.layer[1] == "U" else ""
        place = f"at {owner}" if event_type in PRICES else ""
        return " ".join(filter(None, [unverified, market, product, event_type, place, span]))

    def _document_span(self) -> list[str]:
        return [f"on {day_text(days.start)}" for days in self.days[-1:] if len(days) == 1]

    def _movement(self) -> str:
        event_type, new = self.page[0], self.latest.content
        old = next((each.content for each in self.before if each.content != new), self.stand_in)
        if not new:
            return f"voided, was {_values(event_type, old)}" if old else "voided"
        if not old:
            return f"added{_values(event_type, new, ', ')}"
        moves = ", ".join(
            f"{name} from {first} to {second}" for name, first, second in differences(event_type, old, new)
        )
        if self.stand_in:
            moves = f"{moves or 'the same value'}, in place of an hourly or unverified one"
        return f"{moves}, in conflict" if len(self.after) > 1 else moves


def _values(event_type: str, content: str, lead: str = "") -> str:
    """The main ones."""
    values = all_fields_of(event_type, content)
    shown = [f"{name} {values[name]}" for name in ("mw", "price", "rate", "kind", "effective") if name in values]
    return lead + ", ".join(shown) if shown else "" if lead else "there"


def changed_on(history: History, pages: Pages, resource: str, day: int, since: int) -> Iterator[ChangedFact]:
    documents = [key for key in documents_on(pages, resource, day) if key[0] != OVERFLOW]
    # Any node that the unit has been at.
    units = (each for key in documents if key[0] == "resource" for each in history.of_page(key).get(("", ""), ()))
    prices = {price for each in units if each.content for price in contents.prices_of(contents.document(each.content))}
    own = [(name, resource) for name, each in DECLARED.items() if each.shape == "series" and name not in PRICES]
    market = [(name, "") for name in sorted(MARKET_WIDE) if name != "period_close"]
    for key in (*((*owner, day) for owner in (*own, *sorted(prices), *market)), *documents):
        if history.last_change(key) <= since:
            continue
        page = history.of_page(key)
        for (layer, slot), versions in page.items():
            before, after = _in_force([each for each in versions if each.run <= since]), _in_force(versions)
            stood_in, content = _stand_in(page, layer, slot, since) if layer and not before else ("", "")
            # A price that is verified as it stood has not changed.
            if content and stood_in[0] == layer[0] and _contents(after) == {content}:
                continue
            fact = ChangedFact(key, layer, slot, before, after, content)
            if _contents(before) != _contents(after) and any(day in days for days in fact.days):
                yield fact


def _stand_in(page: PageVersions, layer: str, slot: str, since: int) -> tuple[str, str]:
    """The layer of lower precedence that gave a slot its value, and that value."""
    _, market, product = read_layer(layer)
    for minutes, verified in ((5, False), (60, True), (60, False)):
        other = layer_name(minutes, verified, market, product)
        start = int(slot) - int(slot) % read_layer(other).intervals
        versions = [each for each in page.get((other, str(start)), ()) if each.run <= since]
        if other < layer and versions and versions[-1].content:
            return other, versions[-1].content
    return "", ""


def _in_force(versions: list[Version]) -> list[Version]:
    return [each for each in versions if each.revision == versions[-1].revision]


def _contents(versions: list[Version]) -> set[str]:
    """A void is the same as no fact."""
    return {each.content for each in versions} or {""}
