"""From inputs and a bill to the rulebook that fits it."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

from backoffice.calibrating.account import Calibration
from backoffice.calibrating.parameters import START, rulebook_with
from backoffice.calibrating.search import Search
from backoffice.calibrating.trials import Trials, settle_all
from backoffice.files.scratch import Scratch
from backoffice.importing.inputs import Options, Source, read_with_progress
from backoffice.output.console import counted, err, progress_bar, warn
from backoffice.reconciling.bill import read_bill
from backoffice.reconciling.mapping import built_in_mapping, read_mapping
from backoffice.reconciling.matching import match_bill
from backoffice.replaying.log_book import LogBook
from models.errors import TrueupError
from models.outputs import Rejected


def calibrate(
    sources: Sequence[Source],
    options: Options,
    bill_file: Path,
    item_mapping: Path | None,
    ignore: Iterable[str],
    tolerance: Decimal,
    refuse: Callable[[Rejected], None],
) -> Calibration:
    bill = read_bill(bill_file, None, options.day_first, ignore)
    if not bill.rows:
        raise TrueupError(
            f"there is nothing to fit: {bill_file} has no credits of its own days; give the Generator Credit Summary"
        )
    if bill.adjustments:
        warn(f"{bill_file}: left out {counted(len(bill.adjustments), 'adjustment')} to earlier months")
        bill = replace(bill, adjustments=[])
    groups = read_mapping(item_mapping) if item_mapping else built_in_mapping()
    with progress_bar() as bar, closing(Scratch()) as scratch:
        book = LogBook(scratch)
        logs = read_with_progress(bar, sources, options, refuse, bad_rows_as_lines=True)
        for _close in book.read(logs, refuse, warn):
            pass
        task = bar.add_task(f"Settling under {START}", total=None)
        statements = settle_all(book, {}, rulebook_with({}))
        before = match_bill(statements, (), bill, groups, absent_is_zero=False)
        trials = Trials(book, statements, before)

        def stage(text: str, milestone: bool) -> None:
            bar.update(task, description=text)
            if milestone and not err.is_terminal:
                warn(f"{text}...")

        fit = Search(trials, tolerance, stage).run()
    after = match_bill(trials.statements, (), bill, groups, absent_is_zero=False)
    return Calibration(fit, bill, before, after, trials.held_out, tolerance)
