"""A worker's checks of its topics, at the start and for as long as it runs."""

import asyncio
import logging
import time
from collections import Counter
from contextlib import suppress
from typing import get_args

from aiokafka import errors

from models.errors import TrueupError
from stream.admin.checks import Kind, Problem, check_topics
from stream.admin.durability import Durability
from stream.broker.client import BROKER_ERRORS, Kafka, describe
from stream.monitoring.metrics import Metrics
from stream.state.prefix.rules_in_force import OldPrefix, read_in_force
from stream.state.prefix.topic_ids import TopicIds, read_history
from stream.wire.topics import Topics

log = logging.getLogger("trueup")

_IDS_SECONDS = 2
SETTINGS_SECONDS = 10
_REPEAT_SECONDS = 3600
# A broker can be a moment late in learning of a topic.
_ABSENT_LOOKS = 3


class TopicWatch:
    def __init__(self, topics: Topics, durability: Durability, allow_unsafe: bool, metrics: Metrics) -> None:
        self._topics, self._durability, self._metrics = topics, durability, metrics
        # Why the worker goes on with an unsafe topic.
        self._excuse = "--allow-unsafe-topics was given" if allow_unsafe else None
        self._said: dict[Problem, float] = {}
        self._layouts = topics.layouts(1)

    async def begin(self, kafka: Kafka, continues: tuple[OldPrefix, ...]) -> None:
        """The first check. The postings of the prefixes that this one continues are part of its ledger."""
        in_force = await read_in_force(kafka, self._topics)
        old = [Topics(each.prefix) for each in (in_force.continues if in_force else continues)]
        ledgers = [layout for each in old for layout in each.layouts(1) if layout.name == each.postings]
        self._layouts = self._topics.layouts(1) + ledgers
        await self._check_settings(kafka)

    async def _check_settings(self, kafka: Kafka) -> None:
        """Raises TrueupError for an unsafe topic, and logs what else is wrong."""
        problems = await check_topics(kafka, self._layouts, self._topics, self._durability)
        unsafe = [problem.text for problem in problems if problem.kind == "unsafe"]
        if unsafe and not self._excuse and (await read_history(kafka, self._topics)).from_format_1:
            self._excuse = "an earlier release built this prefix"
        if unsafe and not self._excuse:
            self._report([problem for problem in problems if problem.kind != "unsafe"])
            raise TrueupError(
                "billing could go wrong on these topics, so the worker has stopped. Mend them, or start with "
                f"--allow-unsafe-topics. {' ; '.join(unsafe)}"
            )
        self._report(problems)

    async def watch_settings(self, kafka: Kafka) -> None:
        while True:
            await asyncio.sleep(SETTINGS_SECONDS)
            try:
                await self._check_settings(kafka)
            except BROKER_ERRORS as error:
                names = tuple(layout.name for layout in self._layouts)
                failed = Problem("unchecked", names, f"could not check the topics' settings: {describe(error)}")
                # What was found before still stands.
                self._report([*(each for each in self._said if each.kind != "unchecked"), failed])

    def _report(self, problems: list[Problem]) -> None:
        now = time.monotonic()
        if self._said and not problems:
            log.info("the topics' settings are in order")
        self._said = {each: at for each, at in self._said.items() if each in problems}
        for problem in problems:
            if problem not in self._said or now > self._said[problem] + _REPEAT_SECONDS:
                self._said[problem] = now
                if problem.kind == "unsafe":
                    log.error("UNSAFE FOR BILLING, and going on only because %s: %s", self._excuse, problem.text)
                else:
                    log.warning("%s", problem.text)
        counts = Counter(kind for kind, _ in {(each.kind, name) for each in problems for name in each.topics})
        for kind in get_args(Kind):
            self._metrics.topic_problems.labels(kind).set(counts[kind])


async def watch_ids(kafka: Kafka, ids: TopicIds) -> None:
    """Raises TrueupError once a topic has been deleted, whether or not it has been made anew."""
    absent_looks = 0
    while True:
        await asyncio.sleep(_IDS_SECONDS)
        # The worker reports an outage elsewhere.
        with suppress(*BROKER_ERRORS):
            try:
                await ids.confirm(kafka, ids.ids)
                absent_looks = 0
            except errors.UnknownTopicOrPartitionError as error:
                if (absent_looks := absent_looks + 1) >= _ABSENT_LOOKS:
                    raise TrueupError(
                        f"{error.args[0]}: deleted, so any records that had not been read are lost, and the worker has "
                        "stopped. Publish those events again, then start once with --accept-lost-records."
                    ) from None
