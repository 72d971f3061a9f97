"""Reading the output topics."""

import asyncio
from collections.abc import AsyncIterator, Sequence

from models.errors import TrueupError
from stream.broker.client import Kafka, Partition, Record
from stream.wire.topics import Topics, partitions_of

_ANSWER_SECONDS = 10


class OutputReader:
    """Reads some output topics from their beginnings. Each pass goes on from where the last one ended."""

    def __init__(self, kafka: Kafka, topics: Topics, names: Sequence[str]) -> None:
        self._kafka, self._topics, self._names = kafka, topics, names
        self._positions: dict[Partition, int] = {}
        self._reached: dict[Partition, int] = {}

    async def exists(self) -> bool:
        if not self._positions:
            counts = await self._kafka.partition_counts()
            if all(name in counts for name in self._names):
                partitions = partitions_of(counts, self._names)
                self._positions = {partition: await self._kafka.start(partition) for partition in partitions}
        return bool(self._positions)

    async def same_topics(self) -> bool:
        """False if a topic has gone, gained a partition or begun again, so that our positions no longer hold."""
        async with asyncio.timeout(_ANSWER_SECONDS):
            counts = await self._kafka.partition_counts()
            if not counts.keys() >= set(self._names) or set(partitions_of(counts, self._names)) != set(self._positions):
                return False
            before, self._reached = self._reached, await self._kafka.reached(self._positions)
        return all(self._reached[partition] >= offset for partition, offset in before.items())

    async def new_records(self) -> AsyncIterator[tuple[str, list[Record]]]:
        """Batches, with their topic, up to where each partition ends now."""
        if not await self.exists():
            raise TrueupError(f"there are no output topics with prefix {self._topics.prefix}: has a worker run?")
        reached = await self._kafka.reached(self._positions)
        for partition in self._positions:
            end = None
            while self._positions[partition] < (reached[partition] if end is None else end):
                records, next_offset, latest = await self._kafka.fetch(partition, self._positions[partition])
                end = latest if end is None else end
                yield partition.topic, records
                self._positions[partition] = next_offset


def resource_and_time(record: Record) -> tuple[str, str]:
    """A credit's key: the resource, and the day or the interval's start."""
    resource, _, when = (record.key or b"").decode(errors="replace").rpartition("|")
    return resource, when
