"""Intake: validate each line of the input topics, and send its fact, or its holds, to the partition that keeps it."""

import asyncio
import logging
from collections import Counter

from models.outputs import Rejected
from models.parsing import RefusedEvent, SeenWarnings
from settlement.book.book import prices_needed
from settlement.book.fact import Fact
from settlement.book.standing import described
from settlement.book.storing import MARKET_WIDE, read_fact
from stream.broker.client import Partition, Record
from stream.state.context import Context
from stream.state.outbox import Outbox
from stream.state.routing import Routes
from stream.state.shard import Shard
from stream.wire.framings import TOMBSTONE, Line, lines_of
from stream.wire.refusals import LOST_TO_A_BUG, kept_headers

log = logging.getLogger("trueup")

# One record can hold half a million bad lines.
_REFUSALS_HELD = 1000


class Intake(Shard):
    """Keeps no state: its position is the consumer group's offset, committed after its facts have been sent on."""

    def __init__(self, context: Context, source: Partition) -> None:
        super().__init__(context, source)
        self._routes = Routes(context.topics, context.partitions)
        self._warned = SeenWarnings()
        # The offset of the record in hand.
        self._reading = 0

    async def open(self) -> None:
        committed = await self.context.topic_ids.committed(self.context.kafka, self.context.topics.group, self.source)
        self.position = max(self.position, committed)

    def rests_on(self) -> list[str]:
        """A close must not be sent on while another input has lost what came before it."""
        return self.context.topics.inputs

    async def take(self, records: list[Record], next_offset: int) -> None:
        outbox = Outbox()
        types = []
        for record in records:
            self._reading = record.offset
            if record.headers:
                record = record._replace(headers=kept_headers(record.headers))
            for number, (line, fault) in enumerate(self._lines(record), 1):
                if len(outbox.refusals) >= _REFUSALS_HELD:
                    await outbox.send(self.context)
                if fault:
                    self._refuse(fault, record, number, line, outbox)
                elif line and not line.isspace() and (fact := self._read(record, number, line, outbox)):
                    types.append(fact.type)
            if len(record.value or b"") > 10_000:
                await asyncio.sleep(0)
        await outbox.send(self.context)
        for event_type, count in Counter(types).items():
            self.context.metrics.events.labels(event_type).inc(count)

    def _lines(self, record: Record) -> list[Line]:
        try:
            return lines_of(record)
        except Exception as error:
            return [Line(record.value or b"", self._bug(record, error))]

    def _read(self, record: Record, number: int, line: bytes, outbox: Outbox) -> Fact | None:
        """None if the line is refused."""
        try:
            fact = read_fact(line, self._warn)
            self._route(fact, record, number, line, outbox)
            return fact
        except RefusedEvent as refusal:
            self._refuse(str(refusal), record, number, line, outbox)
        except Exception as error:
            self._refuse(self._bug(record, error), record, number, line, outbox)
        return None

    def _warn(self, warning: str) -> None:
        if self._warned.is_new(warning):
            log.warning("%s, offset %d: %s", self.source, self._reading, warning)

    def _bug(self, record: Record, error: Exception) -> str:
        """The reason to refuse with. A bug of ours must not hold up the records behind this one."""
        log.error("%s, offset %d could not be read", self.source, record.offset, exc_info=error)
        return f"{LOST_TO_A_BUG} ({type(error).__name__})"

    def _route(self, fact: Fact, record: Record, number: int, line: bytes, outbox: Outbox) -> None:
        to = self._routes.home(fact.type, fact.owner)
        outbox.add_event(to, fact, self.source, record, number, line)
        if fact.type in MARKET_WIDE:
            for other in self._routes.by_resource:
                if other != to:
                    outbox.add_copy(other, fact, record.timestamp)
        elif fact.type == "resource":
            for event_type, owner in prices_needed(fact):
                keeper = self._routes.home(event_type, owner)
                outbox.add_subscription(keeper, event_type, owner, to.partition, record.timestamp)

    def _refuse(self, reason: str, record: Record, number: int, line: bytes, outbox: Outbox) -> None:
        # A bad_row line brings its own reason, which may have half of a surrogate pair.
        reason = reason.encode(errors="replace").decode()
        place = {"topic": self.source.topic, "partition": self.source.partition, "offset": record.offset}
        rejected = Rejected.of(reason, line, record.headers, line=number, **place)
        try:
            self._routes.add_holds(outbox, line, reason, record.timestamp)
            # Tombstones are all alike, and the waiver of one must not hide the next.
            content = f"{self.source} {record.offset} {record.timestamp}".encode() if reason == TOMBSTONE else line
            rejected = described(rejected, content)
        except Exception:
            log.exception("%s, offset %d is refused, and its days could not be held", self.source, record.offset)
        outbox.refusals.append(rejected)
