"""From statements and a bill to their differences, and to the evidence for them."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import NamedTuple

from backoffice.books.runs import books_among, rulebook_for
from backoffice.explaining.records import Records
from backoffice.importing.inputs import Options, Source, read_with_progress
from backoffice.output.console import progress_bar
from backoffice.reconciling import mapping as line_items
from backoffice.reconciling.bill import read_bill
from backoffice.reconciling.evidence import by_resource_and_day, check_settled_by, settle_again, write_evidence
from backoffice.reconciling.hours import Hourly, UnitDay, award_costs
from backoffice.reconciling.matching import Pair, Reconciliation, match_bill, match_hours
from backoffice.reconciling.periods import Period
from backoffice.reconciling.rows import Bill
from backoffice.replaying import rulebooks
from backoffice.tabular.cells import read_decimal
from backoffice.tabular.formats import source_name
from backoffice.tabular.grids import Grid
from backoffice.workflows.compare import NothingToCompare
from models.errors import TrueupError
from models.fields import MAX_DOLLARS, read_number
from models.outputs import DailyCredit, IntervalCredit, Posting
from settlement.rulebook import Rulebook


class Inputs(NamedTuple):
    """What the results were settled from."""

    sources: Sequence[Source]
    options: Options
    rules: str | None


def read_tolerance(text: str) -> Decimal:
    try:
        return read_number(read_decimal(text, "."), 0, MAX_DOLLARS)
    except ValueError as error:
        raise TrueupError(f"--tolerance: {error}") from None


def _read_items(texts: Iterable[str]) -> set[str]:
    items: set[str] = set()
    for text in filter(None, map(str.strip, re.split("[,;+]", ",".join(texts)))):
        if text.lower() == "all":
            items |= line_items.our_lines()
        elif all(map(line_items.item_number, text.split())):
            items.update(filter(None, map(line_items.item_number, text.split())))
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
    postings: Iterable[Posting] = (),
    intervals: Iterable[IntervalCredit] = (),
    inputs: Inputs | None = None,
) -> tuple[Reconciliation, Bill]:
    """The intervals and inputs are read only if the bill calls for them."""
    bill, chosen = read_bill(source, month, day_first, ignore), _read_items(items)
    if bill.hourly:
        if chosen:
            raise TrueupError(f"--items: {source_name(source)} gives hours, and has no items")
        found = match_hours(statements, intervals, bill, inputs and partial(_award_costs, inputs))
    else:
        groups = line_items.read_mapping(mapping) if mapping else line_items.built_in_mapping()
        found = match_bill(statements, postings, bill, groups, absent_is_zero, chosen)
    if not (found.count or found.not_compared or bill.wrong_totals or found.hours):
        why = f"{source_name(source)} has no item that we model on a day that we have"
        raise NothingToCompare(
            f"there is nothing to compare: {'neither side has an amount for those --items' if chosen else why}"
        )
    return found, bill


def gather_evidence(
    folder: Path, differences: list[Pair], sources: Sequence[Source], options: Options, rules: str | None
) -> None:
    statements = [statement for pair in differences for statement in pair.statements]
    with _records_behind(statements, Inputs(sources, options, rules)) as (records, rulebook):
        write_evidence(folder, differences, records, rulebook)


def _award_costs(inputs: Inputs, statements: list[DailyCredit]) -> dict[UnitDay, Hourly]:
    with _records_behind(statements, inputs) as (records, rulebook):
        return {
            (resource, settled.statement.day): award_costs(settled.day)
            for resource, days in by_resource_and_day(statements).items()
            for settled in settle_again(records, resource, days, rulebook)
        }


@contextmanager
def _records_behind(statements: list[DailyCredit], inputs: Inputs) -> Iterator[tuple[Records, Rulebook]]:
    named = statements[0].rules
    from_book = inputs.rules is None and books_among(inputs.sources)
    if inputs.rules is None and not from_book and named not in rulebooks.BUILT_IN:
        raise TrueupError(f"--rules: the results were settled under {named}; give that rulebook's file")
    rulebook = rulebook_for(None if from_book else inputs.rules or named, inputs.sources)
    check_settled_by(statements, rulebook)
    resources = {statement.resource for statement in statements}
    # Replay has reported the refused events, and any that matter would change a statement.
    with closing(Records(resources, refuse=lambda _: None)) as records, progress_bar() as bar:
        records.read(read_with_progress(bar, inputs.sources, inputs.options, lambda _: None, bad_rows_as_lines=True))
        yield records, rulebook
