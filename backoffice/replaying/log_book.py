"""A book that is filled from log files and kept in a scratch database."""

from collections.abc import Callable, Iterable, Iterator
from itertools import count, repeat
from typing import Any, NamedTuple, Protocol

from backoffice.files.lines import Lines
from backoffice.files.scratch import Scratch
from backoffice.importing.first_places import FirstPlaces
from backoffice.importing.near_twins import note_document, note_series
from backoffice.output.console import InputWarning
from backoffice.replaying.plain_lines import OF_A_RESOURCE, PlainLines
from models.outputs import Rejected
from models.parsing import BAD_ROW, RefusedEvent, SeenWarnings, read_object, read_objects
from settlement.book.book import Book
from settlement.book.contents import LAST_DAY
from settlement.book.fact import Fact
from settlement.book.months import PERIOD_CLOSE, closes_or_reopens
from settlement.book.pages import Pages
from settlement.book.quick_storing import quick_fact
from settlement.book.refused_lines import holds_of, loosely_read, read_refused
from settlement.book.restating import Restated, restate
from settlement.book.revisions import rival_of
from settlement.book.standing import Awaited, awaited_by, described
from settlement.book.storing import DOCUMENTS, fact_from
from settlement.rulebook import Rulebook

# How much is held in memory before it goes to the scratch database.
_FACTS_HELD = 1_000_000
_DAYS_HELD = 1500
# A closed day stays a little longer: the log may be about to end, or to correct it.
_FACTS_AFTER_A_CLOSE = 20_000

# Few enough to stay in the processor's cache once parsed.
_LINES_AT_ONCE = 200

# A line's number, its bytes, and its object if it has been parsed.
_Parsed = tuple[int, bytes, dict[str, Any] | None]


class LineWarning(NamedTuple):
    file: str
    line: int
    text: str

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}: {self.text}"


class PageStore(Protocol):
    def load_page(self, key: bytes) -> bytes | None: ...
    def save_pages(self, pages: Iterable[tuple[bytes, bytes]]) -> None: ...


class LogBook(Book):
    """With several `shares`, it keeps one share of the resources. Share 0 reports the lines that are no resource's."""

    # For a book that lasts: it sees each valid line, and gives the fact and the line to store in their place.
    _take_in: Callable[[Fact, bytes, str, int], tuple[Fact, bytes]] | None = None
    # And each invalid line with its reason, likewise.
    _take_in_refused: Callable[[bytes, str, str, int], tuple[bytes, str]] | None = None

    def __init__(self, scratch: Scratch, share: int = 0, shares: int = 1, store: PageStore | None = None) -> None:
        self._store = store or scratch
        super().__init__(Pages(self._store.load_page))
        self._scratch, self._share, self._shares = scratch, share, shares
        self._places = FirstPlaces(scratch)
        self._plain = PlainLines(self.pages, share, shares)
        self.events = 0
        self._save_at_event = _FACTS_HELD
        self._days_held = 0
        # What would mend the line that `refuse` is being called for.
        self.last_awaited: list[Awaited] = []

    def read(
        self,
        logs: Iterable[Lines],
        refuse: Callable[[Rejected], None],
        warn: Callable[[str], None],
        keep_warning: Callable[[LineWarning], None] | None = None,
        before_period_close: Callable[[Fact], None] = lambda _: None,
    ) -> Iterator[Fact]:
        """Store every line, pausing to yield each day_close. `keep_warning` takes the place of `warn`."""
        warned = SeenWarnings()
        share, shares, add, note_place = self._share, self._shares, self.add, self._places.note
        take_in, share_of = self._take_in, self._plain.share_of

        def warn_once(warning: str) -> None:
            if not warned.is_new(warning):
                return
            if keep_warning:
                keep_warning(LineWarning(file, number, warning))
            else:
                warn(InputWarning.of("misspelt_field", warning, file, number))

        for file, first_number, lines in _in_small_batches(logs):
            objects = read_objects(lines)
            rest: Iterable[_Parsed] = zip(count(first_number), lines, objects or repeat(None))
            if objects and not take_in:
                rest = self._store_plain(file, zip(count(first_number), lines, objects))
            for number, line, data in rest:
                if data is None and (not line or line.isspace()):
                    continue
                self.events += 1
                reporter, fact = 0, None
                try:
                    if data is None:
                        data = read_object(line)
                    if shares > 1 and data.get("type") in OF_A_RESOURCE:
                        reporter = share_of[str(data.get("resource"))]
                        if reporter != share:
                            continue
                    fact = quick_fact(data) or fact_from(data, warn_once)
                    if take_in:
                        fact, line = take_in(fact, line, file, number)
                    else:
                        note_place(fact, file, number)
                    if fact.type == PERIOD_CLOSE and closes_or_reopens(self.pages, fact):
                        before_period_close(fact)
                    reason = add(fact)
                except RefusedEvent as refusal:
                    reason = str(refusal)
                    if self._take_in_refused and fact is None:
                        line, reason = self._take_in_refused(line, reason, file, number)
                    for hold in holds_of(read_refused(line, reason)[1]):
                        add(hold)
                if reason:
                    awaited = awaited_by(line, reason)
                    # Only the share that keeps a resource's facts can say whether its refusal is mended.
                    if awaited and awaited[0].event_type in OF_A_RESOURCE and not reporter:
                        reporter = share_of[awaited[0].owner]
                    if reporter == share:
                        self.last_awaited = awaited
                        refuse(self._refusal(reason, line, file, number, fact))
                if fact and fact.type in DOCUMENTS:
                    note_document(self._scratch, self.pages, fact.page)
                elif fact and fact.type == "day_close":
                    yield fact
            if self.events > self._save_at_event:
                self.save()

    def _store_plain(self, file: str, parsed: Iterable[tuple[int, bytes, dict[str, Any]]]) -> Iterator[_Parsed]:
        """Yields each line that does more than fill a new slot, in its turn."""
        lines = iter(parsed)
        while True:
            done, facts, numbers, other = self._plain.store(lines)
            self.events += done
            if facts:
                self._places.note_all(facts, file, numbers)
            if other is None:
                return
            yield other

    def _refusal(self, reason: str, line: bytes, file: str, number: int, fact: Fact | None) -> Rejected:
        """A conflict names the earlier event's place. Its id is made first, and so does not depend on that."""
        rejected = rejected_line(reason, line, file, number)
        rival = rival_of(self.pages, fact) if fact else None
        if not (rival and (place := self._place_of(rival))):
            return rejected
        return rejected.model_copy(update={"reason": f"{rejected.reason}. The earlier one is at {place}"})

    def _place_of(self, fact: Fact) -> str | None:
        place = self._places.of(fact)
        return place and "{}, line {}".format(*place)

    def settle(
        self, rulebook: Rulebook, through: int = LAST_DAY, intervals: bool = False, lines: bool = False
    ) -> Iterator[Restated]:
        for restated in restate(self, rulebook, through, intervals, lines):
            yield restated
            self._days_held += 1
            self._save_at_event = min(self._save_at_event, self.events + _FACTS_AFTER_A_CLOSE)
            if self._days_held >= _DAYS_HELD:
                self.save()

    def stale(self) -> dict[str, set[int]]:
        note_series(self._scratch, self.pages)
        self._plain.forget_layers()
        return super().stale()

    def save(self) -> None:
        self._save_at_event, self._days_held = self.events + _FACTS_HELD, 0
        self.stale()
        self._store.save_pages(self.pages.take_changes())


def rejected_line(reason: str, line: bytes, file: str, number: int) -> Rejected:
    """A line that stands for a table's bad row is reported as that row."""
    row = loosely_read(line)
    place = row.get("file"), row.get("row"), row.get("original")
    if row.get("type") == BAD_ROW and tuple(map(type, place)) == (str, int, str):
        original = row["original"].encode(errors="replace")
        return described(Rejected.of(reason, original, file=row["file"], line=row["row"]), line)
    return described(Rejected.of(reason, line, file=file, line=number), line)


def _in_small_batches(logs: Iterable[Lines]) -> Iterator[Lines]:
    for file, first_number, lines in logs:
        for start in range(0, len(lines), _LINES_AT_ONCE):
            yield Lines(file, first_number + start, lines[start : start + _LINES_AT_ONCE])
