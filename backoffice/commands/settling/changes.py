from pathlib import Path
from typing import Annotated

import typer

from backoffice.commands.options.tables import TableFile, TableFormat


def command(
    old: Annotated[Path, typer.Argument(metavar="BOOK|OLD", help="A book, or the earlier results.")],
    new: Annotated[Path | None, typer.Argument(metavar="[NEW]", help="The later results: a folder or a book.")] = None,
    since: Annotated[
        int | None, typer.Option(metavar="RUN", help="What moved after this run. Default: in the last run.")
    ] = None,
    format_name: TableFormat = None,
    out: TableFile = None,
) -> None:
    """Show what moved in a book and why, or between two results.

    \b
    Examples:
      trueup changes plant.book --since 3
      trueup changes monday friday --out moved.xlsx
    """
    from backoffice.books.changes import find_changes
    from backoffice.output.console import show
    from backoffice.output.tables import command_destination

    target = command_destination(format_name, out, [old, new])
    changes = find_changes(old, new, since)
    if changes.rows or out or target.is_for_programs:
        target.write(changes.sheet(), changes.verdict())
    show("\n" * bool(changes.rows and not out) + changes.verdict(), aside=target.is_for_programs)
    raise typer.Exit(int(bool(changes.rows)))
