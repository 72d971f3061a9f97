from pathlib import Path
from typing import Annotated

import typer

from backoffice.commands.options.tables import TableFile, TableFormat


def command(
    book: Annotated[Path, typer.Argument(metavar="BOOK", help="A book that `trueup add` made.")],
    format_name: TableFormat = None,
    out: TableFile = None,
) -> None:
    """List a book's runs, with their times, files and digests."""
    from backoffice.books.account import runs_sheet
    from backoffice.books.runs import read_runs
    from backoffice.files.book_file import reading
    from backoffice.output.tables import command_destination

    target = command_destination(format_name, out, [book])
    with reading(book) as file:
        runs = read_runs(file)
    target.write(runs_sheet(runs))
