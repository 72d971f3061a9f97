"""What the broker says of a topic: its id, its replicas and its settings."""

import asyncio
from collections.abc import Iterable
from contextlib import suppress
from io import BytesIO
from typing import Any, NamedTuple

from aiokafka import errors
from aiokafka.admin.config_resource import ConfigResourceType
from aiokafka.protocol.admin import DescribeConfigsRequest
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.metadata import MetadataRequest
from aiokafka.protocol.types import Boolean, CompactArray, CompactString, Int16, Int32, Schema, TaggedFields

from stream.broker.client import Kafka, all_of

_ANSWER_SECONDS = 5
_NO_ID = "00" * 16
_NO_ANSWER = errors.KafkaError, TimeoutError, ConnectionError


async def topic_ids(kafka: Kafka, names: Iterable[str]) -> dict[str, str | None]:
    """A topic that is made anew gets another id. None where the broker gives none; an absent topic is left out."""
    names = list(names)
    try:
        reply = await _ask(kafka, _Metadata(names))
    except NotImplementedError:
        # Kafka before 2.8.
        return dict.fromkeys(names)
    ids = {
        name: None if code or found == _NO_ID else found
        for code, name, found, *_ in reply.topics
        if code != errors.UnknownTopicOrPartitionError.errno
    }
    return {name: ids[name] for name in names if name in ids}


async def keeps_offset_metadata(kafka: Kafka) -> bool:
    """The embedded broker drops it."""
    return not ((await _ask(kafka, MetadataRequest([]))).to_object().get("cluster_id") or "").startswith("tansu")


class Cluster(NamedTuple):
    live_brokers: int
    partitions: dict[str, int]
    # The fewest that any of the topic's partitions has.
    replicas: dict[str, int]


async def describe_cluster(kafka: Kafka) -> Cluster:
    topics = {each["topic"]: each["partitions"] for each in await kafka.admin.describe_topics() if each["partitions"]}
    return Cluster(
        len((await kafka.admin.describe_cluster())["brokers"]),
        {name: len(partitions) for name, partitions in topics.items()},
        {name: min(len(each["replicas"]) for each in partitions) for name, partitions in topics.items()},
    )


async def unknown_to_a_broker(kafka: Kafka, names: list[str]) -> list[str]:
    """Each broker hears of a new topic in its own time. One that does not answer is not waited for."""

    async def unknown_to(node: int) -> set[str]:
        try:
            reply = await _ask_one(kafka, node, MetadataRequest(names, allow_auto_topic_creation=False))
        except _NO_ANSWER:
            return set()
        return {topic["topic"] for topic in reply.to_object()["topics"] if not topic["partitions"]}

    unknown = await all_of(unknown_to(broker.nodeId) for broker in kafka.reader.cluster.brokers())
    return [name for name in names if any(name in each for each in unknown)]


async def topic_settings(kafka: Kafka, names: Iterable[str], keys: list[str]) -> dict[str, dict[str, str] | str]:
    """For each topic, those of these settings that the broker has, or its words for why it will not tell."""
    # The embedded broker hangs up if it is asked for only some.
    wanted = [(ConfigResourceType.TOPIC, name, None) for name in names]
    reply = await _ask(kafka, DescribeConfigsRequest(wanted))
    return {
        name: in_its_words(code, message) if code else {key: text for key, text, *_ in entries if key in keys and text}
        for code, message, _kind, name, entries in reply.resources
    }


def in_its_words(code: int, message: str | None) -> str:
    name = getattr(errors.for_code(code), "message", None) or f"error {code}"
    return f'{name}, "{message}"' if message else name


async def _ask(kafka: Kafka, request: Request) -> Any:
    """The first broker that answers. aiokafka's admin client would pick one at random, dead or not."""
    failure: Exception = errors.NodeNotReadyError("no broker is known")
    for node in sorted(broker.nodeId for broker in kafka.reader.cluster.brokers()):
        try:
            return await _ask_one(kafka, node, request)
        except _NO_ANSWER as error:
            failure = error
            kafka.reader.force_metadata_update()
    raise failure


async def _ask_one(kafka: Kafka, node: int, request: Request) -> Any:
    async with asyncio.timeout(_ANSWER_SECONDS):
        # A broker hangs up on a client whose sign-in has expired. A new connection signs in again.
        with suppress(errors.KafkaConnectionError):
            return await kafka.reader.send(node, request)
        return await kafka.reader.send(node, request)


# Version 10 of Metadata, the first with topic ids, which aiokafka lacks.
class _Id:
    @staticmethod
    def encode(value: str) -> bytes:
        return bytes.fromhex(value)

    @staticmethod
    def decode(data: BytesIO) -> str:
        return data.read(16).hex()


_TEXT, _NODES, _TAGS = CompactString("utf-8"), CompactArray(Int32), ("tags", TaggedFields)
_BROKERS = CompactArray(("node", Int32), ("host", _TEXT), ("port", Int32), ("rack", _TEXT), _TAGS)
_PARTITIONS = CompactArray(
    ("error_code", Int16),
    *((name, Int32) for name in ("partition", "leader", "leader_epoch")),
    *((name, _NODES) for name in ("replicas", "in_sync", "offline")),
    _TAGS,
)
_TOPICS = CompactArray(
    ("error_code", Int16),
    ("name", _TEXT),
    ("id", _Id),
    ("is_internal", Boolean),
    ("partitions", _PARTITIONS),
    ("operations", Int32),
    _TAGS,
)


class _MetadataReply(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = 3, 10
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("brokers", _BROKERS),
        ("cluster_id", _TEXT),
        ("controller", Int32),
        ("topics", _TOPICS),
        ("operations", Int32),
        _TAGS,
    )


class _MetadataFields(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, FLEXIBLE_VERSION, RESPONSE_TYPE = 3, 10, True, _MetadataReply
    SCHEMA = Schema(
        ("topics", CompactArray(("id", _Id), ("name", _TEXT), _TAGS)),
        *((name, Boolean) for name in ("create_topics", "with_cluster_operations", "with_topic_operations")),
        _TAGS,
    )


class _Metadata(Request[_MetadataFields]):  # type: ignore[misc]
    API_KEY = 3

    def __init__(self, names: list[str]) -> None:
        self._names = names

    def build(self, request_struct_class: type[_MetadataFields]) -> _MetadataFields:
        return request_struct_class([(_NO_ID, name, {}) for name in self._names], False, False, False, {})
