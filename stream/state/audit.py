"""Checking a partition's output topics for records that its owner does not know that it wrote.

They come from a worker that crashed before saving, or from one that woke after losing the partition. A posting found
here enters the ledger, so the topic has the last word on what was billed. A credit is written again.
"""

import logging

from models.errors import TrueupError
from models.outputs import Posting
from settlement.book.book import Book
from settlement.book.ledger import enter
from stream.broker.client import Partition, Record
from stream.state.context import Context
from stream.state.windows import forget_credit
from stream.wire.topics import partition_of

log = logging.getLogger("trueup")


class Audit:
    def __init__(self, context: Context, partition: int, offsets: dict[str, int]) -> None:
        self._context, self._partition = context, partition
        # For each output topic, the offset before which every record is accounted for.
        self.offsets = {topic: offsets.get(topic, 0) for topic in context.topics.results}
        self._read_to: dict[str, int] = {}

    def progress(self) -> dict[Partition, int]:
        return {Partition(topic, self._partition): offset for topic, offset in self.offsets.items()}

    async def find_ends(self) -> None:
        kafka = self._context.kafka
        for output, offset in self.progress().items():
            start, end = await kafka.start(output), await kafka.end(output)
            self._context.reached[output] = end
            accepted = self._context.may_have_lost_records(output)
            if start <= offset <= end:
                continue
            if not accepted:
                raise TrueupError(
                    f"{output}: holds offsets {start} to {end}, and the worker had reached {offset}: records were "
                    "deleted, or the topic was made anew. To go on without them, start once with --accept-lost-records."
                )
            log.warning("%s: records were deleted; going on from offset %d", output, start)
            self.offsets[output.topic] = start

    def note_own_writes(self, written: dict[str, list[range]]) -> None:
        """Our records are accounted for, unless somebody else's came first."""
        for topic, batches in written.items():
            for offsets in batches:
                if offsets.start == self.offsets[topic]:
                    self.offsets[topic] = offsets.stop
                self._saw(Partition(topic, self._partition), offsets.stop)

    async def read_some(self, book: Book) -> bool:
        """Mark the days of some unaccounted records. Returns whether there were any; if so, save and `accept`."""
        for output, offset in self.progress().items():
            if self._context.reached.get(output, 0) > offset:
                records, self._read_to[output.topic], end = await self._context.kafka.fetch(output, offset)
                self._saw(output, end)
                for record in records:
                    self._account_for(output, record, book)
                return True
        return False

    def accept(self) -> None:
        self.offsets |= self._read_to
        self._read_to = {}

    def _saw(self, output: Partition, offset: int) -> None:
        self._context.reached[output] = max(offset, self._context.reached.get(output, 0))

    def _account_for(self, output: Partition, record: Record, book: Book) -> None:
        try:
            if output.topic != self._context.topics.postings:
                book.mark(*forget_credit(book.pages, self._own_key(record)))
                return
            posting = Posting.model_validate_json(record.value or b"")
            self._check_owner(posting.resource)
            if enter(book.pages, posting):
                book.mark(posting.resource, posting.day.toordinal())
        except ValueError:
            log.error("%s, offset %d: was not written by a trueup worker, and is ignored", output, record.offset)

    def _own_key(self, record: Record) -> bytes:
        key = record.key or b""
        self._check_owner(key.decode().rpartition("|")[0])
        return key

    def _check_owner(self, resource: str) -> None:
        if partition_of(resource, self._context.partitions) != self._partition:
            raise ValueError(resource)
