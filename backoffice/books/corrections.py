"""`--correct`: which of a run's facts become the next revision.

The whole run is read first: only a key's highest revision in it can correct, and two values there are a conflict.
"""

import orjson

from backoffice.books.history import History, held_entry
from backoffice.files.book_file import BookFile
from backoffice.files.lines import Lines
from backoffice.files.scratch import Scratch
from models.fields import MAX_REVISION
from models.parsing import RefusedEvent
from settlement.book.fact import Fact
from settlement.book.pages import Pages
from settlement.book.refusals import ANY_DAY, refused_type, stored_on
from settlement.book.revisions import merge
from settlement.book.storing import read_fact

_FACTS_HELD = 200_000
_BEFORE = "before "


class Corrections:
    def __init__(self, book: BookFile, scratch: Scratch) -> None:
        self._book, self._scratch, self._history = book, scratch, History(book)
        # The run's own facts, for the keys that the book has; and beside each page, the book's as it was.
        self._pages = Pages(scratch.load_page)
        self._count = 0
        # By key, the revision that would mend an earlier run's refused line.
        self._awaited: dict[object, int] = {}
        # By file, the run's refused lines.
        self.refused: dict[str, set[bytes]] = {}

    def see(self, batch: Lines) -> None:
        for line in filter(bytes.strip, batch.lines):
            try:
                self._see(read_fact(line, lambda _: None))
            except RefusedEvent:
                self.refused.setdefault(batch.file, set()).add(line)

    def _see(self, fact: Fact) -> None:
        before = self._before(fact)
        if self._pages.get(before.page) is None:
            self._pages.put(before.page, orjson.loads(self._book.load_page(orjson.dumps(fact.page)) or b"{}"))
            self._note_awaited(fact)
        if held_entry(self._pages, before):
            merge(self._pages, fact)

    def _note_awaited(self, fact: Fact) -> None:
        pages = Pages(self._book.load_page)
        for part in (fact.part, ANY_DAY):
            for refused in stored_on(pages, (refused_type(fact.type), fact.owner, part)):
                if refused.key:
                    key = refused.event_type, refused.owner, *refused.key
                    self._awaited[key] = max(refused.revision, self._awaited.get(key, 0))

    def gives(self, fact: Fact) -> bool:
        """Whether the run has a valid value for this key, which the book has too."""
        return bool(held_entry(self._pages, fact))

    def _before(self, fact: Fact) -> Fact:
        self._count += 1
        if not self._count % _FACTS_HELD:
            self._scratch.save_pages(self._pages.take_changes())
        return fact._replace(type=_BEFORE + fact.type)

    def revision_of(self, fact: Fact, file_is_numbered: bool) -> int | None:
        """None for a fact that corrects nothing."""
        held, own = held_entry(self._pages, self._before(fact)), held_entry(self._pages, fact)
        if not (held and own) or fact.revision != own[0] or fact.revision > held[0]:
            return None
        awaited = self._awaited.get(fact.key, 0)
        # Beside any refused line, the book's own value may be the old file and not the mend: a key can be mistyped too.
        if held[1:] == own[1:] and (awaited <= held[0] or self.refused):
            return None
        # A file that numbers its revisions says by itself that it is the older.
        if file_is_numbered and fact.revision < held[0]:
            holders = [each for each in self._history.of(fact) if each.revision == held[0]]
            if any(fact.revision < each.given for each in holders):
                return None
        return int(min(max(held[0] + 1, awaited), MAX_REVISION))
