"""Reading the output topics."""

import asyncio
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import suppress

from models.errors import TrueupError
from stream.broker.client import Kafka, Partition, Record
from stream.broker.metadata import topic_ids
from stream.broker.trouble import NotAllowed
from stream.state.prefix.topic_ids import History, read_history, replaced_since
from stream.wire.topics import Topics, partitions_of

_ANSWER_SECONDS = 10


class OutputReader:
    """Reads some output topics from their beginnings. Each pass goes on from where the last one ended."""

    def __init__(self, kafka: Kafka, topics: Topics, names: Sequence[str]) -> None:
        self._kafka, self._topics, self._names = kafka, topics, names
        self._positions: dict[Partition, int] = {}
        self._reached: dict[Partition, int] = {}
        self._starts: dict[Partition, int] = {}
        self._ids: dict[str, str] = {}

    async def exists(self) -> bool:
        if not self._positions:
            counts = await self._kafka.partition_counts()
            if all(name in counts for name in self._names):
                partitions = partitions_of(counts, self._names)
                self._ids = {name: each for name, each in (await topic_ids(self._kafka, self._names)).items() if each}
                self._starts = {partition: await self._kafka.start(partition) for partition in partitions}
                self._positions = dict(self._starts)
            else:
                await self._kafka.check_visible(self._names)
        return bool(self._positions)

    async def losses(self, unchecked: Callable[[str], None]) -> list[str]:
        """What was written to these topics, or sent to the workers, and is no longer there. Call it once they exist."""
        kafka, topics, losses = self._kafka, self._topics, []
        for name in self._names:
            if deleted := sum(start for partition, start in self._starts.items() if partition.topic == name):
                count = "1 record was" if deleted == 1 else f"{deleted:,} records were"
                losses.append(f"topic {name}: {count} deleted, by retention or by hand")
        if topics.rulebook in await kafka.partition_counts():
            with suppress(NotAllowed):
                history = await read_history(kafka, topics)
                emptied = [name for name in self._names if name in history.made_anew]
                losses += [f"topic {name} was deleted and made anew, without its records" for name in emptied]
                return losses + await replaced_unnoticed(kafka, history)
        unchecked(f"Could not check whether a topic was made anew: that needs Read on {topics.rulebook}.")
        return losses

    async def same_topics(self) -> bool:
        """False if a topic has gone, gained a partition or begun again, so that our positions no longer hold."""
        async with asyncio.timeout(_ANSWER_SECONDS):
            counts = await self._kafka.partition_counts()
            if not counts.keys() >= set(self._names) or set(partitions_of(counts, self._names)) != set(self._positions):
                return False
            if await replaced_since(self._kafka, self._ids):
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


async def replaced_unnoticed(kafka: Kafka, history: History) -> list[str]:
    return [
        f"topic {name} was deleted and made anew, and no worker will go on until one has --accept-lost-records"
        for name in await replaced_since(kafka, history.ids)
    ]


def resource_and_time(record: Record) -> tuple[str, str]:
    """A credit's key: the resource, and the day or the interval's start."""
    resource, _, when = (record.key or b"").decode(errors="replace").rpartition("|")
    return resource, when
