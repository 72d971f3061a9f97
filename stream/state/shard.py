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
from stream.state.changelog import Disturbed
from stream.state.context import Context

log = logging.getLogger("trueup")

_BATCH_BYTES = 4 << 20
# How long a shard that knows of more records waits for Faust to deliver them.
_PATIENCE_SECONDS = 1.0


class Shard(ABC):
    def __init__(self, context: Context, source: Partition) -> None:
        self.context, self.source = context, source
        # The next offset to take. All before it has had its effect made durable.
        self.position = 0
        self.is_open = False
        self._inbox: deque[Record] = deque()
        self._inbox_bytes = 0
        self._woken, self._has_room = asyncio.Event(), asyncio.Event()
        self._stopping = False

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

    async def deliver(self, record: Record) -> None:
        """Called by the agent. Waits while the shard is busy, so that Faust stops fetching."""
        while self._inbox_bytes > _BATCH_BYTES and not self._stopping:
            self._has_room.clear()
            await self._has_room.wait()
        if record.offset >= self.position:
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
                    if _is_lasting(error):
                        raise TrueupError(f"{self.source}: the broker refused: {describe(error)}") from None
                    log.info("%s: %s; trying again", self.source, describe(error))
                finally:
                    self.is_open = False
                if not self._stopping:
                    await asyncio.sleep(1)
        finally:
            self.context.behind.discard(self.source)

    async def _work(self) -> None:
        await self.context.assigned.wait()
        await self.open()
        await self._check_nothing_lost()
        self.is_open = True
        clock = asyncio.get_running_loop().time
        # What was there before we came is fetched at once.
        waiting_since: float | None = clock() - _PATIENCE_SECONDS
        while not self._stopping:
            await self.context.assigned.wait()
            self._woken.clear()
            records = self._from_inbox()
            more = self.context.reached.get(self.source, 0) > self.position
            if records:
                waiting_since = None
                await self._advance(records, records[-1].offset + 1)
            elif self._inbox or (more and waiting_since is not None and clock() - waiting_since >= _PATIENCE_SECONDS):
                await self._fetch()
            elif more:
                waiting_since = waiting_since or clock()
            else:
                waiting_since = None
            busy = bool(self._inbox) or self.context.reached.get(self.source, 0) > self.position
            (self.context.behind.add if busy else self.context.behind.discard)(self.source)
            if await self.other_work() or self._inbox:
                continue
            if not (busy and waiting_since is not None and clock() - waiting_since >= _PATIENCE_SECONDS):
                with suppress(TimeoutError):
                    async with asyncio.timeout(self.idle_seconds()):
                        await self._woken.wait()

    def idle_seconds(self) -> float:
        return _PATIENCE_SECONDS

    async def _advance(self, records: list[Record], next_offset: int) -> None:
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


def _is_lasting(error: Exception) -> bool:
    """Whether trying again cannot help."""
    lasting = (
        errors.TopicAuthorizationFailedError,
        errors.GroupAuthorizationFailedError,
        errors.MessageSizeTooLargeError,
        errors.RecordListTooLargeError,
    )
    return isinstance(error, lasting)
