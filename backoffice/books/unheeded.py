"""What a run's files seem to ask for, and the book does not do: its user must hear of it."""

from collections import defaultdict
from collections.abc import Container, Iterator
from contextlib import suppress

from backoffice.books.history import History
from backoffice.books.refused_rows import fact_meant, refused_pages
from backoffice.books.run_files import RunFiles
from backoffice.files.book_file import BookFile
from backoffice.importing.unversioned_prices import agrees
from backoffice.output.console import counted
from models.parsing import RefusedEvent
from settlement.book.fact import Fact, read_layer
from settlement.book.pages import PageKey, Pages
from settlement.book.refusals import stored_on
from settlement.book.revisions import read_entry
from settlement.book.storing import read_fact

_TOP_RANK = "MV"


class Unheeded:
    def __init__(self, book: BookFile, history: History, files: RunFiles) -> None:
        self._book, self._history, self._files, self._run = book, history, files, book.last_run + 1
        # By page and layer, a bit for each slot that the run gives.
        self._given: defaultdict[tuple[PageKey, str], int] = defaultdict(int)
        # Of the values that another layer could outrank: by page and layer, each slot's file and row.
        self._lesser: defaultdict[tuple[PageKey, str], dict[int, tuple[str, int]]] = defaultdict(dict)
        # The places of unchanged values that mend a refused row, by their higher revision alone.
        self.unchanged_mends: list[str] = []
        self._edited: dict[str, bool] = {}
        # By edited table and type, the first run that took from it a fact which it still has.
        self._first_runs: dict[tuple[str, str], int] = {}

    def see(self, fact: Fact, file: str, is_known: bool) -> None:
        self._given[fact.page, fact.layer] |= 1 << int(fact.slot or 0)
        if is_known and fact.type != "resource" and self._is_edited(file):
            runs = [each.run for each in self._history.of(fact) if each.file == file]
            self._first_runs[file, fact.type] = min([self._first_runs.get((file, fact.type), self._run), *runs])

    def expect_effect(self, fact: Fact, file: str, row: int, pages: Pages) -> None:
        if fact.layer and fact.layer[:2] != _TOP_RANK and any(_above(pages, fact.page, fact.layer)):
            self._lesser[fact.page, fact.layer][int(fact.slot)] = file, row

    def see_revised(self, fact: Fact, held: int, value: str, place: str, pages: Pages) -> None:
        if fact.content == value or agrees(fact._replace(content=value), fact.content):
            meant = (fact_meant(each) for key in refused_pages(fact) for each in stored_on(pages, key))
            if any(each and each.key == fact.key and held < each.revision <= fact.revision for each in meant):
                self.unchanged_mends.append(place)

    def _is_given(self, page: PageKey, layer: str, slot: str) -> bool:
        return bool(self._given.get((page, layer), 0) >> int(slot or 0) & 1)

    def outranked(self, pages: Pages) -> list[str]:
        """The places of hourly or unverified values, where an earlier run's five-minute or verified ones are used."""
        found = []
        for (page, layer), places in self._lesser.items():
            covered = {
                int(slot) + step
                for other in _above(pages, page, layer)
                for slot, stored in pages.get(page)[other].items()
                if read_entry(stored)[1] and not self._is_given(page, other, slot)
                for step in range(read_layer(other).intervals)
            }
            width = read_layer(layer).intervals
            found += [place for slot, place in places.items() if not covered.isdisjoint(range(slot, slot + width))]
        return [f"{file}, line {row}" for file, row in sorted(found)]

    def left_out(self, refused: Container[object]) -> Iterator[str]:
        """A warning for each table that was edited in place, and has lost rows that the book still uses."""
        for (file, event_type), first_run in self._first_runs.items():
            gone = {}
            for fact in self._facts_from(file, first_run):
                if fact.type == event_type and not self._is_given(fact.page, fact.layer, fact.slot):
                    last = self._history.of(fact)[-1]
                    if last.content and last.file == file and fact.key not in refused:
                        gone[fact.key] = last
            if gone:
                first = next(iter(gone.values()))
                yield (
                    f"{file}: no longer has {counted(len(gone), f'{event_type} fact')} that it gave before, which the "
                    f"book still uses. The first was at line {first.row} in run {first.run}. To withdraw a row, put "
                    "it back with TRUE in a `void` column, and use --correct."
                )

    def _facts_from(self, file: str, first_run: int) -> Iterator[Fact]:
        for batch in self._book.lines(file, range(first_run, self._run)):
            for line in batch.lines:
                with suppress(RefusedEvent):
                    yield read_fact(line, lambda _: None)

    def _is_edited(self, file: str) -> bool:
        """Only tables: the next log of the same name is not meant to repeat the last."""
        if file not in self._edited:
            name, query = file.partition(", sheet ")[0], "SELECT 1 FROM files WHERE name = ? AND sha256 != ?"
            is_table = name in self._files.on_disk and file not in self._files.logs
            self._edited[file] = is_table and bool(self._book.value(query, name, self._files.on_disk[name]))
        return self._edited[file]


def _above(pages: Pages, page: PageKey, layer: str) -> Iterator[str]:
    return (other for other in pages.get(page) or () if other > layer and other[2:] == layer[2:])
