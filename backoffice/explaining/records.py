"""The events that a few resources need, picked out of a log of any size, each with where it came from."""

import sqlite3
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from backoffice.files.lines import Lines
from backoffice.files.scratch import Scratch
from backoffice.replaying.log_book import LogBook
from models.errors import TrueupError
from models.fields import read_name
from models.outputs import DailyCredit, Rejected
from models.parsing import RefusedEvent, read_object
from settlement.book import contents
from settlement.book.book import prices_needed
from settlement.book.fact import Fact
from settlement.book.storing import DOCUMENTS, MARKET_WIDE, PRICES, read_fact
from settlement.day import Day
from settlement.rulebook import Rulebook

_name = lru_cache(maxsize=1 << 15, typed=True)(read_name)


class Arrival(NamedTuple):
    # Its place in the order of reading, over all the files.
    position: int
    file: str
    line: int
    text: bytes
    fact: Fact

    @property
    def key(self) -> tuple[object, ...]:
        """What the revisions of one fact share."""
        fact = self.fact
        return fact.type, fact.owner, fact.part, fact.layer, fact.slot


class Batch(NamedTuple):
    file: str
    first_line: int
    first_position: int
    length: int


@dataclass(frozen=True)
class Settled:
    statement: DailyCredit
    day: Day
    # The day's series, and every document of the resource, in the order read.
    arrivals: list[Arrival]


class Records:
    """Prices wait on disk until the end, since the event that names a resource's node may be the last."""

    def __init__(self, resources: Collection[str], refuse: Callable[[Rejected], None]) -> None:
        self._wanted, self._refuse = resources, refuse
        self._db = sqlite3.connect("")
        self._db.execute("CREATE TABLE lines (position INTEGER PRIMARY KEY, kind, owner, file, line, text)")
        self._refused: set[int] = set()
        self.resources: set[str] = set()
        self.batches: list[Batch] = []
        self.end = 0

    def close(self) -> None:
        self._db.close()

    def read(self, logs: Iterable[Lines]) -> None:
        for batch in logs:
            self.batches.append(Batch(batch.file, batch.first_number, self.end + 1, len(batch.lines)))
            self._db.executemany("INSERT INTO lines VALUES (?, ?, ?, ?, ?, ?)", self._kept(batch))
        self._db.execute("CREATE INDEX owners ON lines (kind, owner)")

    def _kept(self, batch: Lines) -> Iterator[tuple[Any, ...]]:
        for number, text in enumerate(batch.lines, batch.first_number):
            self.end += 1
            if not text or text.isspace():
                continue
            try:
                kind, owner = _owner(read_object(text))
            except (KeyError, TypeError, ValueError):
                # It could be anyone's, so it is kept for the book to refuse.
                kind = owner = ""
            if kind == "resource":
                self.resources.add(owner)
                if owner not in self._wanted:
                    continue
            yield self.end, kind, owner, batch.file, number, text

    def arrivals(self, resource: str) -> Iterator[Arrival]:
        """The resource's own events, its prices and the market's events, in the order read."""
        own = ("resource", resource)
        prices = {needed for arrival in self._of([own]) for needed in prices_needed(arrival.fact)}
        return self._of([own, ("", ""), *prices])

    def _of(self, owners: list[tuple[str, str]]) -> Iterator[Arrival]:
        wanted = " OR ".join(["(kind = ? AND owner = ?)"] * len(owners))
        query = f"SELECT position, file, line, text FROM lines WHERE {wanted} ORDER BY position"
        for position, file, line, text in self._db.execute(query, [part for owner in owners for part in owner]):
            try:
                yield Arrival(position, file, line, text, read_fact(text, lambda _: None))
            except RefusedEvent as refusal:
                self._refuse_once(position, Rejected.of(str(refusal), text, file=file, line=line))

    def _refuse_once(self, position: int, rejected: Rejected) -> None:
        if position not in self._refused:
            self._refused.add(position)
            self._refuse(rejected)

    def settle(
        self, resource: str, days: Collection[int], rulebook: Rulebook, up_to: int | None = None
    ) -> Iterator[Settled]:
        """Those of the days that have a statement, from the lines up to a position."""
        kept = []
        with closing(Scratch()) as scratch:
            book = LogBook(scratch)
            for arrival in self.arrivals(resource):
                position, file, line, text, fact = arrival
                if up_to is not None and position > up_to:
                    break
                if reason := book.add(fact):
                    self._refuse_once(position, Rejected.of(reason, text, file=file, line=line))
                if fact.type in DOCUMENTS or fact.part in days:
                    kept.append(arrival)
            for restated in book.settle(rulebook, through=max(days)):
                if restated.day in days and restated.statement:
                    if restated.workings is None:
                        raise TrueupError(f"{resource}: {restated.statement.missing[0]}")
                    todays = [each for each in kept if each.fact.type in DOCUMENTS or each.fact.part == restated.day]
                    yield Settled(restated.statement, restated.workings, todays)

    def days(self, resource: str) -> list[int]:
        """The days with a meter read, an award or a log, for suggesting one."""
        found: set[int] = set()
        for arrival in self._of([("resource", resource)]):
            fact = arrival.fact
            if fact.content and fact.type in ("meter", "da_award"):
                found.add(int(fact.part))
            elif fact.content and fact.type == "dispatch_log":
                found.update(contents.days_touched(fact.content))
        return sorted(found)


def _owner(data: dict[str, Any]) -> tuple[str, str]:
    kind = data["type"]
    if kind in PRICES:
        return kind, _name(data["pnode"] if kind == "lmp" else data.get("zone", "RTO"))
    return ("", "") if kind in MARKET_WIDE else ("resource", _name(data["resource"]))
