"""Appending to and reading from partitions by offset, on aiokafka."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from typing import Any, NamedTuple, TypeVar

from aiokafka import AIOKafkaClient, AIOKafkaConsumer, AIOKafkaProducer, TopicPartition, errors
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.consumer.fetcher import READ_COMMITTED, PartitionRecords
from aiokafka.producer.message_accumulator import BatchBuilder
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.protocol.metadata import MetadataRequest

from models.errors import TrueupError
from stream.broker.batches import Batches
from stream.broker.connection import Connection
from stream.broker.sign_in import check_not_refused, knock
from stream.broker.trouble import BROKER_ERRORS as BROKER_ERRORS
from stream.broker.trouble import BrokerAway as BrokerAway
from stream.broker.trouble import BrokerRefused, PartitionAway, listed, not_allowed, read_refusal
from stream.broker.trouble import describe as describe

# What the topics are created to allow. Our own records stay under Kafka's default of 1 MB.
MAX_RECORD_BYTES = 8 << 20
TIMEOUT_SECONDS = 20

_BATCH_BYTES = 900_000
_FETCH_BYTES = 1 << 20
# aiokafka runs lz4 at its slowest level, where it took a fifth of a worker's time.
_ZSTD = 4

Headers = Sequence[tuple[str, bytes | None]]
T = TypeVar("T")


class Partition(NamedTuple):
    topic: str
    partition: int

    def __str__(self) -> str:
        return f"{self.topic} partition {self.partition}"


class Outgoing(NamedTuple):
    key: bytes | None
    value: bytes | None
    headers: Headers = ()


class Record(NamedTuple):
    offset: int
    key: bytes | None
    value: bytes | None
    headers: Headers
    # Seconds since 1970.
    timestamp: float


class Fetched(NamedTuple):
    records: list[Record]
    next_offset: int
    end: int


class _Admin(AIOKafkaAdminClient):  # type: ignore[misc]
    def __init__(self, connection: Connection, **options: Any) -> None:
        super().__init__(**options)
        self._connection = connection

    async def _send_request(self, request: Any, node_id: int | None = None) -> Any:
        try:
            # A broker hangs up on a client whose sign-in has expired. A new connection signs in again.
            with suppress(errors.KafkaConnectionError):
                return await super()._send_request(request, node_id)
            return await super()._send_request(request, node_id)
        except errors.NodeNotReadyError:
            await check_not_refused(self._connection)
            raise


class Kafka:
    def __init__(self, connection: Connection) -> None:
        options = {
            "bootstrap_servers": connection.servers,
            "client_id": "trueup",
            "request_timeout_ms": TIMEOUT_SECONDS * 1000,
            **connection.security(),
        }
        # The writes that the broker has yet to confirm, each with when it began on the monotonic clock.
        self.writing: list[tuple[float, Partition]] = []
        self.admin = _Admin(connection, **options)
        self.producer = AIOKafkaProducer(acks="all", max_request_size=MAX_RECORD_BYTES, **options)
        self.reader = AIOKafkaClient(**options)
        self.watcher = AIOKafkaConsumer(enable_auto_commit=False, isolation_level="read_committed", **options)
        self.uncommitted_watcher = AIOKafkaConsumer(enable_auto_commit=False, **options)

    async def append(self, to: Partition, records: Iterable[Outgoing], compress: bool = False) -> list[range]:
        """Write records in order, and return their offsets once the broker has them all.

        Each batch waits for the one before, so that a failure leaves a prefix of the records and never a hole.
        """
        offsets = []
        for batch in _batches(records, compress):
            count = batch.record_count()
            first = await self._write(to, batch)
            offsets.append(range(first, first + count))
        return offsets

    async def _write(self, to: Partition, batch: BatchBuilder) -> int:
        began = time.monotonic()
        self.writing.append((began, to))
        try:
            async with asyncio.timeout(2 * TIMEOUT_SECONDS):
                written = await (await self.producer.send_batch(batch, to.topic, partition=to.partition))
        except errors.TopicAuthorizationFailedError:
            raise not_allowed("Write", f"topic {to.topic}") from None
        except (errors.MessageSizeTooLargeError, errors.RecordListTooLargeError) as error:
            raise BrokerRefused(
                f"the broker refused a write to {to} as too large ({type(error).__name__}): "
                f"raise the topic's max.message.bytes to {MAX_RECORD_BYTES}"
            ) from None
        except BROKER_ERRORS as error:
            raise PartitionAway(f"cannot write to {to}: {describe(error)}", time.monotonic() - began) from error
        finally:
            self.writing.remove((began, to))
        return int(written.offset)

    async def fetch(self, source: Partition, offset: int) -> Fetched:
        """Some records from an offset on; none only at the end. Raises OffsetOutOfRangeError."""
        # A consumer reads ahead and holds one position for each partition. This asks for exactly one thing.
        place = _place(source)
        try:
            async with asyncio.timeout(TIMEOUT_SECONDS):
                while (reply := await self._ask_leader(place, offset)) is None:
                    await asyncio.sleep(0.05)
                    await self.reader.force_metadata_update()
        except errors.TopicAuthorizationFailedError:
            raise not_allowed("Read", f"topic {source.topic}") from None
        except TimeoutError as error:
            raise PartitionAway(f"cannot read {source}: {describe(error)}", TIMEOUT_SECONDS) from error
        _partition, _code, end, stable_end, *between, batches = _only_partition(reply)
        # What lies in a transaction that is still open is not there yet.
        end = min(end, stable_end)
        if reply.API_VERSION >= 11:
            _log_start, aborted, *_ = between
        else:
            *_, aborted = between
        found = _Records(place, Batches(batches or b""), aborted, offset, None, None, True, READ_COMMITTED)
        return Fetched(list(found), found.next_fetch_offset, end)

    async def _ask_leader(self, place: TopicPartition, offset: int) -> Any:
        """The reply, or None if it is worth asking again."""
        await self.reader.add_topic(place.topic)
        if place.topic in self.reader.cluster.unauthorized_topics:
            await self.check_visible([place.topic])
        leader = self.reader.cluster.leader_for_partition(place)
        if leader is None or leader < 0:
            return None
        # The embedded broker answers with nothing unless it may wait a moment for a byte, and at times even then.
        wanted = [(place.topic, [(place.partition, offset, _FETCH_BYTES)])]
        try:
            reply = await self.reader.send(leader, FetchRequest(5, 1, _FETCH_BYTES, READ_COMMITTED, wanted))
            if not reply.topics:
                return None
            _partition, code, end, stable_end, *_, records = _only_partition(reply)
            if code:
                raise errors.for_code(code)(f"{place.topic} partition {place.partition}")
        except errors.KafkaError as error:
            if error.retriable:
                return None
            raise
        return reply if records or offset >= min(end, stable_end) else None

    async def read(self, source: Partition, start: int, end: int) -> AsyncIterator[list[Record]]:
        while start < end:
            records, next_offset, _ = await self.fetch(source, start)
            if next_offset == start:
                return
            yield [record for record in records if record.offset < end]
            start = next_offset

    async def reached(self, partitions: Iterable[Partition]) -> dict[Partition, int]:
        """An offset that each partition has reached: its end, though the embedded broker may answer short."""
        return await self._offsets(partitions, self.watcher.end_offsets)

    async def written(self, partitions: Iterable[Partition]) -> dict[Partition, int]:
        """As `reached`, with the records in and behind an open transaction."""
        return await self._offsets(partitions, self.uncommitted_watcher.end_offsets)

    async def start(self, partition: Partition) -> int:
        return (await self._offsets([partition], self.watcher.beginning_offsets))[partition]

    async def end(self, partition: Partition) -> int:
        reached = (await self.reached([partition]))[partition]
        return max(reached, (await self.fetch(partition, reached)).end) if reached else 0

    async def _offsets(self, partitions: Iterable[Partition], ask: Callable[..., Any]) -> dict[Partition, int]:
        places = [_place(partition) for partition in partitions]
        if not places:
            return {}
        try:
            async with asyncio.timeout(TIMEOUT_SECONDS):
                found = await ask(places)
        except errors.TopicAuthorizationFailedError as error:
            raise read_refusal(error) from None
        return {Partition(*place): offset for place, offset in found.items()}

    async def committed(
        self, group: str, partitions: Iterable[Partition], stamps: Mapping[str, str] | None = None
    ) -> dict[Partition, int]:
        """A group's offsets, with 0 where it has none, or one whose metadata is not its topic's stamp."""
        places = [_place(partition) for partition in partitions]
        try:
            async with asyncio.timeout(TIMEOUT_SECONDS):
                found = await self.admin.list_consumer_group_offsets(group, partitions=places)
        except errors.GroupAuthorizationFailedError:
            raise not_allowed("Describe", f"group {group}") from None
        if stamps:
            found = {at: each for at, each in found.items() if stamps.get(at.topic, each.metadata) == each.metadata}
        return {Partition(*place): max(found[place].offset, 0) if place in found else 0 for place in places}

    async def check_visible(self, names: Iterable[str]) -> None:
        """For topics that seem absent: a list of all topics leaves out those that the user may not see."""
        await self._described(names)

    async def unavailable(self, names: Iterable[str]) -> str | None:
        """Which of these topics cannot be used now, and why."""
        for topic in await self._described(names):
            if topic["error_code"] == errors.UnknownTopicOrPartitionError.errno:
                return f"topic {topic['topic']} does not exist"
            for each in topic["partitions"]:
                if each["leader"] < 0:
                    return f"no broker leads {Partition(topic['topic'], each['partition'])}"
        return None

    async def _described(self, names: Iterable[str]) -> list[Any]:
        reply = await self.admin._send_request(MetadataRequest(sorted(set(names)), allow_auto_topic_creation=False))
        topics: list[Any] = reply.to_object()["topics"]
        denied = errors.TopicAuthorizationFailedError.errno
        if hidden := [topic["topic"] for topic in topics if topic["error_code"] == denied]:
            raise not_allowed("Describe", f"{listed(hidden)} (Read includes it), or the prefix is wrong")
        return topics

    async def partition_counts(self) -> dict[str, int]:
        """Every topic. Asking for all, and not by name, makes no broker create one."""
        topics = await self.admin.describe_topics()
        return {topic["topic"]: len(topic["partitions"]) for topic in topics if topic["partitions"]}


def record_from(found: Any) -> Record:
    """From either of aiokafka's kinds of record."""
    return Record(found.offset, found.key, found.value, tuple(found.headers), (found.timestamp or 0) / 1000)


class _Records(PartitionRecords):  # type: ignore[misc]
    def _consumer_record(self, _place: TopicPartition, found: Any) -> Record:
        return record_from(found)


def _only_partition(reply: Any) -> Any:
    """The fields of the one partition that a fetch asked for."""
    _topic, partitions = reply.topics[0]
    return partitions[0]


def _place(partition: Partition) -> TopicPartition:
    return TopicPartition(*partition)


def _batches(records: Iterable[Outgoing], compress: bool) -> Iterator[BatchBuilder]:
    now = int(time.time() * 1000)
    batch = None
    for key, value, headers in records:
        if batch is None or batch.append(timestamp=now, key=key, value=value, headers=list(headers)) is None:
            if batch is not None:
                yield batch
            batch = BatchBuilder(_BATCH_BYTES, _ZSTD if compress else 0)
            batch.append(timestamp=now, key=key, value=value, headers=list(headers))
    if batch is not None:
        yield batch


@asynccontextmanager
async def connect(connection: Connection) -> AsyncIterator[Kafka]:
    """Raises BrokerAway if nothing answers, and BrokerRefused if the broker turns us away."""
    # aiokafka logs each failed attempt; we say it once, in our own words.
    if not logging.getLogger("aiokafka").level:
        logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    await knock(connection)
    kafka = Kafka(connection)
    async with AsyncExitStack() as stack:
        clients = kafka.producer, kafka.watcher, kafka.uncommitted_watcher
        # Even a client that never started complains unless it is stopped.
        for stop in (kafka.admin.close, kafka.reader.close, *(each.stop for each in clients)):
            stack.push_async_callback(_stop, stop)
        for start in (kafka.admin.start, kafka.reader.bootstrap, *(each.start for each in clients)):
            await start()
        yield kafka


async def _stop(stop: Callable[[], Awaitable[None]]) -> None:
    """A client waits for ever to flush to a broker that has gone."""
    with suppress(*BROKER_ERRORS):
        await asyncio.wait_for(asyncio.gather(stop(), return_exceptions=True), 3)


def run(connection: Connection, work: Callable[[Kafka], Awaitable[T]]) -> T:
    """Connect, do one piece of work, and put any trouble with the broker in plain words."""

    async def connected() -> T:
        async with connect(connection) as kafka:
            try:
                return await work(kafka)
            except BROKER_ERRORS:
                await check_not_refused(connection)
                raise

    try:
        return asyncio.run(connected())
    except (errors.KafkaError, TimeoutError, ConnectionError) as error:
        raise TrueupError(f"the broker at {connection.broker} failed: {describe(error)}") from None


async def all_of(work: Iterable[Awaitable[T]]) -> list[T]:
    """Do several things at once. If one fails, the others still end before its error is raised."""
    results = []
    for result in await asyncio.gather(*work, return_exceptions=True):
        if isinstance(result, BaseException):
            raise result
        results.append(result)
    return results
