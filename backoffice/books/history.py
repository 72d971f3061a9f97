"""Every value that each of a book's facts has had, with its run, file and row."""

from collections import defaultdict
from functools import lru_cache
from itertools import groupby
from sys import maxsize
from typing import Any, NamedTuple

import orjson

from backoffice.files.book_file import BookFile, packed, unpacked
from settlement.book.fact import Fact
from settlement.book.pages import PageKey, Pages
from settlement.book.revisions import read_entry

_VERSIONS_HELD = 200_000
_PASSED_OVER = "passed over "


class Version(NamedTuple):
    run: int
    revision: int
    # The revision that its file gave, which `--correct` may have raised.
    given: int
    content: str
    file: str
    row: int

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.row}, added in run {self.run}"


# By layer and slot, oldest first.
PageVersions = dict[tuple[str, str], list[Version]]


class History:
    def __init__(self, book: BookFile) -> None:
        self._book = book
        self._unsaved: defaultdict[PageKey, PageVersions] = defaultdict(dict)
        self._count = 0
        self.of_page = lru_cache(maxsize=512)(self._load)

    def note(self, fact: Fact, version: Version) -> None:
        self._unsaved[fact.page].setdefault((fact.layer, fact.slot), []).append(version)
        self._count += 1
        if not self._count % _VERSIONS_HELD:
            self.save()

    def of(self, fact: Fact) -> list[Version]:
        """Those of its key."""
        slot = fact.layer, fact.slot
        return [*self.of_page(fact.page).get(slot, ()), *self._unsaved.get(fact.page, {}).get(slot, ())]

    def once_in_force(self, fact: Fact, before: int) -> list[Version]:
        """The first of each revision, before that run. Any other came as a conflict."""
        earlier = (each for each in self.of(fact) if each.run < before)
        return [next(versions) for _, versions in groupby(earlier, lambda each: each.revision)]

    def was_in_force(self, fact: Fact, before: int) -> bool:
        return any(each.content == fact.content for each in self.once_in_force(fact, before))

    def note_passed_over(self, fact: Fact, version: Version) -> None:
        """Kept apart, since it was never in force."""
        self.note(fact._replace(type=_PASSED_OVER + fact.type), version)

    def has_had(self, fact: Fact, before: int = maxsize) -> bool:
        """Whether its key has come with this value, at any revision, before that run."""
        versions = [*self.of(fact), *self.of(fact._replace(type=_PASSED_OVER + fact.type))]
        return any(each.content == fact.content and each.run < before for each in versions)

    def save(self) -> None:
        for key, slots in self._unsaved.items():
            rows = [(*slot, *each) for slot, versions in slots.items() for each in versions]
            stored = rows[-1][2], orjson.dumps(key), packed(orjson.dumps(rows))
            self._book.db.execute("INSERT INTO history VALUES (NULL, ?, ?, ?)", stored)
        self._unsaved.clear()
        self.of_page.cache_clear()

    def last_change(self, key: PageKey) -> int:
        return self._book.value("SELECT max(run) FROM history WHERE key = ?", orjson.dumps(key)) or 0

    def _load(self, key: PageKey) -> PageVersions:
        found: PageVersions = {}
        query = "SELECT versions FROM history WHERE key = ? ORDER BY number"
        for (stored,) in self._book.db.execute(query, (orjson.dumps(key),)):
            for layer, slot, *fields in orjson.loads(unpacked(stored)):
                found.setdefault((layer, slot), []).append(Version(*fields))
        return found


def held_entry(pages: Pages, fact: Fact) -> list[Any] | None:
    """The revision that the book holds under the fact's key, and then its contents: several, in a conflict."""
    page = pages.get(fact.page)
    stored = page.get(fact.layer, {}).get(fact.slot) if page else None
    return None if stored is None else read_entry(stored)
