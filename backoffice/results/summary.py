"""The summary that ends `replay` and `export`."""

from collections import Counter, defaultdict
from decimal import Decimal

from rich import box
from rich.table import Table

from backoffice.output.console import counted, out, say, warn
from backoffice.results.folder import DAILY, REJECTED, SPREADSHEETS, Results, read_statements
from models.outputs import DailyCredit

_SHOWN = 5


def dollars(amount: Decimal) -> str:
    return f"{amount:,.2f}"


def summarise(results: Results, from_files: bool = False) -> bool:
    """Print the totals, and what needs attention. Returns whether anything does."""
    totals: defaultdict[str, defaultdict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    statuses: Counter[str] = Counter()
    incomplete: list[DailyCredit] = []
    resources, days, rules, with_warnings = set(), set(), set(), 0
    unknown_units: set[str] = set()
    assumed = 0
    for statement in read_statements(results.folder):
        statuses[statement.status] += 1
        resources.add(statement.resource)
        days.add(statement.day)
        rules.add(statement.rules)
        with_warnings += bool(statement.warnings)
        assumed += any(finding.code == "assumed_logs" for finding in statement.findings)
        if any((gap.kind, gap.event_type) == ("missing", "resource") for gap in statement.gaps):
            unknown_units.add(statement.resource)
        for line, amount in statement.lines.items():
            totals[line][statement.status] += amount
        if statement.status == "incomplete" and len(incomplete) < _SHOWN:
            incomplete.append(statement)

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
    if with_warnings:
        say(f"{counted(with_warnings, 'statement')} with warnings: see {DAILY}.")
    say(f"Wrote {results.folder}, with {counted(results.postings, 'posting')}.")
    if results.spreadsheets:
        say(f"As tables: {', '.join(results.spreadsheets)}.")
    if old := [name for name in SPREADSHEETS if name not in results.spreadsheets and (results.folder / name).exists()]:
        warn(f"Left from an earlier run, and not up to date: {', '.join(old)}. Add --format to write them again.")

    if unknown_units:
        names = ", ".join(map(repr, sorted(unknown_units)[:_SHOWN]))
        warn(
            f"No resource row for {counted(len(unknown_units), 'unit')}, such as {names}: add one with the name spelt "
            "the same. `trueup import --template FILE.xlsx` writes a sheet for them."
        )
    if incomplete:
        warn(f"{counted(statuses['incomplete'], 'incomplete statement')}, not billed (all are in {DAILY}):")
    for statement in incomplete:
        more = f" (and {len(statement.missing) - 1} more)" if len(statement.missing) > 1 else ""
        warn(f"  {statement.resource} {statement.day}: missing {statement.missing[0]}{more}")
    if results.refused:
        warn(f"{counted(results.refused, 'event')} refused (all are in {REJECTED}):")
    for rejected in results.first_refusals:
        warn(f"  {rejected.place()}: {rejected.reason}")
    if results.refused:
        warn("Days are settled without a refused log, award or offer update, and may be final: mend it before billing.")
    return bool(incomplete or results.refused)


def _table(totals: defaultdict[str, defaultdict[str, Decimal]], statuses: Counter[str]) -> Table:
    """Final, open and incomplete money stay in separate columns: only the first is billed."""
    columns = [status for status in ("final", "open", "incomplete") if statuses[status]]
    table = Table(box=box.SIMPLE)
    table.add_column("line ($)", overflow="fold")
    for status in columns:
        table.add_column(f"{statuses[status]:,} {status}", justify="right", no_wrap=True)
    for line in sorted(totals):
        table.add_row(line, *(dollars(totals[line][status]) for status in columns))
    table.add_section()
    sums = (sum((amounts[status] for amounts in totals.values()), Decimal(0)) for status in columns)
    table.add_row("total", *map(dollars, sums), style="bold")
    return table
