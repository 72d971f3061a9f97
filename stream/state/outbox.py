"""What a batch of records causes to be sent on: facts for other partitions, and refusals."""

import logging
import time
from base64 import b64encode
from collections import defaultdict

from models.outputs import Rejected
from settlement.book.fact import Fact
from stream.broker.client import Headers, Kafka, Partition, Record, all_of
from stream.state.context import Context
from stream.wire.envelopes import Envelope, sealed
from stream.wire.refusals import as_record

log = logging.getLogger("trueup")

_FULL_BYTES = 400_000
_REPEAT_SECONDS, _REASONS_KEPT = 3600, 1000


class _Parcel:
    """The envelopes for one partition."""

    def __init__(self) -> None:
        self.envelopes: list[Envelope] = []
        self.size = _FULL_BYTES
        self.last_record: Record | None = None

    def with_room(self, size: int, published: float) -> Envelope:
        if self.size + size > _FULL_BYTES:
            self.envelopes.append(Envelope(published))
            self.size, self.last_record = 0, None
        self.size += size
        return self.envelopes[-1]


class Outbox:
    def __init__(self) -> None:
        self._parcels: defaultdict[Partition, _Parcel] = defaultdict(_Parcel)
        self.refusals: list[Rejected] = []

    def add_event(self, to: Partition, fact: Fact, source: Partition, record: Record, line: int, text: bytes) -> None:
        parcel = self._parcels[to]
        size = len(text) + len(fact.content) + 60
        if record.headers and parcel.last_record is not record:
            size += sum(len(name) + 2 * len(value or b"") for name, value in record.headers)
        envelope = parcel.with_room(size, record.timestamp)
        if parcel.last_record is not record:
            parcel.last_record = record
            parcel.size += 80
            envelope.sources.append((*source, record.offset, record.headers and _as_text(record.headers)))
        envelope.facts.append((*fact, len(envelope.sources) - 1, line, text.decode()))

    def add_copy(self, to: Partition, fact: Fact, published: float) -> None:
        self._parcels[to].with_room(len(fact.content) + len(fact.owner) + 60, published).facts.append(tuple(fact))

    def add_subscription(self, to: Partition, event_type: str, owner: str, partition: int, published: float) -> None:
        self._parcels[to].with_room(len(owner) + 30, published).subscriptions.append((event_type, owner, partition))

    async def send(self, context: Context) -> None:
        """Returns once the broker has everything, and is then empty."""
        kafka, refusals, self.refusals = context.kafka, self.refusals, []
        await all_of(
            [self.send_facts(kafka), kafka.append(Partition(context.topics.rejected, 0), map(as_record, refusals))]
        )
        report(context, refusals)

    async def send_facts(self, kafka: Kafka) -> None:
        parcels, self._parcels = self._parcels, defaultdict(_Parcel)
        await all_of(
            kafka.append(to, (sealed(envelope) for envelope in parcel.envelopes), compress=True)
            for to, parcel in parcels.items()
        )


def _as_text(headers: Headers) -> list[tuple[str, str | None]]:
    return [(name, None if value is None else b64encode(value).decode()) for name, value in headers]


def report(context: Context, refusals: list[Rejected]) -> None:
    """A producer that is set up wrongly gives one reason for every record, and must not flood the log."""
    context.metrics.refusals.inc(len(refusals))
    logged, now = context.refusals_logged, time.monotonic()
    if len(logged) > _REASONS_KEPT:
        logged.clear()
    if refusals := [each for each in refusals if logged.get((each.topic, each.reason), now) <= now]:
        logged[refusals[0].topic, refusals[0].reason] = now + _REPEAT_SECONDS
        more = f" (and {len(refusals) - 1} more)" if len(refusals) > 1 else ""
        log.warning("refused %s: %s%s", refusals[0].place(), refusals[0].reason, more)
