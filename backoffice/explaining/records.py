"""The events that a few resources need, picked out of a log of any size, each with where it came from."""

import sqlite3
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import PurePath
from typing import Any, NamedTuple

from backoffice.files.lines import Lines
from backoffice.files.scratch import Scratch
from backoffice.importing.rows.known_names import Twins
from backoffice.replaying.log_book import LogBook, rejected_line
from models.errors import TrueupError
from models.events import DECLARED, GIVE_STATEMENTS
from models.fields import read_name
from models.outputs import DailyCredit, Rejected
from models.parsing import RefusedEvent, read_object
from settlement.book import contents
from settlement.book.book import prices_needed
from settlement.book.fact import Fact
from settlement.book.refusals import routed_as
from settlement.book.refused_lines import holds_of, read_refused
from settlement.book.storing import DOCUMENTS, MARKET_WIDE, PRICES, read_fact
from settlement.day import Day
from settlement.rulebook import Rulebook

_name = lru_cache(maxsize=1 << 15, typed=True)(read_name)

# A kind of owner, and its name.
_Owner = tuple[str, str]
_EVERYONE: _Owner = ("", "")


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


class RefusedLine(NamedTuple):
    position: int
    text: bytes
    rejected: Rejected
    # Those for the resource that was asked for, its prices and the market.
    holds: list[Fact]

    @property
    def place(self) -> str:
        return f"{PurePath(str(self.rejected.file)).name}:{self.rejected.line}"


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
    # The lines behind the statement's findings of refused events.
    refused: Sequence[RefusedLine] = ()
    # Like `arrivals`, under names that differ from the resource's only in case or spacing.
    under_twins: Sequence[Arrival] = ()


class Records:
    """Prices wait on disk until the end, since the event that names a resource's node may be the last."""

    def __init__(self, resources: Collection[str], refuse: Callable[[Rejected], None]) -> None:
        self._wanted, self._refuse = resources, refuse
        self._meant_by = cache(Twins(resources).meant_by)
        self._db = sqlite3.connect("")
        self._db.execute("CREATE TABLE lines (position, kind, owner, file, line, text)")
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
            for kind, owner in _owners(text):
                if kind == "resource":
                    self.resources.add(owner)
                    if self._meant_by(owner) not in self._wanted:
                        continue
                yield self.end, kind, owner, batch.file, number, text

    def arrivals(self, resource: str) -> Iterator[Arrival]:
        """The resource's own events, its prices and the market's events, in the order read."""
        return (each for each in self.lines(resource) if isinstance(each, Arrival))

    def lines(self, resource: str) -> Iterator[Arrival | RefusedLine]:
        """Its arrivals, and the refused lines that may have been meant as such."""
        prices = {needed for arrival in self._own(resource) for needed in prices_needed(arrival.fact)}
        return self._of([("resource", resource), _EVERYONE, *prices])

    def _own(self, resource: str) -> Iterator[Arrival]:
        return (each for each in self._of([("resource", resource)]) if isinstance(each, Arrival))

    def _of(self, owners: list[_Owner]) -> Iterator[Arrival | RefusedLine]:
        wanted = " OR ".join(["(kind = ? AND owner = ?)"] * len(owners))
        # A table's bad row is stored once for each of its owners.
        query = f"SELECT position, file, line, text FROM lines WHERE {wanted} GROUP BY position ORDER BY position"
        for position, file, line, text in self._db.execute(query, [part for owner in owners for part in owner]):
            try:
                yield Arrival(position, file, line, text, read_fact(text, lambda _: None))
            except RefusedEvent as refusal:
                rejected = rejected_line(str(refusal), text, file, line)
                self._refuse_once(position, rejected)
                _, meant = read_refused(text, str(refusal))
                holds = [hold for hold in holds_of(meant) if _owner(routed_as(hold), hold.owner) in owners]
                yield RefusedLine(position, text, rejected, holds)

    def _refuse_once(self, position: int, rejected: Rejected) -> None:
        if position not in self._refused:
            self._refused.add(position)
            self._refuse(rejected)

    def settle(
        self, resource: str, days: Collection[int], rulebook: Rulebook, up_to: int | None = None
    ) -> Iterator[Settled]:
        """Those of the days that have a statement, from the lines up to a position."""
        kept, refused = [], []
        twins = sorted(name for name in self.resources if name != resource and self._meant_by(name) == resource)
        under_twins = [each for name in twins for each in self._own(name) if up_to is None or each.position <= up_to]
        with closing(Scratch()) as scratch:
            book = LogBook(scratch)
            for entry in self.lines(resource):
                if up_to is not None and entry.position > up_to:
                    break
                if isinstance(entry, RefusedLine):
                    refused.append(entry)
                    for hold in entry.holds:
                        book.add(hold)
                    continue
                position, file, line, text, fact = entry
                if reason := book.add(fact):
                    self._refuse_once(position, rejected_line(reason, text, file, line))
                if fact.type in DOCUMENTS or fact.part in days:
                    kept.append(entry)
            for restated in book.settle(rulebook, through=max(days)):
                if restated.day in days and (statement := restated.statement):
                    if restated.workings is None:
                        raise TrueupError(f"{resource}: {statement.missing[0]}")
                    todays, strays = (_for_day(each, restated.day) for each in (kept, under_twins))
                    named = {finding.refusal for finding in statement.findings}
                    behind = [each for each in refused if each.rejected.id in named]
                    yield Settled(statement, restated.workings, todays, behind, strays)

    def days(self, resource: str) -> list[int]:
        """The days with a log or another fact that gives a statement, for suggesting one."""
        found: set[int] = set()
        for arrival in self._own(resource):
            fact = arrival.fact
            if fact.content and fact.type in GIVE_STATEMENTS:
                found.add(int(fact.part))
            elif fact.content and fact.type == "dispatch_log":
                found.update(contents.days_touched(fact.content))
        return sorted(found)


def _for_day(arrivals: list[Arrival], day: int) -> list[Arrival]:
    return [each for each in arrivals if each.fact.type in DOCUMENTS or each.fact.part == day]


def _owners(text: bytes) -> Collection[_Owner]:
    try:
        data = read_object(text)
        declared = DECLARED[data["type"]]
        if not (field := declared.owner_field):
            return [_EVERYONE]
        name = data[field] if field in data else declared.key.model_fields[field].default
        return [_owner(declared.name, _name(name))]
    except (KeyError, TypeError, ValueError):
        # It will be refused. If we cannot tell whose it was, it could be anyone's.
        _, meant = read_refused(text, "")
        return {_owner(each.event_type, each.owner) for each in meant} or [_EVERYONE]


def _owner(event_type: str, name: str) -> _Owner:
    if event_type in MARKET_WIDE:
        return _EVERYONE
    return (event_type if event_type in PRICES else "resource"), name
