"""A shard that keeps pages in a table. Its position is stored there too, so the two cannot part."""

from typing import Any

import orjson
from rocksdict import Rdict

from settlement.book.pages import Pages
from stream.broker.client import Partition
from stream.state.context import Context
from stream.state.shard import Shard
from stream.state.tables.changelog import Changelog, Disturbed

CHECKPOINT = b"checkpoint"
_TOPIC_IDS = b"topic ids"


class TableShard(Shard):
    table: str

    def __init__(self, context: Context, source: Partition, database: Rdict) -> None:
        super().__init__(context, source)
        partition = Partition(context.topics.changelog(self.table), source.partition)
        self.database = database
        self.changelog = Changelog(context.kafka, partition, database)
        self.pages = Pages(self.changelog.load)

    async def claim(self) -> dict[str, Any]:
        """Start again from what is stored. Returns the checkpoint."""
        self.context.reached.pop(self.changelog.partition, None)
        await self.changelog.claim()
        self.pages = Pages(self.changelog.load)
        checkpoint: dict[str, Any] = orjson.loads(self.changelog.load(CHECKPOINT) or b"null") or {}
        await self._rewind_replaced_topics(checkpoint)
        self.position = checkpoint.get("position", 0)
        return checkpoint

    async def _rewind_replaced_topics(self, checkpoint: dict[str, Any]) -> None:
        """Once for each topic that was made anew, drop the checkpoint's offsets in it."""
        stamps, saved = self.context.topic_ids.stamps(), orjson.loads(self.changelog.load(_TOPIC_IDS) or b"null") or {}
        if not (replaced := {topic for topic, stamp in stamps.items() if saved.get(topic) != stamp}):
            return
        if self.source.topic in replaced:
            checkpoint.pop("position", None)
            checkpoint.pop("waiting_from", None)
        # Each is named by its topic, or by its topic and partition.
        for name in [name for name in checkpoint.get("audited", ()) if name.split()[0] in replaced]:
            del checkpoint["audited"][name]
        await self.changelog.save([(CHECKPOINT, orjson.dumps(checkpoint)), (_TOPIC_IDS, orjson.dumps(stamps))])

    def watched(self) -> list[Partition]:
        return [self.source, self.changelog.partition]

    def expects_more(self) -> bool:
        """Each batch loads and saves every page that it adds to, so wait while intake has records to send on."""
        # A stalled partition stays behind, and would ration settling to one handover for each wait.
        if self.context.metrics.stalls.reason():
            return False
        inputs = self.context.topics.inputs
        return any(source.topic in inputs for source in self.context.behind)

    async def other_work(self) -> bool:
        if self.context.reached.get(self.changelog.partition, 0) > self.changelog.next_offset:
            raise Disturbed
        return False
