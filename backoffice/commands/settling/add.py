from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from backoffice.commands.options.common import RulesOrBooks
from backoffice.commands.options.inputs import with_input_options

if TYPE_CHECKING:
    from backoffice.importing.inputs import Options


@with_input_options
def command(
    options: "Options",
    book: Annotated[Path, typer.Argument(metavar="BOOK", help="One file, which is made if it is absent.")],
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILE...", help="Logs, tables, workbooks or folders of them; `-` is standard input."),
    ] = None,
    rules: RulesOrBooks = None,
    correct: Annotated[
        bool, typer.Option("--correct", help="A changed value replaces the book's, as its next revision.")
    ] = False,
    accept_old: Annotated[
        bool, typer.Option("--accept-old", help="As --correct, and a value that the book has had mends a refused row.")
    ] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show what would be posted, and write nothing.")] = False,
    restate: Annotated[
        bool, typer.Option("--restate", help="Settle every day again, as other --rules need, and post the differences.")
    ] = False,
    close_month: Annotated[
        list[str] | None, typer.Option(metavar="YYYY-MM", help="After the files, close this month as billed.")
    ] = None,
) -> None:
    """Add files to a book that lasts, and post what changed.

    \b
    Examples:
      trueup add plant.book june --rules tariff --close-days
      trueup add plant.book corrected-meter.csv --correct --dry-run
    """
    from backoffice.books.account import account, cautions
    from backoffice.books.adding import Request, add_to_book
    from backoffice.output.console import show, warn
    from backoffice.replaying.rulebooks import load_rulebook

    rulebook = None if rules is None else load_rulebook(rules)
    request = Request(rulebook, correct or accept_old, accept_old, restate, dry_run, close_month or ())
    outcome = add_to_book(book, files or [], options, request)
    show(account(outcome))
    for line in cautions(outcome):
        warn(line)
    raise typer.Exit(int(outcome.needs_attention))
