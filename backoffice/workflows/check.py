"""From inputs to the list of what needs a look before billing."""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from backoffice.books.runs import books_among
from backoffice.checking.entries import Checked
from backoffice.checking.places import kept
from backoffice.checking.review import Review
from backoffice.files.own_files import Kind, kind_of
from backoffice.files.scratch import Scratch
from backoffice.importing.inputs import Options, Source, read_with_progress
from backoffice.output.console import collecting_warnings, progress_bar, warn
from backoffice.replaying.comparison import settle_under_each
from backoffice.replaying.log_book import LogBook
from backoffice.results.reading import read_refusals
from backoffice.tabular.formats import open_grids
from models.errors import TrueupError
from settlement.rulebook import Rulebook


def check(sources: Sequence[Source], options: Options, rulebook: Rulebook, notes: Sequence[str] = ()) -> Checked:
    with progress_bar() as bar, collecting_warnings() as messages, closing(Scratch()) as scratch:
        book = LogBook(scratch)
        review = Review(scratch, book.pages)
        # A book's log has its refused lines, but not the files that it could not read.
        for rejected in (each for path in books_among(sources) for each in read_refusals(path)):
            if rejected.id is None:
                review.add_refusal(rejected, [])
        logs = read_with_progress(
            bar, sources, options, lambda unread: review.add_refusal(unread, []), bad_rows_as_lines=True
        )
        for _close in book.read(kept(scratch, logs), lambda line: review.add_refusal(line, book.last_awaited), warn):
            pass
        for days in bar.track(settle_under_each(book, [rulebook]), len(book.stale()), description="Checking"):
            for (statement,) in days:
                review.add_statement(statement)
        return review.finish([*notes, *messages])


def keep_waivers(out: Path) -> None:
    """An earlier list is the user's own once a waiver has been typed into it."""
    if kind_of(out) is not Kind.CHECK_LIST:
        return
    for grid in (reading for each in open_grids(out) for reading in each.readings()):
        rows = (cells for _, cells in grid.rows())
        headings = next(rows, [])
        if "waived_by" not in headings:
            continue
        for cells in rows:
            entry = dict(zip(headings, cells, strict=False))
            if entry.get("state") != "waived" and (entry.get("waived_by") or entry.get("waived_reason")):
                raise TrueupError(f"--out {out}: has waivers typed into it; name another")
