"""Where each fact was first read, so that a conflict can name its earlier event.

A line costs 16 bytes of the scratch database: its fact's hash, and its place. A look-up reads one bucket of them.
"""

from array import array
from collections.abc import Iterable, Sequence

from backoffice.files.scratch import Scratch
from settlement.book.fact import Fact, Fields

_BUCKETS = 512
_FACTS_HELD = 100_000
_LINE_BITS = 40


class FirstPlaces:
    def __init__(self, scratch: Scratch) -> None:
        self._scratch = scratch
        self._files: list[str] = []
        self._file, self._file_bits = "", 0
        self._buckets = [array("q") for _ in range(_BUCKETS)]
        self._count, self._save_at = 0, _FACTS_HELD

    def note(self, fact: Fact, file: str, line: int) -> None:
        if file != self._file or not self._files:
            self._begin(file)
        digest = hash(fact)
        bucket = self._buckets[digest % _BUCKETS]
        bucket.append(digest)
        bucket.append(self._file_bits | line)
        self._count += 1
        if self._count >= self._save_at:
            self._save()

    def note_all(self, facts: Sequence[Fields], file: str, lines: Iterable[int]) -> None:
        if file != self._file or not self._files:
            self._begin(file)
        buckets, file_bits = self._buckets, self._file_bits
        for digest, line in zip(map(hash, facts), lines, strict=False):
            bucket = buckets[digest % _BUCKETS]
            bucket.append(digest)
            bucket.append(file_bits | line)
        self._count += len(facts)
        if self._count >= self._save_at:
            self._save()

    def _begin(self, file: str) -> None:
        self._file, self._file_bits = file, len(self._files) << _LINE_BITS
        self._files.append(file)

    def _save(self) -> None:
        self._save_at = self._count + _FACTS_HELD
        for number, bucket in enumerate(self._buckets):
            self._scratch.keep_latest(f"places {number}", f"{self._count:015}", "", bucket.tobytes())
            del bucket[:]

    def of(self, fact: Fact) -> tuple[str, int] | None:
        """Its file and line."""
        digest = hash(fact)
        number, sought = digest % _BUCKETS, array("q", [digest]).tobytes()
        stored = b"".join([*self._scratch.in_order(f"places {number}"), self._buckets[number].tobytes()])
        if (at := stored.find(sought)) < 0:
            return None
        _, place = array("q", stored[at : at + 2 * len(sought)])
        file, line = divmod(place, 1 << _LINE_BITS)
        return self._files[file], line
