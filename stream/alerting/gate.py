"""Holding a new alert back until all that had been published is in the book, since that may close or mend its day."""

import time
from dataclasses import dataclass
from typing import Generic, TypeVar

from stream.broker.client import Partition
from stream.state.context import Context

T = TypeVar("T")

# An input that never pauses holds a past day's alert for this many times the pause.
_LONGEST_WAIT = 30


@dataclass
class _Ticket:
    pause: float
    since: float
    # The round of the barrier that it waits for, once the input has paused.
    round: int | None = None
    # Where our partition ended after that round.
    end: int | None = None


class Gate(Generic[T]):
    def __init__(self, context: Context, source: Partition) -> None:
        self._context, self._source = context, source
        self.waiting: dict[T, _Ticket] = {}
        self._last_round = 0

    def add(self, what: T, pause: float) -> None:
        if what not in self.waiting:
            self.waiting[what] = _Ticket(pause, time.monotonic())

    def is_busy(self) -> bool:
        return bool(self.waiting) or self._last_round > self._context.barrier.passed

    async def passed(self, position: int) -> list[T]:
        """They stay until they are removed from `waiting`."""
        context, barrier, now = self._context, self._context.barrier, time.monotonic()
        paused = 0 if context.behind else now - context.last_taken
        for ticket in self.waiting.values():
            if ticket.round is None and (paused >= ticket.pause or now - ticket.since >= _LONGEST_WAIT * ticket.pause):
                ticket.round = self._last_round = barrier.next_round()
        if self._last_round > barrier.passed:
            await barrier.poll(context.kafka, context.topics, context.topic_ids, "a new alert")
        rounds, tickets = barrier.passed, self.waiting.values()
        if ended := [each for each in tickets if each.end is None and each.round and each.round <= rounds]:
            end = await context.kafka.end(self._source)
            for ticket in ended:
                ticket.end = end
        return [what for what, ticket in self.waiting.items() if ticket.end is not None and ticket.end <= position]
