"""One partition of a table: a RocksDB database, and the compacted changelog that is its true copy.

A worker claims the partition by appending a claim record, whose offset becomes its epoch. Every page that it writes
carries that epoch and a rising sequence number. A record that lands after one with a higher stamp is a stray, from a
worker that has been replaced, and counts for nothing. The database gets a page only once the changelog has it.

A page that has changed a little is saved as a patch, under a key of its own. A patch holds every change since the
page was last written whole, and counts only if its stamp is the later. So a save is one record for a page either way,
and the last record of each key is all that compaction need keep.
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
from stream.state.tables.patches import may_patch, patch_for, patched
from stream.wire.formats import FORMAT, check_format

# Format, whether the page is zipped, epoch, sequence.
_STAMP = struct.Struct(">B?qq")
_ZIP_FROM_BYTES = 100_000

_CLAIM = b"claim"
_PATCH = b"patch "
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
    """The last value written under a key, by whichever worker. For the checkpoint, which is never patched."""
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


def _stamp_of(stored: bytes) -> tuple[int, int]:
    _format, _zipped, epoch, sequence = _STAMP.unpack_from(stored)
    return epoch, sequence


class Changelog:
    def __init__(self, kafka: Kafka, partition: Partition, database: Rdict) -> None:
        self._kafka, self.partition, self._database = kafka, partition, database
        self._origin = b""
        self.next_offset = 0
        self._stamp = (-1, 0)

    def load(self, key: bytes) -> bytes | None:
        stored: bytes | None = self._database.get(key)
        if stored is None:
            return None
        whole = _page_of(key, stored, self.partition)
        patch: bytes | None = self._database.get(_PATCH + key)
        if patch is None or len(patch) == _STAMP.size or _stamp_of(patch) < _stamp_of(stored):
            return whole
        try:
            return patched(whole, _page_of(key, patch, self.partition))
        except zlib.error:
            raise TrueupError(
                f"{self.partition}: the records of page {key.decode()} do not fit together, so the state in it is not "
                "whole. Delete the topic, and the workers will rebuild it."
            ) from None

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
        # Each such page is written whole, and only then is a stray patch of it blanked.
        patches = [key for key in strays if key.startswith(_PATCH)]
        pages = {key.removeprefix(_PATCH): self.load(key.removeprefix(_PATCH)) or b"null" for key in strays}
        await self._write([*pages.items(), *((key, b"") for key in patches)])

    async def save(self, pages: Iterable[tuple[bytes, bytes]]) -> None:
        """Write pages in order. A crash leaves a prefix of them. Raises Disturbed unless we still own the partition."""
        records, seen = [], set()
        for key, page in pages:
            # The database does not yet have what is earlier in this save.
            patch = None if key in seen else self._patch_for(key, page)
            records.append((_PATCH + key, patch) if patch else (key, page))
            seen.add(key)
        await self._write(records)

    def _patch_for(self, key: bytes, page: bytes) -> bytes | None:
        """Only for the book's pages, whose keys are lists. A copy in an old format is not read as it was written."""
        stored: bytes | None = self._database.get(key) if key.startswith(b"[") and may_patch(page) else None
        return patch_for(_page_of(key, stored, self.partition), page) if stored and stored[0] == FORMAT else None

    async def _write(self, pages: list[tuple[bytes, bytes]]) -> None:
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
                if (stamp := _stamp_of(value)) > self._stamp:
                    self._stamp = stamp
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
