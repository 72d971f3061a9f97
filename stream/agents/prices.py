"""The price join. Prices are kept by node; a partition of resources subscribes, and gets the stored and later ones.

The holds of refused prices travel the same way.

A subscription is never withdrawn. A resource that has moved still needs its old node for its earlier days.
"""

from collections.abc import Iterator

import orjson

from settlement.book.fact import Fact
from settlement.book.refusals import REFUSED, refused_type, routed_as, store_hold
from settlement.book.revisions import conflict_reason, merge, read_entry, rival_of
from stream.broker.client import Partition, Record
from stream.state.outbox import Outbox
from stream.state.table_shard import CHECKPOINT, TableShard
from stream.wire.envelopes import open_envelope

_DAYS_A_SEND = 30


class PriceJoin(TableShard):
    table = "prices"

    async def open(self) -> None:
        await self.claim()

    async def take(self, records: list[Record], next_offset: int) -> None:
        pages, outbox = self.pages, Outbox()
        for record in records:
            envelope = open_envelope(self.source, record)
            for event_type, owner, partition in envelope.subscriptions:
                if pages.add_to(("subscribers", owner, event_type), partition):
                    # Holds first, so that no day looks whole without them.
                    for stored_type in (refused_type(event_type), event_type):
                        await self._send_stored(stored_type, owner, partition, envelope.published, outbox)
            listed = None
            for fact, item in envelope.unpack():
                if listed != (listed := fact.page):
                    pages.add_to(("index", fact.owner, fact.type), fact.part)
                if fact.type.startswith(REFUSED):
                    if not store_hold(pages, fact):
                        continue
                elif (outcome := merge(pages, fact)) == "unchanged":
                    continue
                elif outcome == "conflict":
                    reason = conflict_reason(fact, rival_of(pages, fact))
                    outbox.refusals.extend(filter(None, [envelope.refusal(item, reason)]))
                for partition in pages.get(("subscribers", fact.owner, routed_as(fact))) or ():
                    outbox.add_copy(Partition(self.context.topics.by_resource, partition), fact, envelope.published)
        # Before saving: once a fact is saved, its redelivery is a repeat and causes nothing.
        await outbox.send(self.context)
        await self.changelog.save([*pages.take_changes(), (CHECKPOINT, orjson.dumps({"position": next_offset}))])

    async def _send_stored(self, event_type: str, owner: str, partition: int, published: float, outbox: Outbox) -> None:
        to = Partition(self.context.topics.by_resource, partition)
        for count, day in enumerate(self.pages.get(("index", owner, event_type)) or (), 1):
            for fact in self._stored(event_type, owner, day):
                outbox.add_copy(to, fact, published)
            if count % _DAYS_A_SEND == 0:
                await outbox.send(self.context)

    def _stored(self, event_type: str, owner: str, day: int) -> Iterator[Fact]:
        for layer, slots in (self.pages.peek((event_type, owner, day)) or {}).items():
            for slot, stored in slots.items():
                revision, *contents = read_entry(stored)
                for content in contents:
                    yield Fact(event_type, owner, day, layer, slot, revision, content)
