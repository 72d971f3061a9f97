"""Creating the topics that are absent."""

import asyncio
import time
from collections.abc import Callable

from aiokafka import errors
from aiokafka.admin import NewTopic

from models.errors import TrueupError
from stream.admin.checks import check_topics
from stream.admin.durability import Durability
from stream.broker.client import MAX_RECORD_BYTES, TIMEOUT_SECONDS, BrokerAway, Kafka
from stream.broker.metadata import describe_cluster, in_its_words, unknown_to_a_broker
from stream.wire.topics import DEFAULT_PARTITIONS, Layout, Topics


async def create_topics(kafka: Kafka, layouts: list[Layout], warn: Callable[[str], None]) -> dict[str, int]:
    """Create those that are absent, and warn of wrong settings. Returns every topic's number of partitions."""
    counts = await create_absent(kafka, layouts, Durability())
    for problem in await check_topics(kafka, layouts, None):
        warn(problem.text)
    return counts


async def create_worker_topics(
    kafka: Kafka, topics: Topics, partitions: int | None, warn: Callable[[str], None]
) -> int:
    """As `create_topics`, for all of a prefix. Returns the number of partitions that resources are spread over."""
    partitions = await create_prefix(kafka, topics, partitions, Durability())
    await create_topics(kafka, topics.all_layouts(partitions), warn)
    return partitions


async def create_inputs(
    kafka: Kafka, topics: Topics, durability: Durability, warn: Callable[[str], None]
) -> dict[str, int]:
    """As `create_topics`, but refuses an unsafe one. On a lone broker it leaves it to the worker to call them weak."""
    counts = await create_absent(kafka, topics.input_layouts(), durability)
    is_lone = len(kafka.reader.cluster.brokers()) == 1 and durability == Durability()
    problems = await check_topics(kafka, topics.input_layouts(), topics, None if is_lone else durability)
    if unsafe := [problem.text for problem in problems if problem.kind == "unsafe"]:
        raise TrueupError(f"nothing was published: {' ; '.join(unsafe)}")
    for problem in problems:
        warn(problem.text)
    return counts


async def create_prefix(kafka: Kafka, topics: Topics, partitions: int | None, durability: Durability) -> int:
    """Returns the number of partitions that resources are spread over."""
    counts = await kafka.partition_counts()
    partitions = partitions or partitions_in_use(counts, topics)
    if not (wrong := wrong_partitions(counts, topics, partitions)):
        counts = await create_absent(kafka, topics.layouts(partitions), durability)
        # Another worker may have made some meanwhile.
        wrong = wrong_partitions(counts, topics, partitions)
    if wrong:
        raise TrueupError(wrong[0])
    return partitions


def partitions_in_use(counts: dict[str, int], topics: Topics) -> int:
    return next((counts[name] for name, _, _ in topics.resource_layouts(0) if name in counts), DEFAULT_PARTITIONS)


def wrong_partitions(counts: dict[str, int], topics: Topics, partitions: int) -> list[str]:
    return [
        f"topic {name} has {counts[name]} partitions and must have {partitions}: the credit, posting and "
        "internal topics all need the same number, and it cannot change"
        for name, _, _ in topics.resource_layouts(partitions)
        if counts.get(name, partitions) != partitions
    ]


def settings_of_new(layout: Layout, min_in_sync: int) -> dict[str, str]:
    return {
        "max.message.bytes": str(MAX_RECORD_BYTES),
        "min.insync.replicas": str(min_in_sync),
        "unclean.leader.election.enable": "false",
    } | layout.settings


async def create_absent(kafka: Kafka, layouts: list[Layout], durability: Durability) -> dict[str, int]:
    """Returns every topic's number of partitions, once every broker knows the new ones."""
    counts = await kafka.partition_counts()
    absent = [layout for layout in layouts if layout.name not in counts]
    if not absent:
        return counts
    # Kafka also places replicas on a broker that is down, so we ask before settling for as many as are up.
    refused = await _create(kafka, absent, durability.wanted_replicas, durability)
    if durability.replicas is None and any(
        code == errors.InvalidReplicationFactorError.errno for _, code, _ in refused
    ):
        live = (await describe_cluster(kafka)).live_brokers
        if durability.in_sync_of(live) <= live < durability.wanted_replicas:
            refused = await _create(kafka, absent, live, durability)
    if refused:
        name, code, message = refused[0]
        more = f" and {len(refused) - 1} more" if len(refused) > 1 else ""
        problem = f"cannot create topic {name}{more}: the broker says {in_its_words(code, message)}"
        raise BrokerAway(problem) if errors.for_code(code).retriable else TrueupError(f"{problem}. {_advice(code)}")
    names, deadline = [layout.name for layout in absent], time.monotonic() + TIMEOUT_SECONDS
    while unseen := [name for name in names if name not in counts] or await unknown_to_a_broker(kafka, names):
        await kafka.check_visible(unseen)
        if time.monotonic() > deadline:
            raise BrokerAway(f"topic {unseen[0]} exists, but a broker does not list it yet")
        await asyncio.sleep(0.05)
        counts = await kafka.partition_counts()
    return counts


async def _create(
    kafka: Kafka, layouts: list[Layout], replicas: int, durability: Durability
) -> list[tuple[str, int, str | None]]:
    """Returns each topic that was refused, with the broker's code and words."""
    in_sync = durability.in_sync_of(replicas)
    wanted = [NewTopic(each.name, each.partitions, replicas, None, settings_of_new(each, in_sync)) for each in layouts]
    replies = (await kafka.admin.create_topics(wanted)).topic_errors
    fine = 0, errors.TopicAlreadyExistsError.errno
    return sorted((name, code, words[0] if words else None) for name, code, *words in replies if code not in fine)


def _advice(code: int) -> str:
    if code == errors.InvalidReplicationFactorError.errno:
        return "Start more brokers, or lower --replicas and --min-insync-replicas."
    hidden = "If it exists, this user may not see it. " if code == errors.TopicAuthorizationFailedError.errno else ""
    return f"{hidden}`trueup topics` prints the topics and permissions to ask the cluster's administrator for."
