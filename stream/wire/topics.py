"""The topics: their names, and the settings that an event-sourced system needs of them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple
from zlib import crc32

from models.errors import TrueupError
from models.event_types import OTHER_TOPIC
from models.events import DECLARED
from stream.broker.client import Partition

DEFAULT_PARTITIONS = 8
INPUT_PARTITIONS = 2

OTHER_TYPES = OTHER_TOPIC
TOPIC_OF_TYPE = {name: each.key.topic for name, each in DECLARED.items() if each.key.topic != OTHER_TOPIC}

_FOREVER = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
# The day's delay gives a partition's owner time to overwrite a late write from the worker that it replaced.
_COMPACTED = {"cleanup.policy": "compact", "min.compaction.lag.ms": str(24 * 3600 * 1000)}


class Layout(NamedTuple):
    name: str
    partitions: int
    settings: dict[str, str]


@dataclass(frozen=True)
class Topics:
    prefix: str = "trueup."
    # Set when a second rulebook reads the first one's input topics.
    input_prefix: str | None = None

    def __post_init__(self) -> None:
        for prefix in (self.prefix, self.input_prefix or ""):
            if not re.fullmatch(r"[A-Za-z0-9._-]{0,200}", prefix):
                raise TrueupError(f"a topic prefix is up to 200 letters, digits, '.', '_' or '-', not {prefix!r}")

    def input(self, event_type: str) -> str:
        prefix = self.prefix if self.input_prefix is None else self.input_prefix
        return prefix + TOPIC_OF_TYPE.get(event_type, OTHER_TYPES)

    @property
    def inputs(self) -> list[str]:
        return list(dict.fromkeys(self.input(event_type) for event_type in (*TOPIC_OF_TYPE, OTHER_TYPES)))

    @property
    def group(self) -> str:
        return f"{self.prefix}workers"

    @property
    def interval_credits(self) -> str:
        return f"{self.prefix}interval-credits"

    @property
    def daily_credits(self) -> str:
        return f"{self.prefix}daily-credits"

    @property
    def postings(self) -> str:
        return f"{self.prefix}postings"

    @property
    def results(self) -> tuple[str, str, str]:
        return self.interval_credits, self.daily_credits, self.postings

    @property
    def rejected(self) -> str:
        return f"{self.prefix}rejected"

    @property
    def alerts(self) -> str:
        return f"{self.prefix}alerts"

    @property
    def by_resource(self) -> str:
        return f"{self.prefix}internal.by-resource"

    @property
    def by_node(self) -> str:
        return f"{self.prefix}internal.by-node"

    @property
    def rulebook(self) -> str:
        return f"{self.prefix}internal.rulebook"

    def changelog(self, table: str) -> str:
        return f"{self.prefix}internal.{table}-changelog"

    def all_layouts(self, partitions: int) -> list[Layout]:
        return [*self.layouts(partitions), self.alert_layout()]

    def alert_layout(self) -> Layout:
        return Layout(self.alerts, 1, _COMPACTED)

    def layouts(self, partitions: int) -> list[Layout]:
        """The topics that a worker cannot do without."""
        return self.input_layouts() + self.resource_layouts(partitions) + self.single_layouts()

    def input_layouts(self) -> list[Layout]:
        return [Layout(name, INPUT_PARTITIONS, _FOREVER) for name in self.inputs]

    def resource_layouts(self, partitions: int) -> list[Layout]:
        """The topics that must all have the same number of partitions. The first one made decides it."""
        kept = (self.by_resource, self.by_node, self.postings)
        compacted = (self.changelog("tracking"), self.changelog("prices"), self.interval_credits, self.daily_credits)
        return [Layout(name, partitions, _FOREVER if name in kept else _COMPACTED) for name in kept + compacted]

    def single_layouts(self) -> list[Layout]:
        return [Layout(name, 1, _FOREVER) for name in (self.rejected, self.rulebook)]


@lru_cache(maxsize=1 << 15)
def partition_of(name: str, partitions: int) -> int:
    """Where a resource or node lives. Stored state depends on this never changing."""
    return crc32(name.encode()) % partitions


def partitions_of(counts: dict[str, int], topics: Iterable[str]) -> list[Partition]:
    return [Partition(topic, number) for topic in topics for number in range(counts.get(topic, 0))]
