"""Where each fact was first read, so that a conflict can name its earlier event.

A line costs 16 bytes of the scratch database: its fact's hash, and its place. A look-up reads one bucket of them.
Most logs have no conflict, so lines are sorted into buckets only once there is a look-up.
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
        self._digests, self._places = array("q"), array("q")
        # How many batches have been saved, and how many of those have been sorted.
        self._saved = self._sorted = 0
        self._buckets = [array("q") for _ in range(_BUCKETS)]
        self._in_buckets = self._bucket_saves = 0

    def note(self, fact: Fact, file: str, line: int) -> None:
        if file != self._file or not self._files:
            self._begin(file)
        self._digests.append(hash(fact))
        self._places.append(self._file_bits | line)
        if len(self._digests) >= _FACTS_HELD:
            self._save()

    def note_all(self, facts: Sequence[Fields], file: str, lines: Iterable[int]) -> None:
        if file != self._file or not self._files:
            self._begin(file)
        self._digests.fromlist(list(map(hash, facts)))
        self._places.fromlist([self._file_bits | line for line in lines] if self._file_bits else list(lines))
        if len(self._digests) >= _FACTS_HELD:
            self._save()

    def _begin(self, file: str) -> None:
        self._file, self._file_bits = file, len(self._files) << _LINE_BITS
        self._files.append(file)

    def _save(self) -> None:
        self._scratch.keep_latest(f"unsorted {self._saved}", "", "", (self._digests + self._places).tobytes())
        self._saved += 1
        del self._digests[:], self._places[:]

    def _sort_all(self) -> None:
        for batch in range(self._sorted, self._saved):
            both = array("q", b"".join(self._scratch.in_order(f"unsorted {batch}")))
            self._scratch.keep_latest(f"unsorted {batch}", "", "", b"")
            self._sort(both[: len(both) // 2], both[len(both) // 2 :])
        self._sorted = self._saved
        self._sort(self._digests, self._places)
        del self._digests[:], self._places[:]

    def _sort(self, digests: Sequence[int], places: Sequence[int]) -> None:
        buckets = self._buckets
        for digest, place in zip(digests, places, strict=True):
            bucket = buckets[digest % _BUCKETS]
            bucket.append(digest)
            bucket.append(place)
        self._in_buckets += len(digests)
        if self._in_buckets >= _FACTS_HELD:
            self._in_buckets, self._bucket_saves = 0, self._bucket_saves + 1
            for number, bucket in enumerate(buckets):
                self._scratch.keep_latest(f"places {number}", f"{self._bucket_saves:015}", "", bucket.tobytes())
                del bucket[:]

    def of(self, fact: Fact) -> tuple[str, int] | None:
        """Its file and line."""
        self._sort_all()
        digest = hash(fact)
        number, sought = digest % _BUCKETS, array("q", [digest]).tobytes()
        stored = b"".join([*self._scratch.in_order(f"places {number}"), self._buckets[number].tobytes()])
        if (at := stored.find(sought)) < 0:
            return None
        _, place = array("q", stored[at : at + 2 * len(sought)])
        file, line = divmod(place, 1 << _LINE_BITS)
        return self._files[file], line
