"""Closing days, by the clock or as a file says, once every source has sent what it had."""

import logging
from collections.abc import Sequence
from functools import partial
from typing import Protocol

import orjson

from backoffice.feeding.clock import MINUTE, midnight
from backoffice.feeding.sender import Sender
from models.calendar import day_text
from models.parsing import read_object
from stream.clients.publishing import Publisher

log = logging.getLogger("trueup")

_MARK = "closed by the clock"


class Source(Protocol):
    def lacks(self, moment: float) -> str | None: ...

    async def run(self) -> None: ...


class Closer:
    def __init__(self, sources: Sequence[Source], first_day: int, after: float | None, sender: Sender) -> None:
        """`after` is in seconds from a day's end. With None, only files close days."""
        self._sources, self._first_day, self._after = sources, first_day, after
        self._sender, self._clock, self._memory = sender, sender.clock, sender.memory
        first, following = self._memory.mark(_MARK) or (first_day, first_day)
        self._next_day: int = max(following, first_day) if first <= first_day else first_day
        # The closes in hand, and when they were found to be due. What the sources had then must be sent first.
        self._held: list[tuple[int, bytes]] = []
        self._days = range(0)
        self._asked: float | None = None
        self._told: str | None = None
        sender.metrics.close_wait.set_function(lambda: max(0, self._clock.now() - self._asked) if self._asked else 0)

    async def run(self) -> None:
        while True:
            await self.step()
            await self._clock.sleep(1)

    async def step(self) -> None:
        now = self._clock.now()
        if self._asked is None or self._asked > now:
            self._held, self._days = await self._sender.read(self._memory.held_closes), self._days_due(now)
            self._asked = self._clock.now() if self._held or self._days else None
        if self._asked is None:
            return
        if reasons := [reason for source in self._sources if (reason := source.lacks(self._asked))]:
            if now - self._asked >= MINUTE and reasons[0] != self._told:
                log.warning("a close is waiting: %s", reasons[0])
                self._told = reasons[0]
            return
        lines = [orjson.dumps({"type": "day_close", "day": day_text(day)}) for day in self._days]
        lines += [line for _, line in self._held]
        await self._sender.do(partial(self._close, lines))
        self._next_day, self._asked, self._told = self._days.stop, None, None
        for event in map(read_object, lines):
            log.info("closed %s", event.get("day") or event.get("month"))

    def _days_due(self, now: float) -> range:
        day = self._next_day
        while self._after is not None and midnight(day + 1) + self._after <= now:
            day += 1
        return range(self._next_day, day)

    async def _close(self, lines: list[bytes], publisher: Publisher) -> None:
        await publisher.publish(lines)
        for number, _ in self._held:
            self._memory.drop_close(number)
        if self._days:
            self._memory.set_mark(_MARK, (self._first_day, self._days.stop))
