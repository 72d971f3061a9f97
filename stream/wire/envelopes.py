"""The records on the internal topics. Each packs many facts, since Faust's cost is per record."""

from base64 import b64decode, b64encode
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import orjson

from models.outputs import Rejected
from settlement.book.fact import Fact
from stream.broker.client import Outgoing, Partition, Record, all_of
from stream.state.context import Context
from stream.wire.formats import FORMAT, check_format
from stream.wire.refusals import as_record, report

_FULL_BYTES = 400_000


@dataclass
class Envelope:
    # When the oldest event behind it was published, for the delay metric.
    published: float
    # Input records: [topic, partition, offset, headers].
    sources: list[Any] = field(default_factory=list)
    # A fact's fields, and then its source's index, line number and text, so that a conflict can be reported with them.
    # A copy, whose conflicts are reported elsewhere, has only the fields.
    facts: list[Any] = field(default_factory=list)
    # [event type, node or zone, partition]: that partition wants those prices.
    subscriptions: list[Any] = field(default_factory=list)
    # Announces a restatement, so that it counts as work waiting.
    generation: int = 0

    def unpack(self) -> Iterator[tuple[Fact, list[Any]]]:
        for item in self.facts:
            yield tuple.__new__(Fact, item[:7]), item

    def refusal(self, item: list[Any], reason: str) -> Rejected | None:
        if len(item) == 7:
            return None
        source, line, text = item[7:]
        topic, partition, offset, headers = self.sources[source]
        decoded = [(name, None if value is None else b64decode(value)) for name, value in headers]
        return Rejected.of(reason, text.encode(), decoded, topic=topic, partition=partition, offset=offset, line=line)


def open_envelope(source: Partition, record: Record) -> Envelope:
    try:
        contents = orjson.loads(record.value or b"")
        version = contents.pop("format")
    except (orjson.JSONDecodeError, AttributeError, KeyError, TypeError):
        version = "unknown"
    check_format(version, f"{source}, offset {record.offset}")
    return Envelope(**contents)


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
    """What a batch of records causes to be sent on."""

    def __init__(self) -> None:
        self._parcels: defaultdict[Partition, _Parcel] = defaultdict(_Parcel)
        self.refusals: list[Rejected] = []

    def add_event(self, to: Partition, fact: Fact, source: Partition, record: Record, line: int, text: bytes) -> None:
        parcel = self._parcels[to]
        size = len(text) + len(fact.content) + 60
        if parcel.last_record is not record:
            size += sum(len(name) + 2 * len(value or b"") for name, value in record.headers) + 80
        envelope = parcel.with_room(size, record.timestamp)
        if parcel.last_record is not record:
            parcel.last_record = record
            headers = [(name, None if value is None else b64encode(value).decode()) for name, value in record.headers]
            envelope.sources.append((*source, record.offset, headers))
        envelope.facts.append((*fact, len(envelope.sources) - 1, line, text.decode()))

    def add_copy(self, to: Partition, fact: Fact, published: float) -> None:
        self._parcels[to].with_room(len(fact.content) + len(fact.owner) + 60, published).facts.append(tuple(fact))

    def add_subscription(self, to: Partition, event_type: str, owner: str, partition: int, published: float) -> None:
        self._parcels[to].with_room(len(owner) + 30, published).subscriptions.append((event_type, owner, partition))

    async def send(self, context: Context) -> None:
        """Returns once the broker has everything, and is then empty."""
        kafka, parcels, refusals = context.kafka, self._parcels, self.refusals
        self._parcels, self.refusals = defaultdict(_Parcel), []
        sends = [
            kafka.append(to, (sealed(envelope) for envelope in parcel.envelopes), compress=True)
            for to, parcel in parcels.items()
        ]
        sends.append(kafka.append(Partition(context.topics.rejected, 0), map(as_record, refusals)))
        await all_of(sends)
        report(context, refusals)


def sealed(envelope: Envelope) -> Outgoing:
    return Outgoing(None, orjson.dumps({"format": FORMAT, **vars(envelope)}))
