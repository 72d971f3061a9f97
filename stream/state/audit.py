"""Checking a partition's output topics for records that its owner does not know that it wrote.

They come from a worker that crashed before saving, or from one that woke after losing the partition. A posting found
here enters the ledger, so the topic has the last word on what was billed. A credit is written again.
After a move, the postings of the old prefixes enter the ledger in the same way.
"""

import logging
from math import gcd

from models.errors import TrueupError
from models.outputs import Posting
from settlement.book.book import Book
from settlement.book.ledger import enter
from settlement.book.read_day import may_have_statement
from stream.broker.client import Partition, Record
from stream.state.context import Context
from stream.state.tables.windows import forget_credit
from stream.wire.topics import partition_of

log = logging.getLogger("trueup")

# Kept with the offsets once a loss of postings is accepted: the topics are then not the whole ledger.
POSTINGS_LOST = "postings lost"


class Audit:
    def __init__(self, context: Context, partition: int, offsets: dict[str, int]) -> None:
        self._context, self._partition = context, partition
        # The old prefixes' partitions that can hold our resources, as `partition_of` is a remainder.
        self._inherited = {
            str(source): source
            for old in context.continues
            for source in old.postings()
            if (source.partition - partition) % gcd(old.partitions, context.partitions) == 0
        }
        self.sources = {topic: Partition(topic, partition) for topic in context.topics.results} | self._inherited
        # For each source, the offset before which every record is accounted for.
        self.offsets = dict.fromkeys(self.sources, 0) | offsets
        self._read_to: dict[str, int] = {}

    def progress(self) -> dict[Partition, int]:
        return {Partition(topic, self._partition): self.offsets[topic] for topic in self._context.topics.results}

    async def find_ends(self) -> None:
        kafka = self._context.kafka
        for name, output in self.sources.items():
            offset = self.offsets[name]
            start, end = await kafka.start(output), await kafka.end(output)
            self._context.reached[output] = end
            accepted = self._context.may_have_lost_records(Partition(name, self._partition))
            if start <= offset <= end:
                continue
            if not accepted:
                raise TrueupError(
                    f"{output}: holds offsets {start} to {end}, and the worker had reached {offset}: records were "
                    "deleted, or the topic was made anew. To go on without them, start once with --accept-lost-records."
                )
            log.warning("%s: records were deleted; going on from offset %d", output, start)
            self.offsets[name] = start
            if name in self._inherited or name == self._context.topics.postings:
                self.offsets[POSTINGS_LOST] = 1

    def note_own_writes(self, written: dict[str, list[range]]) -> None:
        """Our records are accounted for, unless somebody else's came first."""
        for topic, batches in written.items():
            for offsets in batches:
                if offsets.start == self.offsets[topic]:
                    self.offsets[topic] = offsets.stop
                self._saw(Partition(topic, self._partition), offsets.stop)

    async def read_some(self, book: Book) -> bool:
        """Mark the days of some unaccounted records. Returns whether there were any; if so, save and `accept`."""
        for name, output in self.sources.items():
            if self._context.reached.get(output, 0) > (offset := self.offsets[name]):
                records, self._read_to[name], end = await self._context.kafka.fetch(output, offset)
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
            if str(output) in self._inherited:
                self._inherit(Posting.model_validate_json(record.value or b""), book)
                return
            if output.topic != self._context.topics.postings:
                book.mark(*forget_credit(book.pages, self._own_key(record)))
                return
            posting = Posting.model_validate_json(record.value or b"")
            self._check_owner(posting.resource)
            if enter(book.pages, posting):
                book.mark(posting.resource, posting.day.toordinal())
        except ValueError:
            log.error("%s, offset %d: was not written by a trueup worker, and is ignored", output, record.offset)

    def _inherit(self, posting: Posting, book: Book) -> None:
        resource, day = posting.resource, posting.day.toordinal()
        if partition_of(resource, self._context.partitions) != self._partition:
            return
        # So that the day's close marks it, even if none of its events come.
        book.pages.add_to(("roster", "", day), resource)
        if enter(book.pages, posting) and may_have_statement(book.pages, resource, day):
            book.mark(resource, day)

    def _own_key(self, record: Record) -> bytes:
        key = record.key or b""
        self._check_owner(key.decode().rpartition("|")[0])
        return key

    def _check_owner(self, resource: str) -> None:
        if partition_of(resource, self._context.partitions) != self._partition:
            raise ValueError(resource)
