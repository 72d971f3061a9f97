"""`--correct`: which of a run's facts become the next revision.

The whole run is read first: only a key's highest revision in it can correct, and two values there are a conflict.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress

import orjson

from backoffice.books.history import History, held_entry
from backoffice.files.book_file import BookFile
from backoffice.files.lines import Lines
from backoffice.files.scratch import Scratch
from models.fields import MAX_REVISION
from models.parsing import RefusedEvent
from settlement.book.fact import Fact
from settlement.book.pages import Pages
from settlement.book.revisions import merge
from settlement.book.storing import read_fact

_FACTS_HELD = 200_000
_LINES, _BEFORE = "lines", "before "


class Corrections:
    def __init__(self, book: BookFile, scratch: Scratch) -> None:
        self._book, self._scratch, self._history = book, scratch, History(book)
        # The run's own facts, for the keys that the book has; and beside each page, the book's as it was.
        self._pages = Pages(scratch.load_page)
        self._count = 0

    def read_ahead(self, logs: Iterable[Lines]) -> Iterator[Lines]:
        for number, batch in enumerate(logs):
            heading = orjson.dumps([batch.file, batch.first_number])
            self._scratch.keep_latest(_LINES, f"{number:015}", "", b"\n".join([heading, *batch.lines]))
            for line in filter(bytes.strip, batch.lines):
                with suppress(RefusedEvent):  # reported when it is stored
                    self._see(read_fact(line, lambda _: None))
        for stored in self._scratch.in_order(_LINES):
            heading, *lines = stored.split(b"\n")
            file, first_number = orjson.loads(heading)
            yield Lines(file, first_number, lines)

    def _see(self, fact: Fact) -> None:
        before = self._before(fact)
        if self._pages.get(before.page) is None:
            self._pages.put(before.page, orjson.loads(self._book.load_page(orjson.dumps(fact.page)) or b"{}"))
        if held_entry(self._pages, before):
            merge(self._pages, fact)

    def _before(self, fact: Fact) -> Fact:
        self._count += 1
        if not self._count % _FACTS_HELD:
            self._scratch.save_pages(self._pages.take_changes())
        return fact._replace(type=_BEFORE + fact.type)

    def revision_of(self, fact: Fact) -> int | None:
        """None for a fact that corrects nothing."""
        held, own = held_entry(self._pages, self._before(fact)), held_entry(self._pages, fact)
        if not (held and own) or fact.revision != own[0] or fact.revision > held[0] or held[1:] == own[1:]:
            return None
        # A file that numbers its revisions says by itself that it is the older.
        if 0 < fact.revision < held[0]:
            holders = [each for each in self._history.of(fact) if each.revision == held[0]]
            if any(fact.revision < each.given for each in holders):
                return None
        return int(min(held[0] + 1, MAX_REVISION))
