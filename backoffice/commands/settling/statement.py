from pathlib import Path
from typing import Annotated

import typer

from backoffice.commands.options.tables import TableFile, TableFormat


def command(
    results: Annotated[Path, typer.Argument(metavar="RESULTS", help="A book, or what `replay` or `export` wrote.")],
    month: Annotated[str, typer.Option(metavar="YYYY-MM", help="The month in which the postings are billed.")],
    mapping: Annotated[Path | None, typer.Option(metavar="FILE", help="Your own table of items and lines.")] = None,
    format_name: TableFormat = None,
    out: TableFile = None,
) -> None:
    """Total a month by unit and billing line item, with adjustments to earlier months apart.

    \b
    Examples:
      trueup statement plant.book --month 2025-06
      trueup statement results --month 2025-07 --out july.xlsx
    """
    from backoffice.output.console import show
    from backoffice.output.tables import command_destination
    from backoffice.reconciling.periods import month_asked
    from backoffice.results.month import month_statement
    from backoffice.results.reading import read_postings, read_refusals, read_statements
    from backoffice.workflows.statement import items_of_lines, statement_text

    asked, target = str(month_asked(month)), command_destination(format_name, out, [results, mapping])
    items = items_of_lines(mapping)
    statement = month_statement(asked, read_statements(results), read_postings(results), items, read_refusals(results))
    if as_table := bool(target.path or target.is_for_programs):
        target.write(statement.sheet(), statement_text(statement, with_items=False))
    show(statement_text(statement, with_items=not as_table), aside=target.is_for_programs)
    raise typer.Exit(int(statement.needs_attention))
