"""Keeping a store up to date with the output topics."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, date, datetime
from typing import Literal, NoReturn
from uuid import uuid4

from backoffice.output.console import counted
from backoffice.pages.live_alerts import LiveAlerts
from backoffice.pages.reading import parse
from backoffice.pages.store import Output, Store
from models.calendar import eastern_text
from models.fields import read_time
from models.outputs import DailyCredit, IntervalCredit, Posting, Rejected
from stream.broker.client import BROKER_ERRORS, BrokerAway, Kafka, Record, connect, describe
from stream.broker.connection import Connection
from stream.clients.outputs import OutputReader, resource_and_time
from stream.wire.topics import Topics

State = Literal["waiting", "reading", "live", "lost"]

_POLL_SECONDS = 0.5
_RETRY_SECONDS = 1
# A pass of more records than this, as after a restatement, is long enough to be said on the page.
_BEHIND_RECORDS = 20_000


class Copy:
    """One reading of the topics, from their beginnings."""

    def __init__(self, topics: Topics) -> None:
        self.kinds: dict[str, type[Output]] = {
            topics.interval_credits: IntervalCredit,
            topics.daily_credits: DailyCredit,
            topics.postings: Posting,
            topics.rejected: Rejected,
        }
        self.store = Store()
        self.alerts = LiveAlerts(topics)
        self.records = 0
        self.losses: list[str] = []
        self._name = uuid4().hex
        self._unreadable, self._first_unreadable = 0, ""

    @property
    def version(self) -> str:
        return f"{self._name}-{self.records}-{self.alerts.changes}"

    @property
    def warning(self) -> str:
        sentences = [f"These figures are not whole: {loss}." for loss in self.losses]
        if self._unreadable:
            left_out = counted(self._unreadable, "record")
            sentences.append(f"Left out: {left_out} that no trueup worker wrote. {self._first_unreadable}")
        return " ".join(sentences)

    def take(self, topic: str, record: Record) -> None:
        self.records += 1
        kind = self.kinds[topic]
        if record.value:
            try:
                return self.store.keep(parse(kind, record.value))
            except ValueError as error:
                self._unreadable += 1
                self._first_unreadable = self._first_unreadable or f"{topic}, offset {record.offset}: {error}"
        # An unreadable record also ends the one before it, which is no longer current.
        resource, when = resource_and_time(record)
        with suppress(ValueError):
            if kind is DailyCredit:
                self.store.withdraw_statement(resource, date.fromisoformat(when))
            elif kind is IntervalCredit:
                self.store.withdraw_interval(resource, read_time(when))


class Follower:
    """`shown` is a copy that has reached the topics' ends once, so that half a fleet does not pass for the whole.

    A broker that comes back may hold other records at the same offsets, so each connection starts a new copy.
    """

    def __init__(self, connection: Connection, topics: Topics, tell: Callable[[str], None]) -> None:
        self._connection, self._topics, self._report = connection, topics, tell
        self.shown = Copy(topics)
        self.state: State = "waiting"
        self._message = f"Connecting to the broker at {connection.broker}."
        self._current_at: datetime | None = None

    @property
    def message(self) -> str:
        if self.state == "live" or self._current_at is None:
            return self._message
        return f"{self._message} The figures are as of {eastern_text(self._current_at)}."

    async def run(self) -> NoReturn:
        try:
            while True:
                try:
                    async with connect(self._connection) as kafka:
                        await self._follow_until_trouble(kafka)
                except (*BROKER_ERRORS, OSError) as error:
                    self._note_trouble(error)
                await asyncio.sleep(_RETRY_SECONDS)
        finally:
            self.shown.store.close()

    async def _follow_until_trouble(self, kafka: Kafka) -> None:
        copy = Copy(self._topics)
        try:
            await self._follow(kafka, copy)
        except (*BROKER_ERRORS, OSError) as error:
            # Said here, because closing the clients of a broker that has gone takes a while.
            self._note_trouble(error)
        finally:
            if copy is not self.shown:
                copy.store.close()

    async def _follow(self, kafka: Kafka, copy: Copy) -> None:
        reader = OutputReader(kafka, self._topics, list(copy.kinds))
        while not await reader.exists():
            self._become("waiting", f"Waiting for a worker to create the output topics ({self._topics.prefix}*).")
            await asyncio.sleep(_POLL_SECONDS)
        copy.losses = await reader.losses(lambda _: None)
        while await reader.same_topics():
            before = copy.records
            async for topic, records in reader.new_records():
                for record in records:
                    copy.take(topic, record)
                if copy is not self.shown or copy.records - before > _BEHIND_RECORDS:
                    self.state = "reading"
                    self._message = f"Reading the output topics: {counted(copy.records - before, 'record')} so far."
            await copy.alerts.catch_up(kafka)
            if copy is not self.shown:
                self.shown.store.close()
                self.shown = copy
            self._current_at = datetime.now(UTC)
            self._become("live", f"Following the broker at {self._connection.broker}.")
            await asyncio.sleep(_POLL_SECONDS)
        self._become("waiting", "The output topics have changed, and will be read again.")

    def _note_trouble(self, error: BaseException) -> None:
        broker = self._connection.broker
        cause = str(error) if isinstance(error, BrokerAway) else f"the broker at {broker} failed: {describe(error)}"
        if self._current_at is None:
            self._become("waiting", f"Waiting for the broker ({cause}).")
        else:
            self._become("lost", f"Lost the broker, and trying again ({cause}).")

    def _become(self, state: State, message: str) -> None:
        if message != self._message:
            self._report(message)
        self.state, self._message = state, message
