"""One worker process: connecting, watching the broker, and stopping cleanly."""

import asyncio
import logging
import signal
from collections import Counter
from collections.abc import Awaitable, Callable, Iterator
from contextlib import AsyncExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from rocksdict import Options, Rdict

from models.errors import TrueupError
from settlement.alerts import Thresholds
from settlement.rulebook import Rulebook
from stream.admin.creation import create_prefix
from stream.admin.durability import Durability
from stream.agents.tracking import Tracking
from stream.app import FaustCrashed, SettlementApp
from stream.broker.client import BROKER_ERRORS, BrokerAway, Partition, connect, describe
from stream.broker.connection import Connection
from stream.broker.sign_in import knock
from stream.monitoring.metrics import Metrics
from stream.monitoring.web import serve, status_pages
from stream.state.context import Context
from stream.state.moving import Move
from stream.state.prefix.rules_in_force import agree_on_rules
from stream.state.prefix.topic_ids import agree_on_topics, check_rulebook_kept
from stream.state.prefix.topic_watch import TopicWatch, watch_ids
from stream.state.upgrade import upgrade
from stream.state.waiting_closes import measure_closes
from stream.watchdog import check_sign_in, look_for_stalls
from stream.wire.topics import Topics

log = logging.getLogger("trueup")


@dataclass(frozen=True)
class WorkerSettings:
    connection: Connection
    topics: Topics
    rulebook: Rulebook
    data_dir: Path
    partitions: int | None = None
    restate: bool = False
    accept_lost_records: bool = False
    session_timeout: float = 10
    web_host: str = "127.0.0.1"
    web_port: int | None = None
    continue_from: str | None = None
    durability: Durability = field(default_factory=Durability)
    allow_unsafe_topics: bool = False
    thresholds: Thresholds = field(default_factory=Thresholds)


class Worker:
    def __init__(self, settings: WorkerSettings) -> None:
        self._settings = settings
        self._metrics = Metrics()
        self._topic_watch = TopicWatch(
            settings.topics, settings.durability, settings.allow_unsafe_topics, self._metrics
        )
        self._metrics.ready.set_function(lambda: self._why_not_ready() is None)
        self._app: SettlementApp | None = None
        self._context: Context | None = None
        self._broker_trouble: str | None = "connecting to the broker"
        self._stop = asyncio.Event()
        self._error: BaseException | None = None

    async def run(self) -> None:
        """Until SIGTERM or SIGINT. Raises TrueupError if it must not go on."""
        settings = self._settings
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, self._told_to_stop)
        async with AsyncExitStack() as stack:
            data_dir = stack.enter_context(_own_folder(settings.data_dir / settings.topics.group))
            if settings.web_port is not None:
                pages = status_pages(self._metrics, self._why_not_ready)
                port = await stack.enter_async_context(serve(pages, settings.web_host, settings.web_port))
                log.info("serving /health, /ready and /metrics on %s:%d", settings.web_host, port)
            await self._until_stopped(lambda: self._connect(stack))
            if self._context and not self._stop.is_set():
                await self._work(self._context, data_dir)
        if self._error:
            raise self._error
        log.info("stopped")

    def _told_to_stop(self) -> None:
        if isinstance(self._error, FaustCrashed):
            # Otherwise the process would start again.
            self._error = None
        self._stop.set()

    def _fail(self, error: BaseException) -> None:
        self._error = self._error or error
        self._stop.set()

    async def _until_stopped(self, *jobs: Callable[[], Awaitable[None]]) -> None:
        """Run jobs until one ends or the worker is asked to stop."""
        tasks: list[asyncio.Future[object]] = [asyncio.ensure_future(job()) for job in (*jobs, self._stop.wait)]
        done, pending = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in pending:
            task.cancel()
        for task in done:
            if error := task.exception():
                self._fail(error)

    async def _connect(self, stack: AsyncExitStack) -> None:
        settings, topics = self._settings, self._settings.topics
        delay = 0.5
        while True:
            try:
                async with AsyncExitStack() as attempt:
                    kafka = await attempt.enter_async_context(connect(settings.connection))
                    patience = settings.session_timeout + 1
                    move = Move(
                        kafka,
                        topics,
                        settings.continue_from,
                        settings.rulebook,
                        settings.restate,
                        patience,
                        settings.accept_lost_records,
                    )
                    continues = await move.check()
                    partitions = await create_prefix(kafka, topics, settings.partitions, settings.durability)
                    await self._topic_watch.begin(kafka, continues)
                    await check_rulebook_kept(kafka, topics, settings.accept_lost_records)
                    await upgrade(kafka, topics, settings.rulebook, partitions, settings.restate)
                    generation = await agree_on_rules(
                        kafka, topics, settings.rulebook, partitions, settings.restate, continues
                    )
                    topic_ids = await agree_on_topics(kafka, topics, settings.accept_lost_records)
                    in_force = await move.finish()
                    stack.push_async_exit(attempt.pop_all())
                break
            except BROKER_ERRORS as error:
                self._note_trouble(error)
                log.warning("%s; trying again in %g s", self._broker_trouble, delay)
                await asyncio.sleep(delay)
                delay = min(2 * delay, 8)
        self._broker_trouble = None
        self._context = Context(
            kafka, topics, partitions, settings.rulebook, generation, self._metrics, settings.accept_lost_records
        )
        self._context.continues, self._context.inherited_months = in_force.continues, in_force.months
        self._context.topic_ids, self._context.thresholds = topic_ids, settings.thresholds
        alert_topic = self._context.alert_topic
        self._metrics.alerts_up.set_function(lambda: alert_topic.is_usable)
        await alert_topic.look(kafka, settings.durability)
        log.info("settling %s* under rulebook %s (%s)", topics.prefix, settings.rulebook.name, settings.rulebook.digest)

    async def _work(self, context: Context, data_dir: Path) -> None:
        settings = self._settings
        self._app = app = SettlementApp(context, settings.connection, data_dir, settings.session_timeout, self._fail)

        async def run_faust() -> None:
            try:
                await app.faust.start()
                await app.faust.wait_for_stopped(asyncio.Future())
            except Exception as error:
                raise app.verdict(error) from None
            raise app.verdict(app.faust.crash_reason or Exception("it stopped"))

        await self._until_stopped(
            run_faust,
            lambda: self._watch(context, app),
            lambda: self._commit(app),
            lambda: self._topic_watch.watch_settings(context.kafka),
            lambda: watch_ids(context.kafka, context.topic_ids),
            lambda: context.alert_topic.watch(context.kafka, settings.durability),
            lambda: look_for_stalls(context, app, settings.session_timeout),
            lambda: check_sign_in(context, settings.connection),
        )
        await app.finish_shards(within_seconds=0 if self._error else 10)
        # Leaving the group lets the others take over at once. It must not hold us up if the broker has gone.
        for step in (app.commit, app.faust.stop):
            await asyncio.wait([asyncio.ensure_future(step())], timeout=1 if self._broker_trouble else 5)

    async def _commit(self, app: SettlementApp) -> None:
        while True:
            await asyncio.sleep(0.1)
            await app.commit()

    async def _watch(self, context: Context, app: SettlementApp) -> None:
        """Each second, see how far every partition has got, and whether the rules have changed."""
        rulebook_topic = Partition(context.topics.rulebook, 0)
        rulebook_end, was_ready = 0, False
        while True:
            shards = list(app.shards.values())
            try:
                async with asyncio.timeout(10):
                    reached = await context.kafka.reached({rulebook_topic}.union(*(each.watched() for each in shards)))
                    context.written = await context.kafka.written(each.source for each in shards)
                    if reached[rulebook_topic] != rulebook_end:
                        await context.topic_ids.confirm(context.kafka, [rulebook_topic.topic])
                        context.generation = await agree_on_rules(
                            context.kafka, context.topics, context.rulebook, context.partitions, restate=False
                        )
                        rulebook_end = reached[rulebook_topic]
            except BROKER_ERRORS as error:
                await self._find_cause(error, context, [rulebook_topic, *(p for s in shards for p in s.watched())])
            else:
                self._metrics.stalls.end("watching the topics")
                if self._broker_trouble:
                    log.info("the broker is back")
                self._broker_trouble = None
                for partition, offset in reached.items():
                    context.reached[partition] = max(offset, context.reached.get(partition, 0))
            self._measure(context, app)
            ready = self._why_not_ready() is None
            if ready and not was_ready:
                count = sum(isinstance(shard, Tracking) for shard in shards)
                log.info("ready, with %d of %d partitions of resources", count, context.partitions)
            was_ready = ready
            await asyncio.sleep(5 if self._broker_trouble else 1)

    async def _find_cause(self, error: Exception, context: Context, partitions: list[Partition]) -> None:
        """Tell an outage from a refusal, which is raised, and from trouble with one topic."""
        try:
            await knock(self._settings.connection)
            cause = await context.kafka.unavailable(each.topic for each in partitions)
        except BROKER_ERRORS as outage:
            self._note_trouble(outage)
            log.warning("%s; trying again", self._broker_trouble)
        else:
            self._broker_trouble = None
            self._metrics.stalls.note("watching the topics", cause or describe(error))

    def _note_trouble(self, error: Exception) -> None:
        place = (
            "" if isinstance(error, BrokerAway) else f"cannot reach the broker at {self._settings.connection.broker}: "
        )
        self._broker_trouble = place + describe(error)

    def _measure(self, context: Context, app: SettlementApp) -> None:
        metrics = self._metrics
        metrics.broker_up.set(self._broker_trouble is None)
        metrics.lag.clear()
        for source, shard in app.shards.items():
            end = max(context.reached.get(source, 0), context.written.get(source, 0))
            metrics.lag.labels(*source).set(max(0, end - shard.position))
        tracking = [shard for shard in app.shards.values() if isinstance(shard, Tracking)]
        measure_closes(metrics, [(shard.waiting, shard.position) for shard in tracking])
        metrics.incomplete.set(sum(sum(shard.incomplete_days.values()) for shard in tracking))
        counts = [each for shard in tracking for each in shard.finding_counts.values()]
        metrics.held.set(sum(each.held_days for each in counts))
        findings: Counter[tuple[str, str]] = Counter()
        for each in counts:
            findings.update(each.by_code_and_severity)
        metrics.findings.clear()
        for (code, severity), count in findings.items():
            metrics.findings.labels(code, severity).set(count)

    def _why_not_ready(self) -> str | None:
        if self._stop.is_set():
            return "stopping"
        if self._broker_trouble:
            return self._broker_trouble
        if stalled := self._metrics.stalls.reason():
            return stalled
        if not (self._app and self._context and self._context.assigned.is_set()):
            return "joining the group"
        return None if all(shard.is_open for shard in self._app.shards.values()) else "restoring state"


@contextmanager
def _own_folder(folder: Path) -> Iterator[Path]:
    """Hold a data folder against other workers, with RocksDB's own lock."""
    (folder / "tables").mkdir(parents=True, exist_ok=True)
    try:
        lock = Rdict(str(folder / "lock"), Options(raw_mode=True))
    except Exception as error:
        raise TrueupError(f"{folder}: cannot be used; each worker needs a --data-dir of its own ({error})") from None
    try:
        yield folder
    finally:
        lock.close()
