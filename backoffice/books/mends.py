"""`--correct`: the refused rows that await each fact, and which values may mend them.

A value that the book has had may be no more than an old file, so it mends only with `--accept-old`.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

import orjson

from backoffice.books.history import History
from backoffice.books.refused_rows import RefusedRows, fact_meant, refused_pages
from backoffice.files.book_file import BookFile
from backoffice.results.reading import waived_in
from settlement.book.fact import Fact
from settlement.book.pages import PageKey, Pages
from settlement.book.refusals import Refused, stored_on
from settlement.book.refused_lines import holds_of


class Mends:
    def __init__(self, book: BookFile, history: History, rows: RefusedRows) -> None:
        self._book, self._history, self._rows, self._run = book, history, rows, book.last_run + 1
        # By key and then by id, the revision that would mend each refused row, of this run or an earlier one.
        self._awaited: defaultdict[object, dict[str, int]] = defaultdict(dict)
        # By file, its own refused rows for which it now has a new value. It may repeat the rest of such a row.
        self.answered: defaultdict[str, set[str]] = defaultdict(set)
        self._pages_read: set[PageKey] = set()

    def read_page_of(self, fact: Fact) -> None:
        for key in refused_pages(fact) - self._pages_read:
            self._pages_read.add(key)
            self._note(stored_on(Pages(self._book.load_page), key))

    def see(self, fact: Fact, file: str) -> None:
        for name in self._awaited.get(fact.key, ()):
            if self._file_of(name) == file and not self._is_old(fact, name):
                self.answered[file].add(name)

    def see_refused(self, refused: list[Refused], file: str) -> None:
        """After all of the run's facts. A file that still has such a row has not mended it."""
        self._note(each for each in refused if holds_of([each]))
        for fact in filter(None, map(fact_meant, refused)):
            self.answered[file].difference_update(self._awaited.get(fact.key, ()))

    def awaiting(self, fact: Fact, revision: int) -> dict[str, int]:
        """Those that this revision would not mend."""
        return {name: least for name, least in self._awaited.get(fact.key, {}).items() if least > revision}

    def are_too_old(self, fact: Fact, values: list[str], held: int, file: str) -> bool:
        """Whether a refused row awaits the fact, for which none of these values is new."""
        waiting = (name for name in self.awaiting(fact, held).keys() - self.answered[file] if name not in self._waived)
        return any(all(self._is_old(fact._replace(content=each), name) for each in values) for name in waiting)

    def _is_old(self, fact: Fact, refusal: str) -> bool:
        """A mend that first came without `--correct` was a conflict or was passed over, and is still new."""
        history = self._history
        return history.was_in_force(fact, self._run) or history.has_had(fact, before=self._rows.first_run(refusal))

    def _note(self, refused: Iterable[Refused]) -> None:
        for each in refused:
            if fact := fact_meant(each):
                self._awaited[fact.key][each.id] = fact.revision

    def _file_of(self, refusal: str) -> str | None:
        stored = self._book.value("SELECT refusal FROM refusals WHERE id = ?", refusal)
        return orjson.loads(stored)["file"] if stored else None

    @cached_property
    def _waived(self) -> set[str]:
        return waived_in(self._book)
