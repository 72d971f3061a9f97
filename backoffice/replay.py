"""Settling log files with no broker."""

from collections.abc import Callable, Iterable, Iterator

import orjson

from backoffice.logs import Lines
from backoffice.results import DAILY, INTERVALS, Results
from backoffice.scratch import Scratch
from models.calendar import day_text
from models.outputs import Rejected
from models.parsing import RefusedEvent
from settlement.book.book import Book
from settlement.book.contents import LAST_DAY
from settlement.book.filing import Fact, read_fact
from settlement.book.ledger import post
from settlement.book.pages import Pages
from settlement.book.restating import Restated, restate
from settlement.rulebook import Rulebook

# How much is held in memory before it goes to the scratch database.
_FACTS_HELD = 400_000
_DAYS_HELD = 200


class LogBook(Book):
    """A book that is filled from log files and kept in a scratch database."""

    def __init__(self, scratch: Scratch) -> None:
        super().__init__(Pages(scratch.load_page))
        self._scratch = scratch
        self.events = 0

    def read(
        self, logs: Iterable[Lines], refuse: Callable[[Rejected], None], warn: Callable[[str], None]
    ) -> Iterator[Fact]:
        """File every line, pausing to yield each day_close."""
        warned: set[str] = set()
        unsaved = 0

        def warn_once(warning: str) -> None:
            if warning not in warned and len(warned) < 100:
                warned.add(warning)
                warn(f"{file}, line {number}: {warning}")

        for file, first_number, lines in logs:
            for number, line in enumerate(lines, first_number):
                if not line or line.isspace():
                    continue
                self.events += 1
                try:
                    fact = read_fact(line, warn_once)
                except RefusedEvent as refusal:
                    refuse(Rejected.of(str(refusal), line, file=file, line=number))
                    continue
                if reason := self.add(fact):
                    refuse(Rejected.of(reason, line, file=file, line=number))
                if fact.type == "day_close":
                    yield fact
            unsaved += len(lines)
            if unsaved > _FACTS_HELD:
                self.save()
                unsaved = 0

    def settle(self, rulebook: Rulebook, through: int = LAST_DAY, intervals: bool = False) -> Iterator[Restated]:
        count = 0
        for count, restated in enumerate(restate(self, rulebook, through, intervals), 1):
            yield restated
            if count % _DAYS_HELD == 0:
                self.save()
        if count:
            self.save()

    def save(self) -> None:
        self.stale()
        self._scratch.save_pages(self.pages.take_changes())


def replay(
    logs: Iterable[Lines],
    rulebook: Rulebook,
    results: Results,
    warn: Callable[[str], None],
    settling: Callable[[int, int], None] = lambda done, total: None,
) -> int:
    """Post at each day_close and at the end. Returns the number of events; `settling` is told of progress."""
    book = LogBook(results.scratch)

    def settle(through: int) -> None:
        total = sum(day <= through for days in book.stale().values() for day in days)
        for done, restated in enumerate(book.settle(rulebook, through, intervals=True), 1):
            _record(book, restated, results)
            settling(done, max(done, total))

    last_closed = 0
    for close in book.read(logs, results.add_rejected, warn):
        last_closed = max(last_closed, int(close.part))
        settle(last_closed)
    settle(LAST_DAY)
    return book.events


def _record(book: Book, restated: Restated, results: Results) -> None:
    resource, statement = restated.resource, restated.statement
    daily = statement.model_dump_json().encode() + b"\n" if statement else b""
    intervals = b"".join([orjson.dumps(record, option=orjson.OPT_APPEND_NEWLINE) for record in restated.intervals])
    results.scratch.keep_latest(DAILY, resource, day_text(restated.day), daily)
    results.scratch.keep_latest(INTERVALS, resource, day_text(restated.day), intervals)
    for posting in post(book.pages, resource, restated.day, statement):
        results.add_posting(posting.model_dump_json().encode())
