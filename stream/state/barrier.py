"""Finding out when all that was on the input topics at some moment has reached the by-resource topic.

A round notes where the input partitions end, and waits for the group to commit that far. Then it does the same for
the by-node topic. A stage commits only what it has sent on, so this covers every worker. A worker's shards share
its rounds.
"""

import logging
import time

from stream.broker.backlog import describe_backlog, ends_of, unfinished
from stream.broker.client import Kafka, Partition
from stream.state.prefix.topic_ids import TopicIds
from stream.wire.topics import Topics, partitions_of

log = logging.getLogger("trueup")

_POLL_SECONDS = 0.05
# A round that has got no further for this long is stuck, and is polled less often.
_STUCK_SECONDS = 3
_STUCK_POLL_SECONDS = 0.5
_REPORT_AFTER_SECONDS, _REPORT_EVERY_SECONDS = 5, 60


class Barrier:
    def __init__(self) -> None:
        # The number of the last round that has ended.
        self.passed = 0
        # How many records of each partition the round in hand still waits for.
        self.waiting_for: dict[Partition, int] = {}
        self._begun = 0
        # The topics of each stage that is left, and where those of the first ended when it began.
        self._stages: list[list[str]] = []
        self._marks: dict[Partition, int] | None = None
        self._is_polling = self._was_reported = False
        self._polled = self._moved = self._report_due = 0.0

    def next_round(self) -> int:
        """The first round that covers all that has been sent by now."""
        return self._begun + 1

    def is_stuck(self) -> bool:
        return self._polled - self._moved > _STUCK_SECONDS

    async def poll(self, kafka: Kafka, topics: Topics, ids: TopicIds, close: str) -> None:
        """Begin a round, or see how far it has got. Does nothing if another shard has just done so."""
        pause = _STUCK_POLL_SECONDS if self.is_stuck() else _POLL_SECONDS
        if self._is_polling or time.monotonic() < self._polled + pause:
            return
        self._is_polling = True
        try:
            if not self._stages:
                self._begun += 1
                self._stages = [topics.inputs, [topics.by_node]]
                self._report_due = time.monotonic() + _REPORT_AFTER_SECONDS
            while self._stages and await self._stage_is_done(kafka, topics, ids):
                self._stages, self._marks = self._stages[1:], None
            if self._stages:
                await self._report(kafka, close)
            else:
                self.passed = self._begun
                if self._was_reported:
                    log.info("the records that %s waited for have been read", close)
                self._was_reported = False
        finally:
            self._is_polling = False
            self._polled = time.monotonic()

    async def _stage_is_done(self, kafka: Kafka, topics: Topics, ids: TopicIds) -> bool:
        if self._marks is None:
            self._marks = await self._ends(kafka)
        elif self.is_stuck():
            # A partition that was cut short may never reach its old mark.
            ends = await self._ends(kafka)
            self._marks = {place: min(mark, ends.get(place, 0)) for place, mark in self._marks.items()}
        before, self.waiting_for = self.waiting_for, await unfinished(kafka, topics.group, self._marks, ids.on_offsets)
        if self.waiting_for != before or not self.waiting_for:
            self._moved = time.monotonic()
        if not self.waiting_for:
            # A topic that has been deleted has nothing left to wait for either.
            await ids.confirm(kafka, self._stages[0])
        return not self.waiting_for

    async def _ends(self, kafka: Kafka) -> dict[Partition, int]:
        return await ends_of(kafka, partitions_of(await kafka.partition_counts(), self._stages[0]))

    async def _report(self, kafka: Kafka, close: str) -> None:
        if self._marks and time.monotonic() > self._report_due:
            self._report_due, self._was_reported = time.monotonic() + _REPORT_EVERY_SECONDS, True
            reason = await describe_backlog(kafka, self._marks, self.waiting_for)
            log.warning("%s has not taken effect: %s", close, reason)
