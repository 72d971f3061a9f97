"""From statements and a bill to their differences, and to the evidence for them."""

import re
from collections.abc import Iterable, Sequence
from contextlib import closing
from decimal import Decimal
from pathlib import Path

from backoffice.books.runs import books_among, rulebook_for
from backoffice.explaining.records import Records
from backoffice.importing.inputs import Options, Source, read_with_progress
from backoffice.output.console import progress_bar
from backoffice.reconciling import mapping as line_items
from backoffice.reconciling.bill import Bill, read_bill
from backoffice.reconciling.evidence import check_rules, write_evidence
from backoffice.reconciling.matching import Pair, Reconciliation, reconcile
from backoffice.reconciling.periods import Period, read_month
from backoffice.replaying import rulebooks
from backoffice.tabular.cells import read_decimal
from backoffice.tabular.formats import source_name
from backoffice.tabular.grids import Grid
from backoffice.workflows.compare import NothingToCompare
from models.errors import TrueupError
from models.fields import MAX_DOLLARS, read_number
from models.outputs import DailyCredit


def read_tolerance(text: str) -> Decimal:
    try:
        return read_number(read_decimal(text, "."), 0, MAX_DOLLARS)
    except ValueError as error:
        raise TrueupError(f"--tolerance: {error}") from None


def read_bill_month(text: str | None) -> Period | None:
    try:
        return None if text is None else read_month(text)
    except ValueError as error:
        raise TrueupError(f"--month: {error}") from None


def _read_items(texts: Iterable[str]) -> set[str]:
    items: set[str] = set()
    for text in filter(None, map(str.strip, re.split("[,;+]", ",".join(texts)))):
        if text.lower() == "all":
            items |= line_items.our_lines()
        elif all(map(line_items.item_number, text.split())):
            items.update(text.split())
        elif item := line_items.item_number(text) or line_items.line_name(text):
            items.add(item)
        else:
            raise TrueupError(f"--items: must be `all`, items' numbers or lines; {line_items.unknown_line(text)}")
    return items


def hold_against_bill(
    statements: Iterable[DailyCredit],
    source: Path | Grid,
    mapping: Path | None,
    month: Period | None,
    day_first: bool | None,
    absent_is_zero: bool,
    ignore: Iterable[str] = (),
    items: Iterable[str] = (),
) -> tuple[Reconciliation, Bill]:
    bill = read_bill(source, month, day_first, ignore)
    groups = line_items.read_mapping(mapping) if mapping else line_items.built_in_mapping()
    found = reconcile(statements, bill.rows, groups, absent_is_zero, _read_items(items))
    if not (found.compared or found.not_compared):
        raise NothingToCompare(
            f"there is nothing to compare: {source_name(source)} has no item that we model on a day that we have"
        )
    return found, bill


def gather_evidence(
    folder: Path, differences: list[Pair], sources: Sequence[Source], options: Options, rules: str | None
) -> None:
    named = differences[0].statements[0].rules
    from_book = rules is None and books_among(sources)
    if rules is None and not from_book and named not in rulebooks.BUILT_IN:
        raise TrueupError(f"--rules: the results were settled under {named}; give that rulebook's file")
    rulebook = rulebook_for(None if from_book else rules or named, sources)
    check_rules(differences, rulebook)
    resources = {statement.resource for pair in differences for statement in pair.statements}
    # Replay has reported the refused events, and any that matter would change a statement.
    with closing(Records(resources, refuse=lambda _: None)) as records, progress_bar() as bar:
        records.read(read_with_progress(bar, sources, options, lambda _: None, bad_rows_as_lines=True))
        write_evidence(folder, differences, records, rulebook)
