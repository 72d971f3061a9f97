"""The alerts topic, which a worker can do without: a prefix may be older than it, or its permissions may be."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from models.errors import TrueupError
from stream.admin.creation import create_absent
from stream.admin.durability import Durability
from stream.broker.client import BROKER_ERRORS, Kafka, Partition, describe
from stream.broker.metadata import topic_ids
from stream.wire.topics import Topics

log = logging.getLogger("trueup")

_LOOK_SECONDS, _LOOK_AFTER_FAILURE_SECONDS = 2, 10
# The longest that a shard's billing is put off by an alerts topic that does not answer.
_PATIENCE_SECONDS = 5
_REPEAT_SECONDS = 3600


class AlertTopic:
    def __init__(self, topics: Topics) -> None:
        self._layout = topics.alert_layout()
        self.partition = Partition(topics.alerts, 0)
        self.is_usable = False
        self.id = ""
        self.start = self.end = 0
        self._may_create = True
        self._look_due = 0.0
        self._warned: dict[str, float] = {}

    @asynccontextmanager
    async def attempt(self, seconds: float = _PATIENCE_SECONDS) -> AsyncIterator[None]:
        """Any trouble ends the block, even a bug of ours, and leaves the topic alone for a while."""
        try:
            async with asyncio.timeout(seconds):
                yield
        except Exception as error:
            now, reason = time.monotonic(), describe(error)
            bug = None if isinstance(error, (*BROKER_ERRORS, TrueupError)) else error
            self.is_usable, self._look_due = False, now + _LOOK_AFTER_FAILURE_SECONDS
            self._warned = {each: at for each, at in self._warned.items() if now < at + _REPEAT_SECONDS}
            if reason not in self._warned:
                self._warned[reason] = now
                message = "no alerts are written to %s, and settling goes on: %s"
                log.warning(message, self._layout.name, reason, exc_info=bug)

    async def look(self, kafka: Kafka, durability: Durability) -> None:
        """Find out whether it is there, and where it ends."""
        name = self._layout.name
        async with self.attempt(4 * _PATIENCE_SECONDS):
            if not self.is_usable and name not in await kafka.partition_counts():
                await self._create(kafka, durability)
            found = await topic_ids(kafka, [name])
            if name not in found:
                raise TrueupError("the topic has been deleted")
            if not self.is_usable or (found[name] or "") != self.id:
                start, end = await kafka.start(self.partition), await kafka.end(self.partition)
                self.id, self.start, self.end, self.is_usable = found[name] or "", start, end, True
            else:
                self.saw((await kafka.reached([self.partition]))[self.partition])

    async def _create(self, kafka: Kafka, durability: Durability) -> None:
        if not self._may_create:
            raise TrueupError("the topic is absent, or hidden from this user; `trueup topics` prints what to ask for")
        try:
            await create_absent(kafka, [self._layout], durability)
        except BROKER_ERRORS:
            raise
        except TrueupError:
            self._may_create = False
            raise

    def saw(self, offset: int) -> None:
        self.end = max(self.end, offset)

    async def watch(self, kafka: Kafka, durability: Durability) -> None:
        while True:
            await asyncio.sleep(_LOOK_SECONDS)
            if time.monotonic() >= self._look_due:
                await self.look(kafka, durability)
