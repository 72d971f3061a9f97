"""`replay BOOK`: the book's own results, since settling its events afresh would not give its runs' postings."""

from collections.abc import Sequence

from backoffice.books.runs import books_among, rulebook_of, rules_name
from backoffice.files.book_file import reading, unpacked
from backoffice.importing.inputs import Options, Source
from backoffice.output.console import warn
from backoffice.results.folder import Results
from backoffice.results.reading import DAILY, INTERVALS, POSTINGS, REJECTED, book_lines
from models.outputs import Rejected
from settlement.rulebook import Rulebook


def copy_own_results(sources: Sequence[Source], options: Options, rulebook: Rulebook, results: Results) -> int | None:
    """Returns the number of runs, or None if the inputs are not one book as it stands, and must be settled."""
    if not (books := books_among(sources)):
        return None
    with reading(books[0]) as book:
        is_alone = len(sources) == 1 and not (options.close_days or options.logs_from_awards)
        if not is_alone or rules_name(rulebook) != rules_name(rulebook_of(book)):
            warn(f"{books[0]}: is settled afresh, with other inputs or rules, so these postings are not the book's own")
            return None
        for name, source in ((DAILY, "statement FROM statements"), (INTERVALS, "lines FROM intervals")):
            for resource, day, stored in book.db.execute(f"SELECT resource, day, {source}"):
                results.scratch.keep_latest(name, resource, day, unpacked(stored))
        for line in book_lines(book, POSTINGS):
            results.add_posting(line.rstrip())
        for line in book_lines(book, REJECTED):
            results.add_rejected(Rejected.model_validate_json(line))
        return book.last_run
