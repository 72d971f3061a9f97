"""Sending a log's lines to the input topics."""

from collections import defaultdict
from collections.abc import Callable

from models.parsing import RefusedEvent, SeenWarnings
from settlement.book.storing import VOID, WAITS_UNTIL, read_fact
from stream.admin.creation import create_inputs
from stream.admin.durability import Durability
from stream.broker.client import Kafka, Outgoing, Partition, all_of
from stream.wire.topics import OTHER_TYPES, Topics, partition_of

_RECORD_BYTES = 200_000
_HELD_BYTES = 4 << 20


class Publisher:
    """Packs many lines into a record. Lines for one resource or node and one topic stay in order."""

    def __init__(self, kafka: Kafka, topics: Topics, counts: dict[str, int], warn: Callable[[str], None]) -> None:
        self._kafka, self._topics, self._counts, self._warn = kafka, topics, counts, warn
        self._lines: defaultdict[Partition, list[bytes]] = defaultdict(list)
        self._closes: defaultdict[Partition, list[bytes]] = defaultdict(list)
        self._bad: list[Outgoing] = []
        self._held_bytes = 0
        self._places: dict[tuple[str, str], Partition] = {}
        self._warned = SeenWarnings()
        self.events = 0
        self.refusals = 0
        self.first_refusals: list[str] = []

    @classmethod
    async def open(
        cls, kafka: Kafka, topics: Topics, warn: Callable[[str], None], durability: Durability | None = None
    ) -> "Publisher":
        return cls(kafka, topics, await create_inputs(kafka, topics, durability or Durability(), warn), warn)

    async def publish(self, lines: list[bytes], file: str = "", first_number: int = 1) -> None:
        """A bad line is sent too, with its file and line as headers, so that it is kept in `rejected`."""

        def warn_once(warning: str) -> None:
            if self._warned.is_new(warning):
                self._warn(f"{file}, line {number}: {warning}")

        for number, line in enumerate(lines, first_number):
            if not line or line.isspace():
                continue
            self.events += 1
            self._held_bytes += len(line)
            try:
                fact = read_fact(line, warn_once)
            except RefusedEvent as refusal:
                self._bad.append(
                    Outgoing(None, line, [("file", file.encode(errors="replace")), ("line", str(number).encode())])
                )
                self.refusals += 1
                self.first_refusals = [*self.first_refusals, f"{file}, line {number}: {refusal}"][:5]
                continue
            is_close = fact.type in WAITS_UNTIL
            (self._closes if is_close else self._lines)[self._place(fact.type, fact.owner)].append(line)
            if is_close and fact.content == VOID:
                # It reopens a day, so it goes ahead of the corrections that follow it.
                await self.flush()
        if self._held_bytes > _HELD_BYTES:
            await self.flush()

    def _place(self, event_type: str, owner: str) -> Partition:
        place = self._places.get((event_type, owner))
        if place is None:
            topic = self._topics.input(event_type)
            place = self._places[event_type, owner] = Partition(topic, partition_of(owner, self._counts[topic]))
        return place

    async def flush(self) -> None:
        sends = [self._kafka.append(place, _packed(lines)) for place, lines in self._lines.items()]
        sends.append(self._kafka.append(Partition(self._topics.input(OTHER_TYPES), 0), self._bad))
        self._lines, self._bad, self._held_bytes = defaultdict(list), [], 0
        closes, self._closes = self._closes, defaultdict(list)
        await all_of(sends)
        # Last, since a close waits only for what the topics hold when it is read.
        await all_of(self._kafka.append(place, _packed(lines)) for place, lines in closes.items())


def _packed(lines: list[bytes]) -> list[Outgoing]:
    records, start, size = [], 0, 0
    for end, line in enumerate(lines, 1):
        size += len(line)
        if size > _RECORD_BYTES or end == len(lines):
            records.append(Outgoing(None, b"\n".join(lines[start:end])))
            start, size = end, 0
    return records
