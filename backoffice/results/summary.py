"""The summary that ends `replay` and `export`."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from decimal import Decimal

from rich import box
from rich.table import Table

from backoffice.files.own_files import Kind, kind_of
from backoffice.output.console import counted, out, say, warn
from backoffice.results.folder import DAILY, REJECTED, SPREADSHEETS, Results, read_statements
from backoffice.results.wording import first_of, standing_warnings, why_not_final
from models.outputs import DailyCredit
from models.text import one_line

_SHOWN = 5


def dollars(amount: Decimal) -> str:
    return f"{amount:,.2f}"


@dataclass
class _Listing:
    """How many statements are of one kind, and a line for each of the first few."""

    count: int = 0
    lines: list[str] = field(default_factory=list)

    def add(self, statement: DailyCredit, text: str) -> None:
        self.count += 1
        if len(self.lines) < _SHOWN:
            self.lines.append(f"  {statement.resource} {statement.day}: {text}")


def summarise(results: Results, from_files: bool = False) -> bool:
    """Print the totals, and what needs attention. Returns whether anything does.

    A topic or a book keeps a refusal for ever, so without `from_files` one that is mended or waived does not count.
    """
    totals: defaultdict[str, defaultdict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    statuses: Counter[str] = Counter()
    held, with_gaps, warned = _Listing(), _Listing(), _Listing()
    resources, days, rules = set(), set(), set()
    unknown_units: set[str] = set()
    assumed = notes = waived = 0
    for statement in read_statements(results.folder):
        statuses[statement.status] += 1
        resources.add(statement.resource)
        days.add(statement.day)
        rules.add(statement.rules)
        assumed += any(finding.code == "assumed_logs" for finding in statement.findings)
        notes += sum(finding.severity == "note" and not finding.waived for finding in statement.findings)
        waived += sum(finding.waived for finding in statement.findings)
        if any((gap.kind, gap.event_type) == ("missing", "resource") for gap in statement.gaps):
            unknown_units.add(statement.resource)
        for line, amount in statement.lines.items():
            totals[line][statement.status] += amount
        if statement.holds:
            held.add(statement, why_not_final(statement))
        elif statement.status == "incomplete":
            with_gaps.add(statement, why_not_final(statement))
        if warnings := standing_warnings(statement):
            warned.add(statement, first_of(warnings))

    if statuses:
        say(f"{counted(len(resources), 'resource')}, {min(days)} to {max(days)}, under {', '.join(sorted(rules))}")
        out.print(_table(totals, statuses))
    else:
        say("No statements: a resource has one for each day with a meter read, an award or a dispatch log.")
    if statuses["open"]:
        say("An open day has no day_close yet. Its figures are estimates, and are not posted.")
        if from_files:
            say("If these files are all there is, add --close-days to make the days final.")
    if assumed:
        say(f"Dispatch logs were assumed from the awards in {counted(assumed, 'statement')}.")
    if warned.count:
        for text in (f"{counted(warned.count, 'statement')} with warnings:", *warned.lines):
            say(text)
    if notes or waived:
        say(f"The statements have {counted(notes, 'note')} and {counted(waived, 'waived finding')}.")
    if held.count or warned.count or notes or waived:
        command = "`trueup check` on the same files, " if from_files else ""
        say(f"For every finding, see {command}the findings tab of --format xlsx, or {DAILY}.")
    say(f"Wrote {results.folder}, with {counted(results.postings, 'posting')}.")
    if results.spreadsheets:
        say(f"As tables: {', '.join(results.spreadsheets)}.")
    not_written = (name for name in SPREADSHEETS if name not in results.spreadsheets)
    if old := [name for name in not_written if kind_of(results.folder / name) is Kind.RESULTS]:
        warn(f"Left from an earlier run, and not up to date: {', '.join(old)}. Add --format to write them again.")

    if unknown_units := unknown_units - results.near_twins:
        names = ", ".join(map(repr, sorted(unknown_units)[:_SHOWN]))
        warn(
            f"No resource row for {counted(len(unknown_units), 'unit')}, such as {names}: add one with the name spelt "
            "the same. `trueup import --template FILE.xlsx` writes a sheet for them."
        )
    for listing, noun in ((held, "held statement"), (with_gaps, "incomplete statement")):
        if listing.count:
            for text in (f"{counted(listing.count, noun)}, not billed (all are in {DAILY}):", *listing.lines):
                warn(text)
    _report_refusals(results)
    return bool(statuses["incomplete"] or (results.refused if from_files else results.standing))


def _report_refusals(results: Results) -> None:
    if results.standing:
        warn(f"{counted(results.standing, 'event')} refused (all are in {REJECTED}):")
    for rejected in results.first_standing:
        warn(f"  {rejected.place()}: {rejected.reason}")
    if results.holding_nothing:
        warn(
            f"No day is held for {results.holding_nothing:,} of them, whose unit or type cannot be read. Days may be "
            "final without them: mend them before billing."
        )
    if dealt_with := results.refused - results.standing:
        warn(f"{counted(dealt_with, 'event')} refused, and since mended or waived (see {REJECTED}).")


def _table(totals: defaultdict[str, defaultdict[str, Decimal]], statuses: Counter[str]) -> Table:
    """Final, open and incomplete money stay in separate columns: only the first is billed."""
    columns = [status for status in ("final", "open", "incomplete") if statuses[status]]
    table = Table(box=box.SIMPLE)
    table.add_column("line ($)", overflow="fold")
    for status in columns:
        table.add_column(f"{statuses[status]:,} {status}", justify="right", no_wrap=True)
    for line in sorted(totals):
        table.add_row(one_line(line), *(dollars(totals[line][status]) for status in columns))
    table.add_section()
    sums = (sum((amounts[status] for amounts in totals.values()), Decimal(0)) for status in columns)
    table.add_row("total", *map(dollars, sums), style="bold")
    return table
