"""Gathering one resource-day's facts from the book."""

from collections import defaultdict
from collections.abc import Callable, Collection, Container
from datetime import date
from functools import partial
from typing import Any

from models.calendar import PER_HOUR, day_text, intervals_of
from models.eastern import eastern_span
from models.event_types import Declaration
from models.events import DECLARED, GIVE_STATEMENTS, Resource
from models.money import ZERO
from settlement.book import contents
from settlement.book.fact import layer_name, read_layer
from settlement.book.index import MAX_DOCUMENTS, OVERFLOW, documents_on
from settlement.book.pages import PageKey, Pages
from settlement.book.refusals import refusals_on
from settlement.book.revisions import only_entry, read_entry
from settlement.book.serialising import VOID
from settlement.facts import Conflict, DayFacts
from settlement.gaps import lmp_name, reserve_price_name, span_text

# In place of a version: take the first, but leave out every price that is in conflict.
WITHOUT_CONFLICTING_PRICES = -1

_SEVERAL = "more than one content. Send the right one with a higher revision"
_OFFSETS = {str(offset): offset for offset in range(25 * PER_HOUR)}
_SLOTS = list(_OFFSETS)

# These have fields of their own in DayFacts. Every other type is in `others`, with no code of its own.
_NAMED = {"resource", "offer", "dispatch_log", "instruction", "meter", "basepoint", "da_award", "lmp", "mitigation"}
_NAMED |= {"reserve_award", "reserve_price", "deviation_rate", "day_close"}
# It bears on postings, and on no statement.
_NAMED |= {"period_close"}
_OTHERS = [declared for name, declared in DECLARED.items() if name not in _NAMED]

# A day's logs are found through its index.
_GIVE_STATEMENTS = (*GIVE_STATEMENTS, "index")

Series = dict[tuple[Any, Any], list[Any]]


def may_have_statement(pages: Pages, resource: str, day: int) -> bool:
    """A quick test, since most days that a price touches have no statement."""
    return any(pages.get((kind, resource, day)) for kind in _GIVE_STATEMENTS)


def read_day(pages: Pages, resource: str, day: int, version: int = 0) -> DayFacts:
    """`version` chooses among the contents of each fact that is in conflict."""
    return _Reader(pages, resource, day, version).facts()


class _Reader:
    def __init__(self, pages: Pages, resource: str, day: int, version: int) -> None:
        self.pages, self.resource, self.day, self.version = pages, resource, day, version
        self.intervals = intervals_of(day)
        self.conflicts: list[Conflict] = []

    def facts(self) -> DayFacts:
        resource = self.resource
        keys = documents_on(self.pages, resource, self.day)
        unit = self._unit([key for key in keys if key[0] == "resource"])
        documents = self._documents([key for key in keys if key[0] != "resource"])
        lmps = self._series("lmp", unit.pnode, contents.lmp) if unit else {}
        reserve_awards = self._series("reserve_award", resource, contents.reserve_award)
        rates = contents.values("deviation_rate", stored) if (stored := self._market_wide("deviation_rate")) else None
        facts = DayFacts(
            resource=resource,
            day=self.day,
            unit=unit,
            offers=documents["offer"],
            logs=documents["dispatch_log"],
            instructions=documents["instruction"],
            meter=self._only(self._series("meter", resource, contents.meter)),
            five_minute_meter=self._five_minute_reads(),
            basepoints=self._only(self._series("basepoint", resource, contents.basepoint)),
            awards=self._only(self._series("da_award", resource, contents.award)),
            rt_lmps=self._only(lmps, "rt"),
            da_lmps=self._only(lmps, "da"),
            mitigated=self._only(self._series("mitigation", resource, bool)),
            reserve_awards=reserve_awards,
            reserve_prices=self._series("reserve_price", unit.reserve_zone, contents.reserve_price)
            if unit and reserve_awards
            else {},
            deviation_rate=rates.rate if rates else None,
            regional_rate=getattr(rates, unit.region) if rates and unit and unit.region else ZERO,
            closed=bool(self._market_wide("day_close")),
            hours_with_award=self._slots_filled(self.pages.get(("da_award", resource, self.day)) or {}, 60),
            others={each.name: self._other(each, unit, documents) for each in _OTHERS},
            refusals=refusals_on(self.pages, resource, unit, self.day),
            conflicts=sorted(self.conflicts, key=lambda conflict: conflict.description),
        )
        facts.conflicts = [each for each in facts.conflicts if each.event_type != "telemetry" or _is_used(facts, each)]
        return facts

    def _other(self, declared: Declaration, unit: Resource | None, documents: dict[str, list[Any]]) -> Any:
        parse = contents.telemetry if declared.name == "telemetry" else partial(contents.values, declared.name)
        if declared.shape == "document":
            return documents[declared.name]
        if declared.shape == "market_wide":
            return [parse(content)] if (content := self._market_wide(declared.name)) else []
        owner = (
            self.resource
            if declared.owner_field == "resource"
            else unit and dict(contents.prices_of(unit))[declared.name]
        )
        return self._series(declared.name, owner, parse) if owner else {}

    def _chosen(self, entry: list[Any]) -> str:
        content: str = entry[min(max(self.version, 0) + 1, len(entry) - 1)]
        return content

    def _note_conflict(
        self, event_type: str, name: str, entry: list[Any], span: range, price: str | None = None
    ) -> None:
        """An empty span is for a fact of the whole market."""
        revision, *versions = entry
        stored = f"{name} {span_text(span) if span else f'for {day_text(self.day)}'}: conflict at revision {revision}"
        text = f"conflict in {name} {eastern_span(span or self.intervals)}: revision {revision} has {_SEVERAL}"
        self.conflicts.append(Conflict(stored, len(versions), span, price, event_type, text))

    def _only(self, series: Series, market: str = "") -> list[Any]:
        return series.get(("", market)) or [None] * len(self.intervals)

    def _series(self, event_type: str, owner: str, parse: Callable[[str], object]) -> Series:
        """A value for each interval, by product and market. Layers of higher precedence are laid last."""
        found: Series = {}
        for name, slots in sorted((self.pages.get((event_type, owner, self.day)) or {}).items()):
            width, market, product = read_layer(name)
            values = found.setdefault((product, market), [None] * len(self.intervals))
            if width == 1 and (stored := _undisputed(slots)):
                if list(slots) == _SLOTS[: len(slots)]:
                    values[: len(slots)] = contents.all_of(parse, stored)
                else:
                    for slot, value in zip(slots, contents.all_of(parse, stored), strict=True):
                        values[_OFFSETS[slot]] = value
                continue
            for slot, content in slots.items():
                offset = _OFFSETS[slot]
                if type(content) is list:
                    entry, content = content, self._chosen(content)
                    if len(entry) > 2:
                        span = self.intervals[offset : offset + width]
                        price = _price_name(event_type, owner, market, product)
                        self._note_conflict(event_type, price or event_type, entry, span, price)
                        if price and self.version == WITHOUT_CONFLICTING_PRICES:
                            values[offset : offset + width] = [None] * width
                            continue
                if content == VOID:
                    continue
                if width == 1:
                    values[offset] = parse(content)
                else:
                    values[offset : offset + width] = [parse(content)] * width
        return found

    def _five_minute_reads(self) -> Container[int]:
        layers = self.pages.get(("meter", self.resource, self.day)) or {}
        if layer_name(60) not in layers:
            # Whatever reads there are, they are five-minute ones.
            return self.intervals
        return self._slots_filled(layers, 5)

    def _slots_filled(self, layers: dict[str, Any], minutes: int) -> set[int]:
        slots = layers.get(layer_name(minutes), {})
        return {self.intervals[int(slot)] for slot, stored in slots.items() if self._chosen(read_entry(stored))}

    def _market_wide(self, event_type: str) -> str:
        entry = only_entry(self.pages, (event_type, "", self.day))
        if len(entry) > 2:
            self._note_conflict(event_type, event_type, entry, range(0))
        return self._chosen(entry)

    def _unit(self, keys: list[PageKey]) -> Resource | None:
        """The latest resource event whose day has come. Its key's part is that day, or "" for always."""
        today = date.fromordinal(self.day).isoformat()
        for key in sorted((key for key in keys if str(key[2]) <= today), reverse=True):
            entry = only_entry(self.pages, key)
            if len(entry) > 2:
                self._note_conflict("resource", "resource", entry, self.intervals)
            if content := self._chosen(entry):
                unit: Resource = contents.document(content)
                return unit
        return None

    def _documents(self, keys: list[PageKey]) -> defaultdict[str, list[Any]]:
        found = defaultdict(list)
        for key in keys:
            if key[0] == OVERFLOW:
                refused = f"offers, logs and instructions past the limit of {MAX_DOCUMENTS:,}"
                text = f"there are {refused} {eastern_span(self.intervals)}"
                self.conflicts.append(Conflict(f"{refused} {span_text(self.intervals)}", 1, self.intervals, text=text))
            event_type, _, name = key
            entry = only_entry(self.pages, key)
            today = [content for content in entry[1:] if content and self.day in contents.days_touched(content)]
            if today and len(entry) > 2:
                spans = [contents.intervals_touched(contents.document(content)) for content in today]
                start = max(min(span.start for span in spans), self.intervals.start)
                span = range(start, min(max(span.stop for span in spans), self.intervals.stop))
                self._note_conflict(event_type, f"{event_type} ({name})", entry, span)
            if (content := self._chosen(entry)) in today:
                found[event_type].append(contents.document(content))
        return found


def _undisputed(slots: dict[str, Any]) -> Collection[str] | None:
    """The contents of the usual layer, which has no conflict or void in it."""
    stored: Collection[str] = slots.values()
    try:
        "".join(stored)  # The quickest way to learn that all are text, and so at revision 0.
    except TypeError:
        stored = [each if type(each) is str else each[1] if len(each) == 2 else VOID for each in slots.values()]
    return stored if all(stored) else None


def _is_used(facts: DayFacts, telemetry: Conflict) -> bool:
    """Telemetry changes nothing in an hour that has all its five-minute meter reads."""
    first = intervals_of(facts.day).start
    start = telemetry.intervals.start - telemetry.intervals.start % PER_HOUR
    hour = range(start, start + PER_HOUR)
    return any(facts.meter[each - first] is None or each not in facts.five_minute_meter for each in hour)


def _price_name(event_type: str, owner: str, market: str, product: str) -> str | None:
    if event_type == "lmp":
        return lmp_name(market, owner)
    return reserve_price_name(product, market, owner) if event_type == "reserve_price" else None
