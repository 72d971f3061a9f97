from pathlib import Path
from typing import Annotated

import typer

from backoffice.commands.options.common import DayFirst, Ignore
from backoffice.commands.options.tables import TableFile, TableFormat
from models.errors import TrueupError


def _write_mapping(path: Path | None) -> None:
    if path is None:
        return
    from backoffice.files.safe_output import write_new
    from backoffice.output.console import say
    from backoffice.reconciling.mapping import BUILT_IN

    if path.suffix.lower() != ".csv":
        raise TrueupError(f"--write-mapping {path}: must be a new file that ends in .csv")
    write_new(path, BUILT_IN.read_bytes(), "--write-mapping")
    say(f"Wrote {path}. Edit it, and give it as --mapping.")
    raise typer.Exit


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A book, or what `replay` or `export` wrote.")],
    statement: Annotated[Path, typer.Argument(metavar="STATEMENT", help="The bill, as CSV, xlsx or Parquet.")],
    # An option takes one value, so the second and later files after --log arrive here.
    more_logs: Annotated[list[Path] | None, typer.Argument(metavar="FILE", hidden=True)] = None,
    tolerance: Annotated[str, typer.Option(metavar="DOLLARS", help="List only gaps above this.")] = "1.00",
    mapping: Annotated[Path | None, typer.Option(metavar="FILE", help="Your own table of items and lines.")] = None,
    write_mapping: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="Write our table, to edit.", callback=_write_mapping, is_eager=True),
    ] = None,
    month: Annotated[str | None, typer.Option(metavar="YYYY-MM", help="For a bill that has no dates.")] = None,
    day_first: DayFirst = None,
    absent_is_zero: Annotated[
        bool, typer.Option("--absent-days-are-zero", help="In a month or an account, a unit's absent days were idle.")
    ] = False,
    format_name: TableFormat = None,
    out: TableFile = None,
    evidence: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Write each difference with its explanation and inputs.")
    ] = None,
    logs: Annotated[
        list[Path] | None,
        typer.Option("--log", metavar="FILE...", help="What was replayed, for --evidence or hourly costs."),
    ] = None,
    rules: Annotated[
        str | None, typer.Option(metavar="RULEBOOK", help="For --log. Default: the one that the results name.")
    ] = None,
    close_days: Annotated[bool, typer.Option("--close-days", help="For --log, if replay had it.")] = False,
    logs_from_awards: Annotated[bool, typer.Option("--logs-from-awards", help="The same.")] = False,
    ignore: Ignore = None,
    items: Annotated[
        list[str] | None,
        typer.Option(metavar="2370,2375|all", help="The items to compare. Default: those that the bill lists."),
    ] = None,
) -> None:
    """Hold the results against PJM's bill, and list the differences, biggest first.

    \b
    Examples:
      trueup reconcile results bill.csv
      trueup reconcile results bill.xlsx --evidence dispute --log june.jsonl
    """
    from backoffice.explaining.page import Page
    from backoffice.files.book_file import is_book
    from backoffice.files.safe_output import Guard
    from backoffice.importing.inputs import Options
    from backoffice.output.console import counted, say, show, warn
    from backoffice.output.tables import command_destination
    from backoffice.reconciling import findings
    from backoffice.reconciling.evidence import check_folder
    from backoffice.reconciling.periods import month_asked
    from backoffice.results.reading import read_intervals, read_postings, read_statements
    from backoffice.workflows.reconcile import (
        Inputs,
        gather_evidence,
        hold_against_bill,
        read_tolerance,
    )

    if more_logs and not logs:
        raise TrueupError(f"{more_logs[0]}: give one folder of results and one bill")
    files = [*logs, *(more_logs or ())] if logs else [folder] if is_book(folder) else []
    if evidence and not files:
        raise TrueupError("--evidence and --log go together: the evidence is made from the files that were replayed")
    limit, period = read_tolerance(tolerance), None if month is None else month_asked(month)
    target = command_destination(format_name, out, [folder, statement, mapping, rules, *files])
    if evidence:
        check_folder(evidence)
        Guard(files).check_outside(evidence, "--evidence")

    options = Options(day_first=day_first, logs_from_awards=logs_from_awards, close_days=close_days)
    found, bill = hold_against_bill(
        read_statements(folder),
        statement,
        mapping,
        period,
        day_first,
        absent_is_zero,
        ignore or (),
        items or (),
        read_postings(folder),
        read_intervals(folder),
        Inputs(files, options, rules) if files else None,
    )
    if evidence and found.hours:
        raise TrueupError(f"--evidence: {statement} gives hours and no credits; give the bill or the credit summary")
    if logs and not (evidence or found.hours):
        raise TrueupError("--evidence and --log go together, unless the bill is PJM's report of hourly details")
    differences = found.differences(limit)
    if evidence and differences:
        gather_evidence(evidence, differences, files, options, rules)

    page = Page()
    if target.path or target.is_for_programs:
        findings.report_summary(found, bill, limit, page)
        target.write(findings.as_sheet(found, limit, bill), f"{page.text()}\n{findings.SIGNS}")
    else:
        findings.report_findings(found, bill, limit, page)
    show(page.text().rstrip(), aside=target.is_for_programs)
    if evidence:
        report = warn if target.is_for_programs else say
        written = f"Wrote the evidence for {counted(len(differences), 'difference')} to {evidence}."
        report(written if differences else "There is no difference, so no evidence was written.")
    raise typer.Exit(int(bill.needs_attention or not found.agrees(limit)))
