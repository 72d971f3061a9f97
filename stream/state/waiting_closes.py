"""The closes that a tracking shard has read, and keeps out of its book until all that came before them is in it."""

import logging
import time
from dataclasses import dataclass, field, replace
from typing import Any

from models.calendar import day_text, month_of
from settlement.book.fact import Fact
from settlement.book.months import PERIOD_CLOSE
from settlement.book.storing import VOID, WAITS_UNTIL
from stream.broker.client import Partition
from stream.monitoring.metrics import Metrics
from stream.state.context import Context
from stream.wire.envelopes import Envelope, open_envelope

log = logging.getLogger("trueup")


@dataclass(eq=False)
class Close:
    fact: Fact
    # Where it was read: for reporting a conflict, and for reading it again after a crash.
    item: list[Any]
    envelope: Envelope
    offset: int
    # The round of the barrier that it waits for.
    round: int
    # Other closes that were sent before it may be read after it. If it follows postings, it waits again, behind them.
    waits_again: bool = True
    since: float = field(default_factory=time.monotonic)

    @property
    def follows_postings(self) -> bool:
        return WAITS_UNTIL[self.fact.type] == "posted"

    def __str__(self) -> str:
        part, named = self.fact.part, month_of if self.fact.type == PERIOD_CLOSE else day_text
        return f"the {self.fact.type} of {named(part) if isinstance(part, int) else part}"


def must_wait(fact: Fact) -> bool:
    """A void does not, or the corrections that follow it would be posted one by one."""
    return fact.type in WAITS_UNTIL and fact.content != VOID


class WaitingCloses:
    def __init__(self, context: Context, source: Partition) -> None:
        self._context, self._source = context, source
        # In the order of their rounds.
        self.closes: list[Close] = []
        # A round that has ended, and where our partition ended after it.
        self._passed, self._end = 0, 0

    def first_offset(self) -> int | None:
        return min((close.offset for close in self.closes), default=None)

    def add(self, fact: Fact, item: list[Any], envelope: Envelope, offset: int) -> None:
        next_round = self._context.barrier.next_round()
        self.closes.append(Close(fact, item, replace(envelope, facts=[]), offset, next_round))

    def remove(self, closes: list[Close]) -> None:
        gone = set(closes)
        self.closes = [close for close in self.closes if close not in gone]

    def withdrawn_by(self, void: Fact) -> list[Close]:
        """Those that the void replaces or conflicts with. With it in the book, they can close nothing."""
        return [close for close in self.closes if close.fact.key == void.key and close.fact.revision <= void.revision]

    async def read_again(self, first_offset: int, position: int) -> None:
        """After a crash. The checkpoint holds only the first one's offset, since the topic holds the rest."""
        kafka = self._context.kafka
        start, end = await kafka.start(self._source), await kafka.end(self._source)
        if not start <= first_offset < end:
            log.error("%s: a close that waited at offset %d was deleted; send it again", self._source, first_offset)
        async for records in kafka.read(self._source, max(start, first_offset), min(position, end)):
            for record in records:
                envelope = open_envelope(self._source, record)
                for fact, item in envelope.unpack():
                    if must_wait(fact):
                        self.add(fact, item, envelope, record.offset)

    async def due(self, position: int) -> list[Close]:
        """Those that may take effect, now that the shard has taken its partition up to `position`."""
        context, barrier = self._context, self._context.barrier
        if not self.closes:
            return []
        if self.closes[0].round > barrier.passed:
            await barrier.poll(context.kafka, context.topics, context.topic_ids, str(self.closes[0]))
        if self._passed < self.closes[0].round <= barrier.passed:
            passed, end = barrier.passed, await context.kafka.end(self._source)
            await context.topic_ids.confirm(context.kafka, [self._source.topic])
            self._passed, self._end = passed, end
        if position < self._end:
            return []
        due = [close for close in self.closes if close.round <= self._passed]
        if again := [close for close in due if close.follows_postings and close.waits_again]:
            self.remove(again)
            self.closes += [replace(close, round=barrier.next_round(), waits_again=False) for close in again]
        return [close for close in due if close not in again]

    def waiting_for(self, position: int) -> dict[Partition, int]:
        """How many records of each partition the first close still waits for."""
        if not self.closes:
            return {}
        if self.closes[0].round > self._passed:
            return self._context.barrier.waiting_for
        return {self._source: self._end - position} if position < self._end else {}


def measure_closes(metrics: Metrics, shards: list[tuple[WaitingCloses, int]]) -> None:
    """Each with its shard's position. Every shard has its own copy of a close."""
    closes = [close for waiting, _ in shards for close in waiting.closes]
    metrics.closes.set(len({close.fact for close in closes}))
    metrics.close_wait.set(max((time.monotonic() - close.since for close in closes), default=0))
    metrics.close_waits_for.clear()
    for waiting, position in shards:
        for place, count in waiting.waiting_for(position).items():
            metrics.close_waits_for.labels(*place).set(count)
