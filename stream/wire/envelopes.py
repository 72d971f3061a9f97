"""The records on the internal topics. Each packs many facts, since Faust's cost is per record."""

from base64 import b64decode
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import orjson

from models.outputs import Rejected
from settlement.book.fact import Fact
from settlement.book.standing import described
from settlement.book.upgrading import upgrade_fact
from stream.broker.client import Outgoing, Partition, Record
from stream.wire.formats import FORMAT, check_format

_FACT_FIELDS = len(Fact._fields)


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
            yield tuple.__new__(Fact, item[:_FACT_FIELDS]), item

    def refusal(self, item: list[Any], reason: str) -> Rejected | None:
        if len(item) == _FACT_FIELDS:
            return None
        source, line, text = item[_FACT_FIELDS:]
        topic, partition, offset, headers = self.sources[source]
        decoded = [(name, None if value is None else b64decode(value)) for name, value in headers]
        place = {"topic": topic, "partition": partition, "offset": offset, "line": line}
        return described(Rejected.of(reason, text.encode(), decoded, **place), text.encode())


def open_envelope(source: Partition, record: Record) -> Envelope:
    try:
        contents = orjson.loads(record.value or b"")
        version = contents.pop("format")
    except (orjson.JSONDecodeError, AttributeError, KeyError, TypeError):
        version = "unknown"
    check_format(version, f"{source}, offset {record.offset}")
    envelope = Envelope(**contents)
    if version == 1:
        envelope.facts = [[*upgrade_fact(fact), *item[_FACT_FIELDS:]] for fact, item in envelope.unpack()]
    return envelope


def sealed(envelope: Envelope) -> Outgoing:
    return Outgoing(None, orjson.dumps({"format": FORMAT, **vars(envelope)}))
