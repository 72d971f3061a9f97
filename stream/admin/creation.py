"""Creating the topics that are absent."""

import asyncio
from collections.abc import Callable

from aiokafka import errors
from aiokafka.admin import NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from models.errors import TrueupError
from stream.broker.client import MAX_RECORD_BYTES, TIMEOUT_SECONDS, Kafka
from stream.wire.topics import DEFAULT_PARTITIONS, Layout, Topics


async def create_topics(kafka: Kafka, layouts: list[Layout], warn: Callable[[str], None]) -> dict[str, int]:
    """Create those that are absent, and check those that are not. Returns every topic's number of partitions."""
    counts = await kafka.partition_counts()
    await _check_settings(kafka, [layout for layout in layouts if layout.name in counts], warn)
    absent = [layout for layout in layouts if layout.name not in counts]
    if not absent:
        return counts
    replicas = min(3, len((await kafka.admin.describe_cluster())["brokers"]))
    size = {"max.message.bytes": str(MAX_RECORD_BYTES)}
    wanted = [NewTopic(name, count, replicas, topic_configs=settings | size) for name, count, settings in absent]
    for name, code, *_ in (await kafka.admin.create_topics(wanted)).topic_errors:
        if code not in (0, errors.TopicAlreadyExistsError.errno):
            raise TrueupError(f"cannot create topic {name}: {errors.for_code(code).__name__}")
    async with asyncio.timeout(TIMEOUT_SECONDS):
        while any(layout.name not in counts for layout in absent):
            await asyncio.sleep(0.05)
            counts = await kafka.partition_counts()
    return counts


async def create_worker_topics(
    kafka: Kafka, topics: Topics, partitions: int | None, warn: Callable[[str], None]
) -> int:
    """Returns the number of partitions that resources are spread over."""
    counts = await kafka.partition_counts()
    existing = (counts[name] for name, _, _ in topics.resource_layouts(0) if name in counts)
    layouts = topics.resource_layouts(partitions or next(existing, DEFAULT_PARTITIONS))
    _check_partitions(counts, layouts)
    counts = await create_topics(kafka, topics.input_layouts() + layouts + topics.single_layouts(), warn)
    _check_partitions(counts, layouts)
    return layouts[0].partitions


def _check_partitions(counts: dict[str, int], layouts: list[Layout]) -> None:
    for name, partitions, _ in layouts:
        if counts.get(name, partitions) != partitions:
            raise TrueupError(
                f"topic {name} has {counts[name]} partitions and must have {partitions}: the credit, posting and "
                "internal topics all need the same number, and it cannot change"
            )


async def _check_settings(kafka: Kafka, layouts: list[Layout], warn: Callable[[str], None]) -> None:
    if not layouts:
        return
    wanted = {layout.name: layout.settings for layout in layouts}
    replies = await kafka.admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, name) for name in wanted])
    for topic in (topic for reply in replies for topic in reply.to_object()["resources"]):
        name = topic["resource_name"]
        found = {entry["config_names"]: entry["config_value"] for entry in topic["config_entries"]}
        wrong = {key: value for key, value in wanted[name].items() if found.get(key, value) != value}
        if wrong:
            has = ", ".join(f"{key}={found[key]}" for key in wrong)
            needs = ", ".join(f"{key}={value}" for key, value in wrong.items())
            warn(f"topic {name} has {has} and needs {needs}: as it is, Kafka may delete records that are still needed")
