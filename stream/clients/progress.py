"""Waiting for the workers to finish what has been published."""

import asyncio
from contextlib import suppress

from aiokafka.errors import KafkaError

from models.errors import TrueupError
from stream.broker.client import Kafka, Partition, all_of
from stream.state.rules_in_force import read_in_force
from stream.wire.topics import Topics, partitions_of


async def wait_for_workers(kafka: Kafka, topics: Topics, seconds: float) -> None:
    """Follow the work down the pipeline. A stage commits an offset only when all that it caused has been written."""
    clock = asyncio.get_running_loop().time
    deadline = clock() + seconds

    async def pause(waiting_for: str) -> None:
        if clock() > deadline:
            raise TrueupError(f"the workers did not finish within {seconds:g} s: {waiting_for}")
        await asyncio.sleep(0.05)

    while topics.rulebook not in await kafka.partition_counts() or not (in_force := await read_in_force(kafka, topics)):
        await pause(f"no worker has run with prefix {topics.prefix}")
    counts = await kafka.partition_counts()
    inputs = Topics(topics.prefix, in_force.input_prefix).inputs
    for stage in (inputs, [topics.by_node], [topics.by_resource], topics.results):
        partitions = partitions_of(counts, stage)
        ends = dict(zip(partitions, await all_of(map(kafka.end, partitions)), strict=True))
        while waiting_for := await _unfinished(kafka, topics, ends):
            await pause(waiting_for)


async def _unfinished(kafka: Kafka, topics: Topics, ends: dict[Partition, int]) -> str | None:
    with suppress(KafkaError):
        committed = await kafka.committed(topics.group, ends)
        behind = {place: end - committed[place] for place, end in ends.items() if end > committed[place]}
        return f"{sum(behind.values()):,} records are waiting, in {min(behind).topic}" if behind else None
    return "the broker does not know of any worker yet"
