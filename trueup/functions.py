"""`settle`, `add`, `changes`, `check`, `explain`, `compare` and `reconcile`."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date, datetime, time
from decimal import Decimal, localcontext
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Unpack

from backoffice.books import account
from backoffice.books.adding import Request, add_to_book
from backoffice.books.changes import between, find_changes
from backoffice.books.own_results import copy_own_results
from backoffice.books.runs import Run, read_runs, rulebook_for
from backoffice.explaining.page import Page
from backoffice.files.book_file import is_book, reading
from backoffice.importing.inputs import Options, input_bytes, read_inputs
from backoffice.output.console import collecting_warnings, warn
from backoffice.reconciling.findings import as_sheet, report_findings
from backoffice.reconciling.periods import month_asked
from backoffice.replaying.comparison import headings
from backoffice.replaying.replay import replay
from backoffice.replaying.rulebooks import BUILT_IN, load_rulebook
from backoffice.results import folder
from backoffice.results.month import NothingInMonth, month_statement
from backoffice.results.reading import read_intervals, read_postings, read_refusals, read_statements
from backoffice.tabular.python_values import cell_text
from backoffice.workflows import check as checking
from backoffice.workflows import compare as comparing
from backoffice.workflows import explain as explaining
from backoffice.workflows import reconcile as reconciling
from backoffice.workflows.statement import items_of_lines, statement_text
from models.money import ARITHMETIC
from models.outputs import DailyCredit, IntervalCredit, Posting, Rejected
from settlement.rulebook import Rulebook
from trueup.errors import InputError, NotFoundError, OptionError, RulebookError, failing_as
from trueup.inputs import AnyPath, InputOptions, flag, options_of, path_of, sources_of, table_of, taken_in
from trueup.results import (
    Added,
    Changes,
    Check,
    Comparison,
    Explanation,
    Reconciliation,
    Results,
    Statement,
    rejected_rows,
)


def settle(*inputs: Any, rules: AnyPath | None = None, **options: Unpack[InputOptions]) -> Results:
    """Settle paths, lists of events and frames, as `trueup replay` does.

    The options are close_days, logs_from_awards, pnode, mapping, type, rt_minutes, verified and day_first.
    Look at the results' `rejected` and `notes`: a bad event or row raises nothing.
    """
    held = [taken_in(each) for each in inputs]
    with _library_call() as notes, TemporaryDirectory(prefix="trueup-") as scratch:
        chosen, sources = options_of(options), sources_of(held)
        rulebook = _rulebook(rules, sources)
        input_bytes(sources)  # fails early on a file that is not there
        with folder.Results(Path(scratch)) as written:
            if not copy_own_results(sources, chosen, rulebook, written):
                logs = read_inputs(sources, chosen, refuse=written.add_rejected, bad_rows_as_lines=True)
                # In one process: the caller may have threads, and forking those is not safe.
                replay(logs, rulebook, written, warn, jobs=1)
        return Results({name: Path(scratch, name).read_bytes().splitlines() for name in folder.FILES}, notes)


def add(
    book: AnyPath,
    *inputs: Any,
    rules: AnyPath | None = None,
    correct: bool = False,
    accept_old: bool = False,
    dry_run: bool = False,
    restate: bool = False,
    close_month: str | Iterable[str] = (),
    **options: Unpack[InputOptions],
) -> Added:
    """Add `settle`'s inputs to a book, and post what changed, as `trueup add` does."""
    held = [taken_in(each) for each in inputs]
    months = close_month if isinstance(close_month, Iterable) and not isinstance(close_month, str) else [close_month]
    with _library_call() as notes:
        request = Request(
            rulebook=None if rules is None else _named_rulebook(rules),
            correct=any([flag("correct", correct), flag("accept_old", accept_old)]),
            accept_old=bool(flag("accept_old", accept_old)),
            restate=bool(flag("restate", restate)),
            dry_run=bool(flag("dry_run", dry_run)),
            close_months=[str(each) for each in months if each is not None],
        )
        outcome = add_to_book(path_of("book", book), sources_of(held) if held else [], options_of(options), request)
        return Added(outcome, "\n".join([account.account(outcome), *account.cautions(outcome)]), notes)


def changes(old: Results | AnyPath, new: Results | AnyPath | None = None, *, since: int | None = None) -> Changes:
    """Show what moved in a book after a run and why, or between two results, as `trueup changes` does."""
    with _library_call():
        if since is not None and (new is not None or not cell_text(since).isdecimal()):
            raise OptionError(f"since: must be a run's number, and is for one book alone, not {since!r}")
        if new is None:
            return Changes(find_changes(path_of("book", old), None, None if since is None else int(cell_text(since))))
        first, second = (
            each.daily if isinstance(each, Results) else read_statements(path_of("results", each))
            for each in (old, new)
        )
        return Changes(between(first, second, "From the old results to the new"))


def runs(book: AnyPath) -> list[Run]:
    """A book's runs, each with its time, files and digests."""
    with _library_call(), reading(path_of("book", book)) as file:
        return read_runs(file)


def check(*inputs: Any, rules: AnyPath | None = None, **options: Unpack[InputOptions]) -> Check:
    """List what to mend or waive before billing, as `trueup check` does. The inputs are `settle`'s."""
    held = [taken_in(each) for each in inputs]
    with _library_call():
        chosen = options_of(options)
        with collecting_warnings() as notes:
            sources = sources_of(held)
        return Check(checking.check(sources, chosen, _rulebook(rules, sources), notes))


def explain(
    *inputs: Any,
    resource: str | int,
    day: date | str,
    rules: AnyPath | None = None,
    interval: datetime | time | str | None = None,
    as_of: str | int | None = None,
    **options: Unpack[InputOptions],
) -> Explanation:
    """Show how a statement came about, or one `interval` of it, as `trueup explain` does. The inputs are `settle`'s."""
    held = [taken_in(each) for each in inputs]
    refused: list[Rejected] = []
    with _library_call() as notes:
        chosen = options_of(options)
        start, line = (None if each is None else cell_text(each) for each in (interval, as_of))
        name = resource if isinstance(resource, str) else cell_text(resource)
        with failing_as(OptionError):
            question = explaining.read_question(name, cell_text(day), start, line, chosen.day_first)
        sources = sources_of(held)
        text, statement, _ = explaining.explain(sources, chosen, question, _rulebook(rules, sources), refused.append)
        return Explanation(text, statement, rejected_rows(refused), tuple(notes))


def compare(*inputs: Any, rules: Iterable[AnyPath], **options: Unpack[InputOptions]) -> Comparison:
    """Show what a change from the first of the `rules` does to each resource and line. The inputs are `settle`'s."""
    held = [taken_in(each) for each in inputs]
    if isinstance(rules, set | frozenset):
        raise OptionError("rules: must be a list, since the first is the baseline and a set has no order")
    named = list(rules) if isinstance(rules, Iterable) and not isinstance(rules, str) else [rules]
    if len(named) < 2:
        raise OptionError('rules: give two or more, as in rules=["status-quo", "trld"]')
    refused: list[Rejected] = []
    with _library_call() as notes:
        chosen, rulebooks = options_of(options), [_named_rulebook(each) for each in named]
        with failing_as(OptionError):
            columns = headings([str(each) for each in named], rulebooks)
        compared = comparing.compare(sources_of(held), chosen, columns, rulebooks, refused.append)
        comparing.check_days(compared)
        return Comparison(compared, refused, notes)


def reconcile(
    results: Results | AnyPath,
    bill: Any,
    *,
    tolerance: Decimal | float | str = "1.00",
    mapping: AnyPath | None = None,
    month: date | str | None = None,
    day_first: bool | None = None,
    absent_days_are_zero: bool = False,
    ignore: str | Iterable[str] = (),
    items: str | int | Iterable[str | int] = (),
) -> Reconciliation:
    """Hold `settle`'s results, or a results folder, against a bill's file or frame, as `trueup reconcile` does."""
    with _library_call() as notes:
        with failing_as(OptionError):
            limit = reconciling.read_tolerance(cell_text(tolerance))
            period = None if month is None else month_asked(cell_text(month))
        daily: Iterable[DailyCredit]
        postings: Iterable[Posting]
        intervals: Iterable[IntervalCredit]
        inputs = None
        if isinstance(results, Results):
            daily, postings, intervals = results.daily, results.postings, results.intervals
        else:
            path = path_of("results", results)
            daily, postings, intervals = read_statements(path), read_postings(path), read_intervals(path)
            inputs = reconciling.Inputs([path], Options(), None) if is_book(path) else None
        found, read = reconciling.hold_against_bill(
            daily,
            table_of("the bill", bill),
            None if mapping is None else path_of("mapping", mapping),
            period,
            flag("day_first", day_first),
            bool(flag("absent_days_are_zero", absent_days_are_zero)),
            [ignore] if isinstance(ignore, str) else map(str, ignore),
            [str(items)] if isinstance(items, str | int) else map(str, items),
            postings,
            intervals,
            inputs,
        )
        page = Page()
        report_findings(found, read, limit, page)
        agrees = found.agrees(limit) and not read.needs_attention
        return Reconciliation(as_sheet(found, limit, read), page.text().rstrip(), found.count, agrees, notes)


def statement(results: Results | AnyPath, *, month: date | str, mapping: AnyPath | None = None) -> Statement:
    """Total a month of `settle`'s results, a results folder or a book, as `trueup statement` does."""
    with _library_call():
        with failing_as(OptionError):
            asked = str(month_asked(f"{month:%Y-%m}" if isinstance(month, date) else cell_text(month)))
        items = items_of_lines(None if mapping is None else path_of("mapping", mapping))
        if isinstance(results, Results):
            found = month_statement(asked, results.daily, results.postings, items, results.rejected)
        else:
            path = path_of("results", results)
            found = month_statement(asked, read_statements(path), read_postings(path), items, read_refusals(path))
        return Statement(found, statement_text(found))


@contextmanager
def _library_call() -> Iterator[list[str]]:
    """Our own arithmetic, warnings as a list, and only the documented errors."""
    with localcontext(ARITHMETIC), collecting_warnings() as notes, failing_as(InputError):
        try:
            yield notes
        except (explaining.NoStatement, comparing.NothingToCompare, NothingInMonth) as error:
            failure = NotFoundError(*error.args)
            for note in notes:
                failure.add_note(note)
            raise failure from None


def _rulebook(rules: AnyPath | None, sources: Iterable[object]) -> Rulebook:
    return rulebook_for(None, sources) if rules is None else _named_rulebook(rules)


def _named_rulebook(rules: AnyPath) -> Rulebook:
    name = rules if isinstance(rules, str) and rules in BUILT_IN else str(path_of("rules", rules))
    with failing_as(RulebookError):
        return load_rulebook(name)
