"""Which partitions keep a fact, and sending them the holds of a refused line."""

from settlement.book.fact import Fact
from settlement.book.refusals import routed_as
from settlement.book.refused_lines import holds_of, read_refused
from settlement.book.storing import MARKET_WIDE, PRICES
from stream.broker.client import Partition
from stream.state.outbox import Outbox
from stream.wire.topics import Topics, partition_of


class Routes:
    def __init__(self, topics: Topics, partitions: int) -> None:
        self._partitions = partitions
        self.by_resource = [Partition(topics.by_resource, number) for number in range(partitions)]
        self._by_node = [Partition(topics.by_node, number) for number in range(partitions)]

    def home(self, event_type: str, owner: str) -> Partition:
        return (self._by_node if event_type in PRICES else self.by_resource)[partition_of(owner, self._partitions)]

    def add_holds(self, outbox: Outbox, line: bytes, reason: str, published: float) -> None:
        """A hold goes wherever the event would have gone. Sent again, it is a repeat."""
        _, refused = read_refused(line, reason)
        for hold in holds_of(refused):
            for to in self._keepers(hold):
                outbox.add_copy(to, hold, published)

    def _keepers(self, fact: Fact) -> list[Partition]:
        event_type = routed_as(fact)
        return self.by_resource if event_type in MARKET_WIDE else [self.home(event_type, fact.owner)]
