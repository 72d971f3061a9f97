"""One partition of a table: a RocksDB database, and the compacted changelog that is its true copy.

A worker claims the partition by appending a claim record, whose offset becomes its epoch. Every page that it writes
carries that epoch and a rising sequence number. A record that lands after one with a higher stamp is a stray, from a
worker that has been replaced, and counts for nothing. The database gets a page only once the changelog has it.
"""

import struct
import uuid
import zlib
from collections.abc import Iterable
from itertools import takewhile

from rocksdict import Rdict, WriteBatch

from models.errors import TrueupError
from settlement.book.upgrading import upgrade_page
from stream.broker.client import Kafka, Outgoing, Partition, Record
from stream.wire.formats import FORMAT, check_format

# Format, whether the page is zipped, epoch, sequence.
_STAMP = struct.Struct(">B?qq")
_ZIP_FROM_BYTES = 100_000

_CLAIM = b"claim"
# Names the prefix that has taken over. No worker restores past it, so none can own the partition again.
_RETIRED = b"retired"
# The partition's first record has a key of its own, which sets it apart from an earlier topic of the same name.
_ORIGIN = b"origin "
# In the database only: the origin, how far the changelog has been applied, and the highest stamp so far.
_APPLIED = b"\0applied"
_POSITION = struct.Struct(">qqq")
_STRAY = b"\0stray "


class Disturbed(Exception):
    """Another worker has been here. Forget what is in memory, and claim the partition again if it is still ours."""


class Retired(TrueupError):
    def __init__(self, place: object, successor: str) -> None:
        super().__init__(f"{place}: billing has moved to prefix {successor}, so no worker may run here again")


async def retire(kafka: Kafka, partition: Partition, successor: str) -> None:
    """Fence off every owner, for good."""
    await kafka.append(partition, [Outgoing(_RETIRED, bytes([FORMAT]) + successor.encode())])


async def last_page(kafka: Kafka, partition: Partition, key: bytes) -> bytes | None:
    """The last value written under a key, by whichever worker. Quick for a key that is near the end."""
    start, end = await kafka.start(partition), await kafka.end(partition)
    step = 16
    while end > start:
        since = max(start, end - step)
        found = [
            each.value async for records in kafka.read(partition, since, end) for each in records if each.key == key
        ]
        if found and found[-1]:
            return _page_of(key, found[-1], partition)
        end, step = since, 2 * step
    return None


def _page_of(key: bytes, stored: bytes, place: object) -> bytes:
    check_format(stored[0], place)
    version, zipped, _, _ = _STAMP.unpack_from(stored)
    page = stored[_STAMP.size :]
    page = zlib.decompress(page) if zipped else page
    return upgrade_page(key, page) if version == 1 else page


class Changelog:
    def __init__(self, kafka: Kafka, partition: Partition, database: Rdict) -> None:
        self._kafka, self.partition, self._database = kafka, partition, database
        self._origin = b""
        self.next_offset = 0
        self._stamp = (-1, 0)

    def load(self, key: bytes) -> bytes | None:
        stored: bytes | None = self._database.get(key)
        return None if stored is None else _page_of(key, stored, self._database.path())

    async def claim(self) -> None:
        """Fence off every earlier owner, and bring the database up to date."""
        if not (await self._kafka.reached([self.partition]))[self.partition]:
            await self._kafka.append(self.partition, [Outgoing(_ORIGIN + uuid.uuid4().hex.encode(), bytes([FORMAT]))])
        await self._find_place()
        ((epoch,),) = await self._kafka.append(self.partition, [Outgoing(_CLAIM, bytes([FORMAT]))])
        if self.next_offset > epoch:
            self._start_afresh()
        async for records in self._kafka.read(self.partition, self.next_offset, epoch + 1):
            self._restore(records)
        if self._stamp != (epoch, 0):
            raise Disturbed
        # Compaction keeps a key's last record, which must not be a stray.
        strays = [key.removeprefix(_STRAY) for key in self._keys_from(_STRAY)]
        await self.save([(key, self.load(key) or b"null") for key in strays])

    async def save(self, pages: Iterable[tuple[bytes, bytes]]) -> None:
        """Write pages in order. A crash leaves a prefix of them. Raises Disturbed unless we still own the partition."""
        epoch, sequence = self._stamp
        records = []
        for key, page in pages:
            sequence += 1
            zipped = len(page) > _ZIP_FROM_BYTES
            records.append(
                (key, _STAMP.pack(FORMAT, zipped, epoch, sequence) + (zlib.compress(page) if zipped else page))
            )
        if not records:
            return
        offsets = await self._kafka.append(self.partition, (Outgoing(*record) for record in records), compress=True)
        if offsets[0].start != self.next_offset or offsets[-1].stop != self.next_offset + len(records):
            raise Disturbed
        batch = WriteBatch(raw_mode=True)
        for key, value in records:
            batch.put(key, value)
            batch.delete(_STRAY + key)
        self.next_offset, self._stamp = offsets[-1].stop, (epoch, sequence)
        self._apply(batch)

    async def _find_place(self) -> None:
        """Take up where the database left off, if it was built from this very changelog."""
        first = (await self._kafka.fetch(self.partition, await self._kafka.start(self.partition))).records
        if first:
            check_format((first[0].value or b"?")[0], f"{self.partition}, offset {first[0].offset}")
        if not first or not (first[0].key or b"").startswith(_ORIGIN):
            raise TrueupError(
                f"{self.partition}: its first records have been deleted, so the state in it is not whole. A changelog "
                "needs cleanup.policy=compact. Delete the topic, and the workers will rebuild it."
            )
        self._origin = first[0].key or b""
        applied: bytes = self._database.get(_APPLIED) or b""
        if applied[_POSITION.size :] == self._origin:
            self.next_offset, epoch, sequence = _POSITION.unpack_from(applied)
            self._stamp = epoch, sequence
        else:
            self._start_afresh()

    def _start_afresh(self) -> None:
        self._database.delete_range(b"\0", b"\xff")
        self.next_offset, self._stamp = 0, (-1, 0)

    def _restore(self, records: list[Record]) -> None:
        batch = WriteBatch(raw_mode=True)
        for offset, key, value, _, _ in records:
            check_format(value[0] if key and value else "unknown", f"{self.partition}, offset {offset}")
            if key == _RETIRED and value:
                raise Retired(self.partition, value[1:].decode())
            if key == _CLAIM:
                self._stamp = offset, 0
            elif key and value and not key.startswith(_ORIGIN):
                _format, _zipped, epoch, sequence = _STAMP.unpack_from(value)
                if (epoch, sequence) > self._stamp:
                    self._stamp = epoch, sequence
                    batch.put(key, value)
                    batch.delete(_STRAY + key)
                else:
                    batch.put(_STRAY + key, b"")
            self.next_offset = offset + 1
        self._apply(batch)

    def _apply(self, batch: WriteBatch) -> None:
        batch.put(_APPLIED, _POSITION.pack(self.next_offset, *self._stamp) + self._origin)
        self._database.write(batch)

    def _keys_from(self, prefix: bytes) -> list[bytes]:
        keys = (key for key in self._database.keys(from_key=prefix) if isinstance(key, bytes))
        return list(takewhile(lambda key: key.startswith(prefix), keys))
