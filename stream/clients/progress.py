"""Waiting for the workers to finish what has been published."""

import asyncio

from aiokafka.errors import KafkaError

from models.errors import TrueupError
from stream.broker.backlog import describe_backlog, ends_of, unfinished
from stream.broker.client import Kafka, Partition
from stream.state.prefix.rules_in_force import read_in_force
from stream.state.prefix.topic_ids import offset_stamps, read_history
from stream.wire.topics import Topics, partitions_of


async def wait_for_workers(kafka: Kafka, topics: Topics, seconds: float) -> None:
    """Follow the work down the pipeline. A stage commits an offset only when all that it caused has been written."""
    clock = asyncio.get_running_loop().time
    deadline = clock() + seconds

    def too_late(reason: str) -> TrueupError:
        return TrueupError(f"the workers did not finish within {seconds:g} s: {reason}")

    while topics.rulebook not in await kafka.partition_counts() or not (in_force := await read_in_force(kafka, topics)):
        await kafka.check_visible([topics.rulebook])
        if clock() > deadline:
            raise too_late(f"no worker has run with prefix {topics.prefix}")
        await asyncio.sleep(0.05)
    inputs = Topics(topics.prefix, in_force.input_prefix).inputs
    counts = await kafka.partition_counts()
    names = [*inputs, topics.by_node, topics.by_resource, *topics.results]
    await kafka.check_visible(names)
    stamps = await offset_stamps(kafka, await read_history(kafka, topics), names)

    async def unfinished_if_known(ends: dict[Partition, int]) -> dict[Partition, int] | None:
        try:
            return await unfinished(kafka, topics.group, ends, stamps)
        except KafkaError:
            return None

    for stage in (inputs, [topics.by_node], [topics.by_resource], topics.results):
        ends = await ends_of(kafka, partitions_of(counts, stage))
        while (waiting := await unfinished_if_known(ends)) != {}:
            if clock() > deadline:
                if waiting is None:
                    raise too_late("the broker does not know of any worker yet")
                raise too_late(await describe_backlog(kafka, ends, waiting))
            await asyncio.sleep(0.05)
