"""Intake: validate each line of the input topics, and send its fact to the partition that keeps it."""

import asyncio
import logging
from collections import Counter

from models.outputs import Rejected
from models.parsing import RefusedEvent, SeenWarnings
from settlement.book.book import prices_needed
from settlement.book.fact import Fact
from settlement.book.storing import MARKET_WIDE, PRICES, read_fact
from stream.broker.client import Partition, Record
from stream.state.context import Context
from stream.state.outbox import Outbox
from stream.state.shard import Shard
from stream.wire.refusals import kept_headers
from stream.wire.topics import partition_of

log = logging.getLogger("trueup")

# One record can hold half a million bad lines.
_REFUSALS_HELD = 1000


class Intake(Shard):
    """Keeps no state: its position is the consumer group's offset, committed after its facts have been sent on."""

    def __init__(self, context: Context, source: Partition) -> None:
        super().__init__(context, source)
        self._by_resource = [Partition(context.topics.by_resource, number) for number in range(context.partitions)]
        self._by_node = [Partition(context.topics.by_node, number) for number in range(context.partitions)]
        self._warned = SeenWarnings()

    async def open(self) -> None:
        committed = await self.context.kafka.committed(self.context.topics.group, [self.source])
        self.position = max(self.position, committed[self.source])

    async def take(self, records: list[Record], next_offset: int) -> None:
        outbox = Outbox()
        types: Counter[str] = Counter()
        for record in records:
            await self._read(
                record._replace(headers=kept_headers(record.headers)) if record.headers else record, outbox, types
            )
            if len(record.value or b"") > 10_000:
                await asyncio.sleep(0)
        await outbox.send(self.context)
        for event_type, count in types.items():
            self.context.metrics.events.labels(event_type).inc(count)

    async def _read(self, record: Record, outbox: Outbox, types: Counter[str]) -> None:
        def warn(warning: str) -> None:
            if self._warned.is_new(warning):
                log.warning("%s, offset %d: %s", self.source, record.offset, warning)

        value = record.value or b""
        if not value or value.isspace():
            outbox.refusals.append(self._refusal("line: the record is empty", record, 1, value))
        for number, line in enumerate(value.split(b"\n"), 1):
            if not line or line.isspace():
                continue
            if len(outbox.refusals) >= _REFUSALS_HELD:
                await outbox.send(self.context)
            try:
                fact = read_fact(line, warn)
                self._route(fact, record, number, line, outbox)
                types[fact.type] += 1
            except RefusedEvent as refusal:
                outbox.refusals.append(self._refusal(str(refusal), record, number, line))
            except Exception as error:
                # A bug of ours must not hold up the records behind this one.
                log.exception("%s, offset %d could not be read", self.source, record.offset)
                reason = f"line: could not be read: internal error ({type(error).__name__})"
                outbox.refusals.append(self._refusal(reason, record, number, line))

    def _route(self, fact: Fact, record: Record, number: int, line: bytes, outbox: Outbox) -> None:
        home = partition_of(fact.owner, self.context.partitions)
        to = (self._by_node if fact.type in PRICES else self._by_resource)[home]
        outbox.add_event(to, fact, self.source, record, number, line)
        if fact.type in MARKET_WIDE:
            for other in self._by_resource:
                if other != to:
                    outbox.add_copy(other, fact, record.timestamp)
        elif fact.type == "resource":
            for event_type, owner in prices_needed(fact):
                keeper = self._by_node[partition_of(owner, self.context.partitions)]
                outbox.add_subscription(keeper, event_type, owner, home, record.timestamp)

    def _refusal(self, reason: str, record: Record, number: int, line: bytes) -> Rejected:
        return Rejected.of(
            reason,
            line,
            record.headers,
            topic=self.source.topic,
            partition=self.source.partition,
            offset=record.offset,
            line=number,
        )
