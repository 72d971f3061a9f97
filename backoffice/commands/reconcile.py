from contextlib import closing
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from backoffice.commands.table_options import TableFile, TableFormat
from models.errors import TrueupError

if TYPE_CHECKING:
    from backoffice.importing.inputs import Options
    from backoffice.reconciling.matching import Pair


def _write_mapping(path: Path | None) -> None:
    if path is None:
        return
    from backoffice.output.console import say
    from backoffice.reconciling.mapping import BUILT_IN

    if path.suffix.lower() != ".csv" or path.exists():
        raise TrueupError(f"--write-mapping {path}: must be a new file that ends in .csv")
    path.write_bytes(BUILT_IN.read_bytes())
    say(f"Wrote {path}. Edit it, and give it as --mapping.")
    raise typer.Exit


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="What `replay` or `export` wrote.")],
    statement: Annotated[Path, typer.Argument(metavar="STATEMENT", help="The bill, as CSV or xlsx.")],
    # An option takes one value, so the second and later files after --log arrive here.
    more_logs: Annotated[list[Path] | None, typer.Argument(metavar="FILE", hidden=True)] = None,
    tolerance: Annotated[str, typer.Option(metavar="DOLLARS", help="List only gaps above this.")] = "1.00",
    mapping: Annotated[Path | None, typer.Option(metavar="FILE", help="Your own table of items and lines.")] = None,
    write_mapping: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="Write our table, to edit.", callback=_write_mapping, is_eager=True),
    ] = None,
    month: Annotated[str | None, typer.Option(metavar="YYYY-MM", help="For a bill that has no dates.")] = None,
    day_first: Annotated[
        bool | None, typer.Option("--day-first/--month-first", help="How to read 01/02/2025. Default: by the file.")
    ] = None,
    absent_is_zero: Annotated[
        bool, typer.Option("--absent-days-are-zero", help="In a month or an account, a unit's absent days were idle.")
    ] = False,
    format_name: TableFormat = None,
    out: TableFile = None,
    evidence: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Write each difference with its explanation and inputs.")
    ] = None,
    logs: Annotated[
        list[Path] | None, typer.Option("--log", metavar="FILE...", help="For --evidence: what was replayed.")
    ] = None,
    rules: Annotated[
        str | None, typer.Option(metavar="RULEBOOK", help="For --evidence. Default: the one that the results name.")
    ] = None,
    close_days: Annotated[bool, typer.Option("--close-days", help="For --evidence, if replay had it.")] = False,
    logs_from_awards: Annotated[bool, typer.Option("--logs-from-awards", help="The same.")] = False,
) -> None:
    """Hold the results against PJM's bill, and list the differences, biggest first.

    \b
    Examples:
      trueup reconcile results bill.csv
      trueup reconcile results bill.xlsx --evidence dispute --log june.jsonl
    """
    from backoffice.explaining.page import Page
    from backoffice.importing.inputs import Options
    from backoffice.output.console import counted, say, warn
    from backoffice.output.tables import destination
    from backoffice.reconciling import findings
    from backoffice.reconciling.bill import read_bill
    from backoffice.reconciling.evidence import check_folder
    from backoffice.reconciling.mapping import BUILT_IN, read_mapping
    from backoffice.reconciling.matching import reconcile
    from backoffice.reconciling.periods import read_month
    from backoffice.results.folder import read_statements
    from backoffice.tabular.cells import read_decimal
    from models.fields import MAX_DOLLARS, read_number

    if more_logs and not logs:
        raise TrueupError(f"{more_logs[0]}: give one folder of results and one bill")
    if bool(evidence) != bool(logs):
        raise TrueupError("--evidence and --log go together: the evidence is made from the files that were replayed")
    files = [*(logs or ()), *(more_logs or ())]
    try:
        limit: Decimal = read_number(read_decimal(tolerance, "."), 0, MAX_DOLLARS)
    except ValueError as error:
        raise TrueupError(f"--tolerance: {error}") from None
    try:
        period = None if month is None else read_month(month)
    except ValueError as error:
        raise TrueupError(f"--month: {error}") from None
    target = destination(format_name, out, [statement, mapping or BUILT_IN, *files])
    if evidence:
        check_folder(evidence)

    bill = read_bill(statement, period, day_first)
    found = reconcile(read_statements(folder), bill.rows, read_mapping(mapping or BUILT_IN), absent_is_zero)
    if not (found.compared or found.not_compared):
        raise TrueupError(f"there is nothing to compare: {statement} has no item that we model on a day that we have")
    differences = found.differences(limit)
    if evidence and differences:
        options = Options(day_first=day_first, logs_from_awards=logs_from_awards, close_days=close_days)
        _write_evidence(evidence, differences, files, options, rules)

    page = Page()
    if target.path or target.is_for_programs:
        target.write(findings.as_sheet(found, limit))
        findings.report_summary(found, bill, limit, page)
    else:
        findings.report_findings(found, bill, limit, page)
    tell = warn if target.is_for_programs else say
    tell(page.text().rstrip())
    if evidence:
        written = f"Wrote the evidence for {counted(len(differences), 'difference')} to {evidence}."
        tell(written if differences else "There is no difference, so no evidence was written.")
    raise typer.Exit(int(bool(differences or found.not_compared)))


def _write_evidence(
    folder: Path, differences: "list[Pair]", files: list[Path], options: "Options", rules: str | None
) -> None:
    from backoffice.explaining.records import Records
    from backoffice.importing.inputs import input_bytes, read_inputs
    from backoffice.output.console import progress_bar
    from backoffice.reconciling.evidence import check_rules, write_evidence
    from backoffice.replaying.rulebooks import BUILT_IN, load_rulebook

    named = differences[0].statements[0].rules
    if rules is None and named not in BUILT_IN:
        raise TrueupError(f"--rules: the results were settled under {named}; give that rulebook's file")
    rulebook = load_rulebook(rules or named)
    check_rules(differences, rulebook)
    resources = {statement.resource for pair in differences for statement in pair.statements}
    # Replay has reported the refused events, and any that matter would change a statement.
    with closing(Records(resources, refuse=lambda _: None)) as records, progress_bar() as bar:
        reading = bar.add_task("Reading", total=input_bytes(files) or None)
        records.read(read_inputs(files, options, lambda count: bar.advance(reading, count)))
        write_evidence(folder, differences, records, rulebook)
