"""`--correct`: which of a run's facts become the next revision.

The whole run is read first: only a key's highest revision in it can correct, and two values there are a conflict.
"""

from collections import defaultdict
from collections.abc import Container
from typing import Any

import orjson

from backoffice.books.history import History, held_entry
from backoffice.books.mends import Mends
from backoffice.books.refused_rows import RefusedRows
from backoffice.files.book_file import BookFile
from backoffice.files.lines import Lines
from backoffice.files.scratch import Scratch
from backoffice.importing.unversioned_prices import agrees
from models.fields import MAX_REVISION
from models.parsing import RefusedEvent
from settlement.book.fact import Fact
from settlement.book.pages import Pages
from settlement.book.revisions import merge
from settlement.book.storing import read_fact

_FACTS_HELD = 200_000
_BEFORE = "before "


class Corrections:
    def __init__(self, book: BookFile, scratch: Scratch, history: History, rows: RefusedRows, accept_old: bool) -> None:
        self._book, self._scratch, self._history, self._rows = book, scratch, history, rows
        self._accept_old, self._run = accept_old, book.last_run + 1
        # The run's own facts, for the keys that the book has; and beside each page, the book's as it was.
        self._pages = Pages(scratch.load_page)
        self._count = 0
        self._mends = Mends(book, history, rows)
        # By key in conflict, the run's values that are a side of it or new, and whether each is numbered.
        self._sides: defaultdict[object, set[tuple[str, bool]]] = defaultdict(set)
        self._numbered: Container[str] = ()
        self._refused_lines: list[tuple[bytes, str, str, int]] = []

    def see(self, batch: Lines) -> None:
        for number, line in enumerate(batch.lines, batch.first_number):
            try:
                if line.strip():
                    self._see(read_fact(line, lambda _: None), line, batch.file)
            except RefusedEvent as refusal:
                self._refused_lines.append((line, str(refusal), batch.file, number))

    def have_seen_all(self, numbered_files: Container[str]) -> None:
        self._numbered = numbered_files
        for line, reason, file, number in self._refused_lines:
            self._mends.see_refused(self._rows.keep(line, reason, file, number, self._is_given_again).refused, file)

    def _is_given_again(self, fact: Fact) -> bool:
        held, own = held_entry(self._pages, self._before(fact)), held_entry(self._pages, fact)
        return bool(held and own and held[1] in own[1:])

    def _see(self, fact: Fact, line: bytes, file: str) -> None:
        before = self._before(fact)
        if self._pages.get(before.page) is None:
            self._pages.put(before.page, orjson.loads(self._book.load_page(orjson.dumps(fact.page)) or b"{}"))
            self._mends.read_page_of(fact)
        if held := held_entry(self._pages, before):
            merge(self._pages, fact)
            if len(held) > 2 and (fact.content in held[1:] or not self._history.has_had(fact)):
                self._sides[fact.key].add((fact.content, gives_revision(line)))
        self._mends.see(fact, file)

    def _before(self, fact: Fact) -> Fact:
        self._count += 1
        if not self._count % _FACTS_HELD:
            self._scratch.save_pages(self._pages.take_changes())
        return fact._replace(type=_BEFORE + fact.type)

    def _entries(self, fact: Fact) -> tuple[list[Any], list[Any]] | None:
        """The book's entry before the run and the run's own, if the fact may correct the one."""
        held, own = held_entry(self._pages, self._before(fact)), held_entry(self._pages, fact)
        if not (held and own) or fact.revision != own[0]:
            return None
        if own[0] > held[0]:
            # It needs no help, unless a refused row awaits a still higher revision.
            return (held, own) if self._accept_old and self._mends.awaiting(fact, own[0]) else None
        # A row that says by its own number that it is superseded is no rival.
        sides = {each for each, is_numbered in self._sides.get(fact.key, ()) if each in own[1:] or not is_numbered}
        return (held, own) if len(sides) < 2 else None

    def is_no_mend(self, fact: Fact, file: str) -> bool:
        """Whether a refused row awaits this fact, and the run has nothing new for it."""
        if self._accept_old or not self._mends.awaiting(fact, fact.revision) or not (entries := self._entries(fact)):
            return False
        held, own = entries
        return self._mends.are_too_old(fact, own[1:], held[0], file)

    def is_overruled(self, fact: Fact, line: bytes) -> bool:
        """Whether it is an unnumbered new value for one of the book's facts, and the run has a numbered one."""
        if not (own := held_entry(self._pages, fact)) or fact.revision == own[0] or gives_revision(line):
            return False
        # One that is in conflict now, and has never been in force, was only added without the flag.
        is_disputed = fact.content in (held_entry(self._pages, self._before(fact)) or ())
        if self._history.was_in_force(fact, self._run) if is_disputed else self._history.has_had(fact, self._run):
            return False
        return not any(agrees(fact, each) for each in own[1:])

    def revision_of(self, fact: Fact, file: str) -> int | None:
        """None for a fact that corrects nothing."""
        if not (entries := self._entries(fact)):
            return None
        held, own = entries
        awaited = self._mends.awaiting(fact, held[0])
        if held[1:] == own[1:] and not any(self._accept_old or name in self._mends.answered[file] for name in awaited):
            return None
        # A file that numbers its revisions says by itself that it is the older.
        if file in self._numbered and fact.revision < held[0]:
            holders = [each for each in self._history.of(fact) if each.revision == held[0] and each.run < self._run]
            if any(fact.revision < each.given for each in holders):
                return None
        return int(min(max([held[0] + 1, *awaited.values()]), MAX_REVISION))


def gives_revision(line: bytes) -> bool:
    """A table of prices gives revision 0 where it has no such column."""
    return b'"revision"' in line and not (b'"revision":0' in line and b'"lmp"' in line)
