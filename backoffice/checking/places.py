"""Finding the file and row of the events that a list speaks of, by reading the inputs a second time.

The first reading leaves its lines in the scratch database, since a pipe cannot be read twice. Memory goes only to what
is sought.
"""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from backoffice.checking.by_day import ByDay
from backoffice.checking.entries import Place
from backoffice.files.lines import Lines
from backoffice.files.scratch import Scratch
from models.calendar import day_of, intervals_of
from models.parsing import RefusedEvent
from settlement.book import contents
from settlement.book.fact import Fact, read_layer
from settlement.book.pages import Pages
from settlement.book.revisions import difference, read_entry
from settlement.book.storing import DOCUMENTS, MARKET_WIDE, PRICES, read_fact

_LINES = "lines"
_ALWAYS = range(1 << 62)


@dataclass
class FirstEvent:
    """The earliest event in force of a type, for a unit, in a span; or with `part`, that one document."""

    # With None, it is of any type, and `resource` may be a node or a zone.
    event_type: str | None
    resource: str
    span: range = _ALWAYS
    part: int | str | None = None
    places: tuple[Place, ...] = ()
    _start: int = field(default=_ALWAYS.stop, init=False)

    def consider(self, fact: Fact, span: range, place: Place, pages: Pages) -> None:
        start = max(span.start, self.span.start)
        is_earlier = start < min(span.stop, self.span.stop, self._start)
        if is_earlier and self.part in (None, fact.part) and _is_in_force(fact, pages):
            self._start, self.places = start, (place,)


@dataclass
class Conflict:
    """The events that share a key and a revision."""

    # One of them.
    fact: Fact
    # The first place of each content.
    versions: dict[str, Place] = field(default_factory=dict)

    def difference(self) -> str:
        """Between the events at its first two places."""
        if len(self.versions) < 2:
            return ""
        one, other, *_ = self.versions
        return difference(self.fact.type, one, other, "in the first", "in the second")

    def spans(self) -> list[range]:
        facts = (self.fact._replace(content=content) for content in self.versions)
        return [_span(fact) for fact in facts if fact.content or fact.type not in DOCUMENTS]


def kept(scratch: Scratch, logs: Iterable[Lines]) -> Iterator[Lines]:
    for number, batch in enumerate(logs):
        heading = json.dumps([batch.file, batch.first_number]).encode()
        scratch.keep_latest(_LINES, f"{number:015}", "", b"\n".join([heading, *batch.lines]))
        yield batch


def locate(scratch: Scratch, pages: Pages, sought: list[FirstEvent], conflicts: list[Conflict]) -> None:
    if not sought and not conflicts:
        return
    by_unit: ByDay[FirstEvent] = ByDay()
    for each in sought:
        days = () if each.span == _ALWAYS else range(day_of(each.span.start), day_of(each.span.stop - 1) + 1)
        for day in days or [None]:
            by_unit.add((each.event_type, "" if each.event_type in MARKET_WIDE else each.resource), day, each)
    event_types = {each.event_type for each in sought}
    by_key = {(each.fact.key, each.fact.revision): each for each in conflicts}
    for fact, place in _facts(scratch):
        if conflict := by_key.get((fact.key, fact.revision)):
            conflict.versions.setdefault(fact.content, place)
        units = units_of(fact, pages) if fact.type in event_types else []
        for key in ((None, fact.owner), *((fact.type, unit) for unit in units)):
            if fact.content and (seeking := list(by_unit.near(key, fact))):
                span = _span(fact)
                for each in seeking:
                    each.consider(fact, span, place, pages)


def units_of(fact: Fact, pages: Pages) -> list[str]:
    """Those that it bears on. For a fact of the whole market, the one name is empty."""
    return (pages.get(("users", fact.owner, fact.type)) or []) if fact.type in PRICES else [fact.owner]


def _facts(scratch: Scratch) -> Iterator[tuple[Fact, Place]]:
    for stored in scratch.in_order(_LINES):
        heading, *lines = stored.split(b"\n")
        file, first_number = json.loads(heading)
        for number, line in enumerate(lines, first_number):
            try:
                yield read_fact(line, lambda _: None), Place(file, number)
            except RefusedEvent:
                continue


def _span(fact: Fact) -> range:
    if fact.type == "resource":
        unit = contents.document(fact.content)
        return range(intervals_of(unit.from_day.toordinal()).start, _ALWAYS.stop) if unit.from_day else _ALWAYS
    if fact.type in DOCUMENTS:
        return contents.intervals_touched(contents.document(fact.content))
    day = intervals_of(int(fact.part))
    if fact.type in MARKET_WIDE:
        return day
    start = day.start + int(fact.slot)
    return range(start, start + read_layer(fact.layer).intervals)


def _is_in_force(fact: Fact, pages: Pages) -> bool:
    stored = (pages.peek(fact.page) or {}).get(fact.layer, {}).get(fact.slot)
    return stored is not None and read_entry(stored)[0] == fact.revision
