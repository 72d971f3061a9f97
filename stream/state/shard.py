"""The work of one agent on one partition: taking its records in order, once each, through any trouble.

Faust drops and acknowledges records around a rebalance, so a shard keeps its own position. If what Faust delivers
does not start there, the shard fetches the difference itself.
"""

import asyncio
import logging
import time
from abc import ABC, abstractmethod
from collections import deque
from contextlib import suppress

from aiokafka import errors

from models.errors import TrueupError
from stream.broker.client import BROKER_ERRORS, Partition, Record, describe
from stream.broker.trouble import PartitionAway
from stream.state.context import Context
from stream.state.tables.changelog import Disturbed

log = logging.getLogger("trueup")

_BATCH_BYTES = 4 << 20
# How long a shard that knows of more records waits for Faust to deliver them.
_PATIENCE_SECONDS = 1.0
# How long a shard may let delivered records gather into one batch.
_GATHERING_SECONDS = 5.0


class Shard(ABC):
    def __init__(self, context: Context, source: Partition) -> None:
        self.context, self.source = context, source
        # The next offset to take. All before it has had its effect made durable.
        self.position = 0
        self.is_open = False
        self._inbox: deque[Record] = deque()
        self._inbox_bytes = 0
        self._woken, self._has_room = asyncio.Event(), asyncio.Event()
        # When to stop waiting for Faust, and fetch. None while we are not waiting for it.
        self._delivery_due: float | None = None
        self._gathering_since = 0.0
        self._stopping = False
        self._work_name = f"the work from {source}"

    @abstractmethod
    async def open(self) -> None:
        """Recover, and set `position`. Called at the start and after any trouble."""

    @abstractmethod
    async def take(self, records: list[Record], next_offset: int) -> None:
        """Make the records' effects durable."""

    async def other_work(self) -> bool:
        """Do one piece of whatever else is due. Returns whether there was any."""
        return False

    def progress(self) -> dict[Partition, int]:
        """The offsets to commit to the consumer group."""
        return {self.source: self.position}

    def watched(self) -> list[Partition]:
        return [self.source]

    def rests_on(self) -> list[str]:
        """The topics that must still be the same ones when records are taken."""
        return [self.source.topic]

    def expects_more(self) -> bool:
        """Whether more records are sure to follow soon, and are cheaper taken together with those in hand."""
        return False

    async def deliver(self, record: Record) -> None:
        """Called by the agent. Waits while the shard is busy, so that Faust stops fetching."""
        while self._inbox_bytes > _BATCH_BYTES and not self._stopping:
            self._has_room.clear()
            await self._has_room.wait()
        # Once the shard has ended, nothing would take its partition out of `behind` again.
        if record.offset >= self.position and not self._stopping:
            if not self._inbox:
                self._gathering_since = time.monotonic()
            self._inbox.append(record)
            self._inbox_bytes += _size(record)
            self.context.behind.add(self.source)
            self._woken.set()

    def stop(self) -> None:
        """End after the piece of work in hand."""
        self._stopping = True
        self._woken.set()
        self._has_room.set()

    async def run(self) -> None:
        self.context.behind.add(self.source)
        try:
            while not self._stopping:
                try:
                    await self._work()
                except Disturbed:
                    log.info("%s: another worker wrote to its state; recovering", self.source)
                except BROKER_ERRORS as error:
                    waited = error.waited if isinstance(error, PartitionAway) else 0
                    self.context.metrics.stalls.note(self._work_name, describe(error), waited)
                finally:
                    self.is_open = False
                if not self._stopping:
                    await asyncio.sleep(1)
        finally:
            self.context.behind.discard(self.source)
            self.context.metrics.stalls.drop(self._work_name)

    async def _work(self) -> None:
        """Recover, then take turns at records and other work. Sleep only when neither is ready."""
        await self._recover()
        while not self._stopping:
            await self._gather()
            await self.context.assigned.wait()
            # Cleared first, so that a record delivered during this turn cuts the sleep short.
            self._woken.clear()
            await self._take_next_records()
            is_behind = self._report_if_behind()
            did_other_work = await self.other_work()
            # Whatever failed has been done again by now, in recovering or in this turn.
            self.context.metrics.stalls.end(self._work_name)
            must_fetch = is_behind and self._delivery_is_overdue()
            if not (did_other_work or self._inbox or must_fetch or self._stopping):
                await self._sleep_until_woken()

    async def _recover(self) -> None:
        await self.context.assigned.wait()
        await self.open()
        await self._check_nothing_lost()
        self.is_open = True
        # What was there before we came is fetched at once.
        self._delivery_due = time.monotonic()

    async def _gather(self) -> None:
        until = self._gathering_since + _GATHERING_SECONDS
        while 0 < self._inbox_bytes <= _BATCH_BYTES and self.expects_more():
            if self._stopping or time.monotonic() > until:
                return
            await asyncio.sleep(0.02)

    async def _take_next_records(self) -> None:
        """Take what Faust has delivered, or fetch what it has skipped or is late with."""
        if records := self._from_inbox():
            self._delivery_due = None
            await self._advance(records, records[-1].offset + 1)
        elif self._inbox:
            # Faust has skipped the records between our position and these.
            await self._fetch()
        elif not self._broker_has_more():
            self._delivery_due = None
        elif self._delivery_due is None:
            self._delivery_due = time.monotonic() + _PATIENCE_SECONDS
        elif self._delivery_is_overdue():
            await self._fetch()

    def _broker_has_more(self) -> bool:
        return self.context.reached.get(self.source, 0) > self.position

    def _delivery_is_overdue(self) -> bool:
        return self._delivery_due is not None and time.monotonic() >= self._delivery_due

    def _report_if_behind(self) -> bool:
        """Returns whether records are waiting. Tracking puts off settling while any shard has some."""
        is_behind = bool(self._inbox) or self._broker_has_more()
        if is_behind:
            self.context.behind.add(self.source)
        else:
            self.context.behind.discard(self.source)
        return is_behind

    async def _sleep_until_woken(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(self.idle_seconds()):
                await self._woken.wait()

    def idle_seconds(self) -> float:
        return _PATIENCE_SECONDS

    async def _advance(self, records: list[Record], next_offset: int) -> None:
        await self.context.topic_ids.confirm(self.context.kafka, self.rests_on())
        await self.take(records, next_offset)
        self.position = next_offset
        self.context.last_taken = time.monotonic()

    def _from_inbox(self) -> list[Record]:
        """The delivered records that follow on from `position` with no gap."""
        records: list[Record] = []
        while self._inbox and self._inbox[0].offset <= self.position + len(records):
            record = self._inbox.popleft()
            self._inbox_bytes -= _size(record)
            if record.offset == self.position + len(records):
                records.append(record)
        self._has_room.set()
        return records

    async def _fetch(self) -> None:
        try:
            records, next_offset, end = await self.context.kafka.fetch(self.source, self.position)
        except errors.OffsetOutOfRangeError:
            await self._check_nothing_lost()
            return
        self.context.reached[self.source] = max(end, self.context.reached.get(self.source, 0))
        if next_offset == self.position:
            # A producer's transaction is still open.
            await asyncio.sleep(0.2)
            return
        # A compressed fetch can unpack to many times its size.
        batch: list[Record] = []
        size = 0
        for record in records:
            batch.append(record)
            size += _size(record)
            if size > _BATCH_BYTES:
                await self._advance(batch, record.offset + 1)
                batch, size = [], 0
        if self.position < next_offset:
            await self._advance(batch, next_offset)

    async def _check_nothing_lost(self) -> None:
        kafka = self.context.kafka
        start, end = await kafka.start(self.source), await kafka.end(self.source)
        self.context.reached[self.source] = end
        accepted = self.context.may_have_lost_records(self.source)
        if start <= self.position <= end:
            return
        await self.context.topic_ids.confirm(kafka, [self.source.topic])
        if self.position < start:
            problem = f"offsets {self.position} to {start - 1} were deleted, by retention or by hand, and never read"
        else:
            problem = f"ends at offset {end}, but {self.position} records were read: it was cut short or made anew"
        if not accepted:
            raise TrueupError(
                f"{self.source}: {problem}. Credits could be wrong without them, so the worker has stopped. "
                "Publish those events again, then start once with --accept-lost-records."
            )
        log.warning("%s: %s; going on from offset %d", self.source, problem, start)
        await self._advance([], start)


def _size(record: Record) -> int:
    return len(record.value or b"") + 200
