from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from backoffice.commands.input_options import with_input_options
from backoffice.commands.options import RULES_HELP, Logs
from backoffice.commands.table_options import TableFile, TableFormat
from models.errors import TrueupError

if TYPE_CHECKING:
    from backoffice.importing.inputs import Options
    from backoffice.replaying.comparison import Comparison

_SHOWN = 5


@with_input_options
def command(
    options: "Options",
    files: Logs,
    rules: Annotated[
        list[str],
        typer.Option("--rules", metavar="RULEBOOK", help=f"Two or more; the first is the baseline. {RULES_HELP}"),
    ],
    format_name: TableFormat = None,
    out: TableFile = None,
) -> None:
    """Show what a change of rules does to each resource and line.

    Only days that are final under every rulebook are added up. The others are counted, and left out.

    \b
    Example:
      trueup compare june.jsonl --rules status-quo --rules trld --out june.csv
    """
    from backoffice.files.scratch import Scratch
    from backoffice.importing.inputs import input_bytes, read_inputs
    from backoffice.output.console import counted, progress_bar, say, warn
    from backoffice.output.tables import destination
    from backoffice.replaying.comparison import Comparison, headings, settle_under_each
    from backoffice.replaying.log_book import LogBook
    from backoffice.replaying.refusals import Refusals
    from backoffice.replaying.rulebooks import load_rulebook

    if len(rules) < 2:
        raise TrueupError("--rules: give it two or more times, as in --rules status-quo --rules trld")
    rulebooks = [load_rulebook(each) for each in rules]
    comparison = Comparison(headings(rules, rulebooks))
    target = destination(format_name, out, [*files, *map(Path, rules)])
    refuse = Refusals()

    with progress_bar() as bar, closing(Scratch()) as scratch:
        reading = bar.add_task("Reading", total=input_bytes(files) or None)
        book = LogBook(scratch)
        logs = read_inputs(files, options, lambda count: bar.advance(reading, count), refuse)
        for _close in book.read(logs, refuse, warn):
            pass
        for days in bar.track(settle_under_each(book, rulebooks), len(book.stale()), description="Settling"):
            for statements in days:
                comparison.add(statements)

    if refuse.count:
        warn(f"{counted(refuse.count, 'event')} refused; `trueup replay` lists them all.")
    _warn_of_days_left_out(comparison)
    if not comparison.days:
        hint = "; if these files are all there is, add --close-days" if comparison.open else ""
        raise TrueupError(
            "there is nothing to compare: no resource has a day that is final under every rulebook" + hint
        )
    target.write(comparison.sheet())
    if not target.is_for_programs:
        say(f"\nCompared {counted(comparison.days.total(), 'resource-day')}, in dollars paid to the generators.")
        for heading, change in zip(comparison.headings[1:], comparison.net_changes(), strict=True):
            say(f"Net change from {comparison.headings[0]} to {heading}: {change:+,.2f}")
    raise typer.Exit(int(bool(refuse.count or comparison.incomplete)))


def _warn_of_days_left_out(comparison: "Comparison") -> None:
    from backoffice.output.console import counted, warn

    if comparison.open:
        warn(f"Left out: {counted(comparison.open, 'open resource-day')}, with no day_close yet.")
    if comparison.incomplete:
        warn(f"Left out: {counted(len(comparison.incomplete), 'incomplete resource-day')}, such as:")
    for description in comparison.incomplete[:_SHOWN]:
        warn(f"  {description}")
