"""The one way to the topics. It waits out an outage, and the memory moves only with what the broker confirmed."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack
from typing import TypeVar

from backoffice.feeding.clock import Clock
from backoffice.feeding.memory import Memory
from backoffice.feeding.metrics import FeedMetrics
from backoffice.feeding.news import News
from backoffice.feeding.spool import Spool
from backoffice.output.console import counted
from models.errors import TrueupError
from settlement.book.storing import VOID, WAITS_UNTIL
from stream.admin.durability import Durability
from stream.broker.client import BROKER_ERRORS, Kafka, connect, describe
from stream.broker.connection import Connection
from stream.broker.metadata import topic_ids
from stream.clients.prefixes import unread_input
from stream.clients.publishing import Publisher
from stream.wire.topics import Topics

log = logging.getLogger("trueup")
T = TypeVar("T")

_LONGEST_PAUSE = 30
_ROWS_BETWEEN_BREATHS = 1000
_OUTCOMES = ("sent", "corrected", "refused", "conflict", "outranked", "gone")


class Sender:
    def __init__(
        self, connection: Connection, topics: Topics, durability: Durability, memory: Memory, clock: Clock
    ) -> None:
        self._connection, self._topics, self._durability = connection, topics, durability
        self.memory, self.clock, self.metrics = memory, clock, FeedMetrics()
        self._turn, self._stack = asyncio.Lock(), AsyncExitStack()
        self._link: tuple[Kafka, Publisher] | None = None
        self._last_news: dict[str, float] = {}
        # Why nothing can be sent.
        self.trouble: str | None = "connecting to the broker"
        self.metrics.broker_up.set_function(lambda: self.trouble is None)

    def add_source(self, source: str, sent_through: Callable[[], float]) -> None:
        self._last_news[source] = self.memory.mark(f"news of {source}") or self.clock.now()
        self.metrics.stale.labels(source).set_function(lambda: max(0, self.clock.now() - self._last_news[source]))
        self.metrics.behind.labels(source).set_function(lambda: max(0, self.clock.now() - sent_through()))
        for outcome in _OUTCOMES:
            self.metrics.rows.labels(source, outcome)

    async def send(
        self, source: str, name: str, spool: Spool, correct: bool, file: tuple[bytes, str] | None = None
    ) -> None:
        """Sends what is new in a spool. Its closes are kept for later."""

        async def work(publisher: Publisher) -> News:
            news = News(spool, self.memory, correct, file)
            for count, row in enumerate(news.rows(), 1):
                if row and row.fact and row.fact.type in WAITS_UNTIL and row.fact.content != VOID:
                    self.memory.hold_close(row.line)
                elif row:
                    await publisher.publish([row.line], row.file, row.number)
                    news.counts["sent"] += 1
                if not count % _ROWS_BETWEEN_BREATHS:
                    await asyncio.sleep(0)
            if news.counts["sent"] > news.counts["refused"]:
                self.memory.set_mark(f"news of {source}", self.clock.now())
            return news

        news = await self.do(work)
        counts = news.counts
        if counts["sent"] > counts["refused"]:
            self._last_news[source] = self.clock.now()
        for outcome, count in counts.items():
            self.metrics.rows.labels(source, outcome).inc(count)
        if counts["sent"] or file:
            log.info("%s: sent %s", name, counted(counts["sent"], "event"))
        for warning in news.warnings(name):
            log.warning("%s", warning)

    async def remember(self, name: str, value: object) -> None:
        async with self._turn:
            self.memory.set_mark(name, value)
            self.memory.commit()

    async def read(self, look: Callable[[], T]) -> T:
        """Between two sends, so that it sees only what is committed."""
        async with self._turn:
            return look()

    async def check(self) -> None:
        """Notices an outage, or topics made anew, while there is nothing to send."""
        await self.do(lambda _: asyncio.sleep(0))

    async def do(self, work: Callable[[Publisher], Awaitable[T]]) -> T:
        """`work` is done again from its start until the broker has all that it published."""
        async with self._turn:
            pause = 1
            while True:
                try:
                    kafka, publisher = self._link = self._link or await self._connect()
                    await self._check_topics(kafka)
                    result = await work(publisher)
                    await publisher.flush()
                    self.memory.commit()
                    break
                except BROKER_ERRORS as error:
                    trouble = f"waiting for the broker: {describe(error)}"
                finally:
                    self.memory.roll_back()
                if trouble != self.trouble:
                    log.warning("%s", trouble)
                self.trouble = trouble
                await self.disconnect()
                await self.clock.sleep(pause)
                pause = min(2 * pause, _LONGEST_PAUSE)
            if self.trouble:
                log.info("feeding %s* at %s", self._topics.prefix, self._connection.broker)
                self.trouble = None
            return result

    async def disconnect(self) -> None:
        self._link = None
        await self._stack.aclose()

    async def _connect(self) -> tuple[Kafka, Publisher]:
        if (prefix := self.memory.mark("prefix")) not in (None, self._topics.prefix):
            raise TrueupError(f"--data-dir {self.memory.folder}: is that of prefix {prefix}; name another folder")
        kafka = await self._stack.enter_async_context(connect(self._connection))
        publisher = await Publisher.open(kafka, self._topics, lambda text: log.warning("%s", text), self._durability)
        if warning := await unread_input(kafka, self._topics):
            log.warning("%s", warning)
        self.memory.set_mark("prefix", self._topics.prefix)
        return kafka, publisher

    async def _check_topics(self, kafka: Kafka) -> None:
        """What is remembered as sent must still be there."""
        known = self.memory.mark("topic ids") or {}
        found = await topic_ids(kafka, [layout.name for layout in self._topics.input_layouts()])
        if anew := [name for name, now in found.items() if now and known.get(name) not in (None, "", now)]:
            raise TrueupError(
                f"topic {anew[0]} is not the one that this feed sent to: it was made anew, or this is another cluster. "
                f"To send everything again, use a --data-dir other than {self.memory.folder}, and --since for prices"
            )
        if (latest := known | {name: now for name, now in found.items() if now}) != known:
            self.memory.set_mark("topic ids", latest)
