"""`--correct`: which of a run's facts become the next revision.

The whole run is read first: only a key's highest revision in it can correct, and two values there are a conflict.
A value that the book has had may be no more than an old file, so it mends a refused row only with `--accept-old`.
"""

from collections import defaultdict
from collections.abc import Container, Iterable
from functools import cached_property
from typing import Any

import orjson

from backoffice.books.history import History, held_entry
from backoffice.books.refused_rows import RefusedRows, fact_meant, refused_pages
from backoffice.files.book_file import BookFile
from backoffice.files.lines import Lines
from backoffice.files.scratch import Scratch
from backoffice.importing.unversioned_prices import agrees
from backoffice.results.reading import waived_in
from models.fields import MAX_REVISION
from models.parsing import RefusedEvent
from settlement.book.fact import Fact
from settlement.book.pages import PageKey, Pages
from settlement.book.refusals import Refused, stored_on
from settlement.book.refused_lines import holds_of
from settlement.book.revisions import merge
from settlement.book.storing import PRICES, read_fact

_FACTS_HELD = 200_000
_BEFORE = "before "


class Corrections:
    def __init__(self, book: BookFile, scratch: Scratch, history: History, rows: RefusedRows, accept_old: bool) -> None:
        self._book, self._scratch, self._history, self._rows = book, scratch, history, rows
        self._accept_old, self._run = accept_old, book.last_run + 1
        # The run's own facts, for the keys that the book has; and beside each page, the book's as it was.
        self._pages = Pages(scratch.load_page)
        self._count = 0
        # By key and then by id, the revision that would mend each refused row, of this run or an earlier one.
        self._awaited: defaultdict[object, dict[str, int]] = defaultdict(dict)
        # By file, its own refused rows for which it now has a new value. It may repeat the rest of such a row.
        self._answered: defaultdict[str, set[str]] = defaultdict(set)
        # By key in conflict, the run's values at any revision that are a side of it, or new; each with its file.
        self._sides: defaultdict[object, set[tuple[str, str]]] = defaultdict(set)
        self._numbered: Container[str] = ()
        self._refused_pages: set[PageKey] = set()
        self._refused_lines: list[tuple[bytes, str, str, int]] = []

    def see(self, batch: Lines) -> None:
        for number, line in enumerate(batch.lines, batch.first_number):
            try:
                if line.strip():
                    self._see(read_fact(line, lambda _: None), batch.file)
            except RefusedEvent as refusal:
                self._refused_lines.append((line, str(refusal), batch.file, number))

    def have_seen_all(self, numbered_files: Container[str]) -> None:
        self._numbered = numbered_files
        for line, reason, file, number in self._refused_lines:
            refused = self._rows.keep(line, reason, file, number, self._is_given_again).refused
            self._note_awaited(each for each in refused if holds_of([each]))
            # A file that still has such a row has not mended it.
            for fact in filter(None, map(fact_meant, refused)):
                self._answered[file].difference_update(self._awaited.get(fact.key, ()))

    def _is_given_again(self, fact: Fact) -> bool:
        held, own = held_entry(self._pages, self._before(fact)), held_entry(self._pages, fact)
        return bool(held and own and held[1] in own[1:])

    def _see(self, fact: Fact, file: str) -> None:
        before = self._before(fact)
        if self._pages.get(before.page) is None:
            self._pages.put(before.page, orjson.loads(self._book.load_page(orjson.dumps(fact.page)) or b"{}"))
            for key in refused_pages(fact) - self._refused_pages:
                self._refused_pages.add(key)
                self._note_awaited(stored_on(Pages(self._book.load_page), key))
        if held := held_entry(self._pages, before):
            merge(self._pages, fact)
            if len(held) > 2 and (fact.content in held[1:] or not self._history.has_had(fact)):
                self._sides[fact.key].add((fact.content, file))
        for name in self._awaited.get(fact.key, ()):
            if self._file_of(name) == file and not self._is_old(fact, name):
                self._answered[file].add(name)

    def _file_of(self, refusal: str) -> str | None:
        stored = self._book.value("SELECT refusal FROM refusals WHERE id = ?", refusal)
        return orjson.loads(stored)["file"] if stored else None

    def _note_awaited(self, refused: Iterable[Refused]) -> None:
        for each in refused:
            if fact := fact_meant(each):
                self._awaited[fact.key][each.id] = fact.revision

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
            return (held, own) if self._accept_old and self._unmended(fact, own[0]) else None
        # A numbered file's superseded rows are no rivals.
        sides = {each for each, file in self._sides.get(fact.key, ()) if each in own[1:] or file not in self._numbered}
        return (held, own) if len(sides) < 2 else None

    def _unmended(self, fact: Fact, held: int) -> dict[str, int]:
        return {name: revision for name, revision in self._awaited.get(fact.key, {}).items() if revision > held}

    @cached_property
    def _waived(self) -> set[str]:
        return waived_in(self._book)

    def is_no_mend(self, fact: Fact, file: str) -> bool:
        """Whether a refused row awaits this fact, and the run has nothing new for it."""
        if self._accept_old or fact.key not in self._awaited or not (entries := self._entries(fact)):
            return False
        held, own = entries
        values = [fact._replace(content=each) for each in own[1:]]
        waiting = self._unmended(fact, held[0]).keys() - self._answered[file]
        return any(name not in self._waived and all(self._is_old(each, name) for each in values) for name in waiting)

    def is_overruled(self, fact: Fact, file: str) -> bool:
        """Whether it is an unnumbered new value for one of the book's facts, and the run has a numbered one."""
        if file in self._numbered or not (own := held_entry(self._pages, fact)) or fact.revision == own[0]:
            return False
        # One that is in conflict now, and has never been in force, was only added without the flag.
        is_disputed = fact.content in (held_entry(self._pages, self._before(fact)) or ())
        if self._was_in_force(fact) or (self._history.has_had(fact, before=self._run) and not is_disputed):
            return False
        return not any(agrees(fact, each) if fact.type in PRICES else fact.content == each for each in own[1:])

    def _is_old(self, fact: Fact, refusal: str) -> bool:
        """A mend that first came without `--correct` was a conflict or was passed over, and is still new."""
        return self._was_in_force(fact) or self._history.has_had(fact, before=self._rows.first_run(refusal))

    def _was_in_force(self, fact: Fact) -> bool:
        return any(each.content == fact.content for each in self._history.once_in_force(fact, self._run))

    def revision_of(self, fact: Fact, file: str) -> int | None:
        """None for a fact that corrects nothing."""
        if not (entries := self._entries(fact)):
            return None
        held, own = entries
        awaited = self._unmended(fact, held[0])
        if held[1:] == own[1:] and not any(self._accept_old or name in self._answered[file] for name in awaited):
            return None
        # A file that numbers its revisions says by itself that it is the older.
        if file in self._numbered and fact.revision < held[0]:
            holders = [each for each in self._history.of(fact) if each.revision == held[0] and each.run < self._run]
            if any(fact.revision < each.given for each in holders):
                return None
        return int(min(max([held[0] + 1, *awaited.values()]), MAX_REVISION))
