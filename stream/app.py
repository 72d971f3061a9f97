"""The Faust app: four agents and two tables.

Faust runs the consumer group, keeps each table on the worker that has its source partition, and delivers records.
Its acknowledgements and its table recovery are not used: docs/reference/architecture.md says why.
"""

import asyncio
import logging
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import faust
from aiokafka import AIOKafkaConsumer, OffsetAndMetadata, TopicPartition, errors
from aiokafka.consumer import fetcher
from faust.auth import OAuthCredentials
from faust.tables.manager import TableManager
from faust.tables.recovery import Recovery
from mode.utils.queues import FlowControlEvent, ThrowableQueue
from rocksdict import Rdict

from stream.agents.intake import Intake
from stream.agents.prices import PriceJoin
from stream.agents.settling import Handover, settle
from stream.agents.tracking import Tracking
from stream.broker.batches import Batches
from stream.broker.client import TIMEOUT_SECONDS, Partition, record_from
from stream.broker.connection import Connection
from stream.broker.trouble import BrokerRefused, describe, group_refusal
from stream.state.context import Context
from stream.state.shard import Shard
from stream.state.table_shard import TableShard

log = logging.getLogger("trueup")

_COMMITTING = "committing offsets"

# For each partition of each table. Faust's defaults would allow gigabytes.
_ROCKSDB = {
    "write_buffer_size": 2 << 20,
    "max_write_buffer_number": 2,
    "block_cache_size": 1 << 20,
    "max_open_files": 32,
}
# Kafka expires a group's offsets on topics that it does not subscribe to, at the soonest a minute after their commit.
_RENEW_OFFSETS_SECONDS = 20


class FaustCrashed(Exception):
    """Faust gave up, as it does on some broker errors. It cannot be started twice in one process."""


class _RestoredByShards(Recovery):
    """Each shard restores its own partition when it claims it, and leaves out the writes of replaced workers."""

    def need_recovery(self) -> bool:
        return False

    async def _build_highwaters(self, *_: Any) -> None: ...

    async def _build_offsets(self, *_: Any) -> None: ...

    async def _seek_offsets(self, *_: Any) -> None: ...


class _Tables(TableManager):
    async def on_start(self) -> None:
        """As Faust's, without its second's wait for late tables."""
        await self._update_channels()
        await self.recovery.start()

    @property
    def recovery(self) -> Recovery:
        if self._recovery is None:
            self._recovery = _RestoredByShards(self.app, self, beacon=self.beacon, loop=self.loop)
        return self._recovery


class _Handovers(faust.Channel[Handover]):
    """Faust empties an ordinary channel at each rebalance, which would leave tracking waiting for ever."""

    def __init__(self, app: faust.App, **options: Any) -> None:
        queue = options.pop("queue", None) or ThrowableQueue(flow_control=FlowControlEvent(initially_suspended=False))
        super().__init__(app, queue=queue, **options)


class SettlementApp:
    def __init__(
        self,
        context: Context,
        connection: Connection,
        data_dir: Path,
        session_timeout: float,
        failed: Callable[[BaseException], None],
    ) -> None:
        self._context, self._failed = context, failed
        self._session_timeout = session_timeout
        self.shards: dict[Partition, Shard] = {}
        self._tasks: dict[Partition, asyncio.Task[None]] = {}
        self._committed: dict[Partition, int] = {}
        self._renewal_due = 0.0
        self._stopping = False
        self.faust = app = _faust_app(context, connection, data_dir, session_timeout)
        self._deliver_in_bundles()
        topics = context.topics

        def topic(*names: str) -> Any:
            raw: dict[str, Any] = {"key_serializer": "raw", "value_serializer": "raw", "allow_empty": True}
            return app.topic(*names, acks=False, **raw)

        self._tables: dict[str, Any] = {
            name: app.Table(name, changelog_topic=topic(topics.changelog(name)), options=dict(_ROCKSDB))
            for name in (PriceJoin.table, Tracking.table)
        }
        self._handovers = _Handovers(app)

        @app.agent(topic(*topics.inputs), name="intake")
        async def intake(stream: faust.StreamT[bytes]) -> None:
            await self._deliver(stream)

        @app.agent(topic(topics.by_node), name="prices")
        async def prices(stream: faust.StreamT[bytes]) -> None:
            await self._deliver(stream)

        @app.agent(topic(topics.by_resource), name="tracking")
        async def tracking(stream: faust.StreamT[bytes]) -> None:
            await self._deliver(stream)

        @app.agent(self._handovers, name="settlement", concurrency=context.partitions)
        async def settlement(stream: faust.StreamT[Handover]) -> None:
            async for handover in stream:
                await settle(context, handover)

        app.on_partitions_revoked.connect(self._on_revoked)
        app.on_partitions_assigned.connect(self._on_assigned)

    def _deliver_in_bundles(self) -> None:
        """Faust spends more on a message than intake does, so what a fetch has of one partition travels as one."""
        thread = self.faust.consumer._thread  # type: ignore[attr-defined]
        fetch = thread._fetch_records

        async def fetch_bundles(consumer: AIOKafkaConsumer, *arguments: Any, **options: Any) -> Any:
            bundles = {}
            for place, found in (await fetch(consumer, *arguments, **options)).items():
                shard = self.shards.get(source := Partition(*place))
                if shard and shard.position > found[-1].offset:
                    # The shard is fetching its backlog for itself, and there is no use in trailing it.
                    # Past the end of a partition that was cut short, aiokafka would go back to its start.
                    end = min(self._context.reached.get(source, 0), consumer.highwater(place) or 0)
                    consumer.seek(place, max(found[-1].offset + 1, end))
                else:
                    bundles[place] = [replace(found[-1], value=list(map(record_from, found)), headers=())]
            return bundles

        thread._fetch_records = fetch_bundles

    async def _deliver(self, stream: faust.StreamT[bytes]) -> None:
        async for event in stream.events():
            message: Any = event.message
            if shard := self.shards.get(Partition(message.topic, message.partition)):
                for record in message.value:
                    await shard.deliver(record)

    async def _on_revoked(self, *_: Any, **__: Any) -> None:
        self._context.assigned.clear()

    async def _on_assigned(self, *arguments: Any, **_: Any) -> None:
        _sender, assigned = arguments
        ours = {Partition(*partition) for partition in assigned}
        for source in self.shards.keys() - ours:
            # To the next owner this is a crash, which it knows how to take over from.
            shard, task = self.shards.pop(source), self._tasks.pop(source)
            shard.stop()
            task.cancel()
            await asyncio.wait([task])
            if isinstance(shard, TableShard):
                # Faust leaves this to the garbage collector, and then finds the database locked if it comes back.
                shard.database.close()
        for source in ours - self.shards.keys():
            if not self._stopping and (new := self._new_shard(source)):
                self.shards[source] = new
                self._tasks[source] = asyncio.create_task(self._run(new))
        self._committed.clear()
        self._context.metrics.stalls.drop(_COMMITTING)
        self._context.assigned.set()

    def _new_shard(self, source: Partition) -> Shard | None:
        context, topics = self._context, self._context.topics
        if source.topic == topics.by_resource:
            return Tracking(context, source, self._database(Tracking.table, source), self._hand_over)
        if source.topic == topics.by_node:
            return PriceJoin(context, source, self._database(PriceJoin.table, source))
        return Intake(context, source) if source.topic in topics.inputs else None

    def _database(self, table: str, source: Partition) -> Rdict:
        database: Rdict = self._tables[table].data._db_for_partition(source.partition)
        return database

    async def _hand_over(self, handover: Handover) -> None:
        await self._handovers.put(handover)  # type: ignore[arg-type]

    async def _run(self, shard: Shard) -> None:
        try:
            await shard.run()
        except Exception as error:
            self._failed(error)

    async def commit(self) -> None:
        """Step 9 of a commit (see agents/tracking.py): commit the shards' progress.

        It is sent as a member of the group, so the broker refuses a worker that has been replaced.
        """
        if time.monotonic() >= self._renewal_due:
            self._renewal_due = time.monotonic() + _RENEW_OFFSETS_SECONDS
            outputs = self._context.topics.results
            self._committed = {place: offset for place, offset in self._committed.items() if place.topic not in outputs}
        progress = {place: offset for shard in self.shards.values() for place, offset in shard.progress().items()}
        changed = {place: offset for place, offset in progress.items() if offset != self._committed.get(place, 0)}
        if not changed or not self._context.assigned.is_set():
            return
        ids, shards = self._context.topic_ids, dict(self.shards)
        # A rebalance may come while we ask.
        if await ids.are_stale(self._context.kafka, changed) or shards != self.shards:
            return
        offsets = {
            TopicPartition(*place): OffsetAndMetadata(at, ids.ids.get(place.topic, "")) for place, at in changed.items()
        }
        thread = self.faust.consumer._thread  # type: ignore[attr-defined]

        async def commit_in_thread() -> Exception | None:
            # Faust's own commit crashes the app on any error, and refuses the output topics, which we audit.
            try:
                await asyncio.wait_for(thread._ensure_consumer()._coordinator.commit_offsets(None, offsets), 5)
            except Exception as error:
                return error
            return None

        try:
            async with asyncio.timeout(TIMEOUT_SECONDS):
                error = await asyncio.shield(thread.call_thread(commit_in_thread))
        except TimeoutError as late:
            error = late
        if error:
            self._commit_failed(error)
        else:
            self._committed |= changed
            self._context.metrics.stalls.end(_COMMITTING)

    def _commit_failed(self, error: Exception) -> None:
        metrics, group = self._context.metrics, self._context.topics.group
        metrics.commit_failures.inc()
        if isinstance(refusal := self.verdict(error), BrokerRefused):
            self._failed(refusal)
        elif isinstance(error, errors.CommitFailedError):
            log.info("offsets were not committed, because group %s is sharing out its partitions again", group)
        elif isinstance(error, TimeoutError):
            why = f"the coordinator of group {group} does not confirm them"
            metrics.stalls.note(_COMMITTING, f"{why} (it may be down, or __consumer_offsets short of replicas)")
        else:
            metrics.stalls.note(_COMMITTING, describe(error))

    def verdict(self, error: BaseException) -> BrokerRefused | FaustCrashed:
        """Whether an error of the group's consumer ends the worker, or starts it again."""
        return group_refusal(error, self._context.topics.group, self._session_timeout) or FaustCrashed(describe(error))

    def check_group(self) -> None:
        """aiokafka keeps a failure to join for the next fetch to raise, and Faust fetches only once it has joined."""
        consumer = self.faust.consumer._thread._consumer  # type: ignore[attr-defined]
        if consumer and (error := getattr(consumer._coordinator, "_pending_exception", None)):
            raise self.verdict(error)

    async def finish_shards(self, within_seconds: float) -> None:
        """Let each shard end the piece of work in hand."""
        self._stopping = True
        for shard in self.shards.values():
            shard.stop()
        if self._tasks:
            await asyncio.wait(self._tasks.values(), timeout=within_seconds)
        for task in self._tasks.values():
            task.cancel()


def _faust_app(context: Context, connection: Connection, data_dir: Path, session_timeout: float) -> faust.App:
    credentials: Any = None
    if connection.tokens:
        credentials = OAuthCredentials(oauth_cb=connection.tokens, ssl_context=connection.ssl_context)
    elif connection.sasl_username is not None:
        credentials = faust.SASLCredentials(
            username=connection.sasl_username,
            password=connection.sasl_password,
            ssl_context=connection.ssl_context,
            mechanism=connection.sasl_mechanism,
        )
    elif connection.ssl_context:
        credentials = faust.SSLCredentials(connection.ssl_context)
    app = faust.App(
        context.topics.group,
        broker=[f"kafka://{server}" for server in connection.servers],
        broker_credentials=credentials,
        broker_session_timeout=session_timeout,
        broker_heartbeat_interval=min(1.0, session_timeout / 6),
        broker_rebalance_timeout=max(30.0, session_timeout),
        broker_request_timeout=max(40.0, session_timeout + 10),
        broker_max_poll_records=5000,
        consumer_metadata_max_age_ms=30_000,
        datadir=data_dir,
        tabledir=data_dir / "tables",
        store="rocksdb://",
        stream_buffer_maxsize=2,
        stream_recovery_delay=0,
        stream_wait_empty=False,
        table_standby_replicas=0,
        topic_allow_declare=False,
        topic_disable_leader=True,
        topic_partitions=context.partitions,
        web_enabled=False,
        TableManager=_Tables,
    )
    fetcher.MemoryRecords = Batches
    consumer: Any = app.consumer
    # A full queue already makes Faust's fetcher wait. Pausing the partition as well costs a second each time.
    consumer.on_buffer_full = consumer.on_buffer_drop = lambda partition: None
    create_consumer = consumer._thread._create_worker_consumer

    def with_our_settings(*arguments: Any) -> Any:
        created = create_consumer(*arguments)
        # Faust fixes this at 1.5 s, which a busy partition can spend waiting for a fetch of the idle ones.
        created._fetch_max_wait_ms = 100
        # Faust offers this only with its exactly-once mode. Without it, an aborted event would be settled.
        created._isolation_level = "read_committed"
        return created

    consumer._thread._create_worker_consumer = with_our_settings
    return app
