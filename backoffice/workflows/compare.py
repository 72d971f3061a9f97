"""From inputs and rulebooks to a comparison."""

from collections.abc import Callable, Sequence
from contextlib import closing

from backoffice.files.scratch import Scratch
from backoffice.importing.inputs import Options, Source, read_with_progress
from backoffice.importing.near_twins import near_twins
from backoffice.output.console import progress_bar, warn
from backoffice.replaying.comparison import Comparison, settle_under_each
from backoffice.replaying.log_book import LogBook
from models.errors import TrueupError
from models.outputs import Rejected
from settlement.rulebook import Rulebook


class NothingToCompare(TrueupError):
    """The two sides have nothing final in common."""


def compare(
    sources: Sequence[Source],
    options: Options,
    headings: Sequence[str],
    rulebooks: Sequence[Rulebook],
    refuse: Callable[[Rejected], None],
) -> Comparison:
    comparison = Comparison(headings)
    settled = []
    with progress_bar() as bar, closing(Scratch()) as scratch:
        book = LogBook(scratch)
        logs = read_with_progress(bar, sources, options, refuse, bad_rows_as_lines=True)
        for _close in book.read(logs, refuse, warn):
            pass
        for days in bar.track(settle_under_each(book, rulebooks), len(book.stale()), description="Settling"):
            for statements in days:
                comparison.add(statements)
                settled.append((statements[0].resource, statements[0].day))
        for twin in near_twins(scratch, settled):
            warn(str(twin))
    return comparison


def check_days(comparison: Comparison) -> None:
    """Warn of the days that were left out or have warnings, and fail if all were left out."""
    for caution in comparison.cautions():
        warn(caution)
    if not comparison.days:
        hint = "; if these files are all there is, add --close-days" if comparison.open else ""
        raise NothingToCompare(
            "there is nothing to compare: no resource has a day that is final under every rulebook" + hint
        )
