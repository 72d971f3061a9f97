"""What all the parts of one worker share."""

import asyncio
from dataclasses import dataclass, field

from settlement.alerts import Thresholds
from settlement.rulebook import Rulebook
from stream.broker.client import Kafka, Partition
from stream.monitoring.metrics import Metrics
from stream.state.alert_topic import AlertTopic
from stream.state.barrier import Barrier
from stream.state.prefix.closed_months import ClosedMonths
from stream.state.prefix.rules_in_force import OldPrefix
from stream.state.prefix.topic_ids import TopicIds
from stream.wire.topics import Topics


@dataclass
class Context:
    kafka: Kafka
    topics: Topics
    partitions: int
    rulebook: Rulebook
    generation: int
    metrics: Metrics
    accept_lost_records: bool = False
    checked_for_loss: set[Partition] = field(default_factory=set)
    # Offsets that partitions are known to have reached, refreshed every second.
    reached: dict[Partition, int] = field(default_factory=dict)
    # The partitions that this worker reads, and has not read to the end.
    behind: set[Partition] = field(default_factory=set)
    # When any shard last took records, on the monotonic clock.
    last_taken: float = 0
    # Held while a shard computes, so that the first credits go out while the other partitions wait their turn.
    computing: asyncio.Lock = field(default_factory=asyncio.Lock)
    # Cleared during a rebalance, when no partition is known to be ours.
    assigned: asyncio.Event = field(default_factory=asyncio.Event)
    barrier: Barrier = field(default_factory=Barrier)
    # As `reached`, with the records that an open transaction keeps from being read.
    written: dict[Partition, int] = field(default_factory=dict)
    # The prefixes whose ledgers this one continues.
    continues: tuple[OldPrefix, ...] = ()
    inherited_months: ClosedMonths = field(default_factory=dict)
    topic_ids: TopicIds = field(default_factory=TopicIds)
    # When each topic's reason for a refusal may next be logged, on the monotonic clock.
    refusals_logged: dict[tuple[str | None, str], float] = field(default_factory=dict)
    thresholds: Thresholds = field(default_factory=Thresholds)
    alert_topic: AlertTopic = field(init=False)

    def __post_init__(self) -> None:
        self.alert_topic = AlertTopic(self.topics)

    def may_have_lost_records(self, partition: Partition) -> bool:
        """--accept-lost-records covers what is missing when a partition is first checked, and no later loss."""
        first = partition not in self.checked_for_loss
        self.checked_for_loss.add(partition)
        return first and self.accept_lost_records
