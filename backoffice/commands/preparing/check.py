from typing import TYPE_CHECKING

import typer

from backoffice.commands.options.common import Logs, RulesOrBooks
from backoffice.commands.options.inputs import with_input_options
from backoffice.commands.options.tables import TableFile, TableFormat

if TYPE_CHECKING:
    from backoffice.importing.inputs import Options


@with_input_options
def command(
    options: "Options", files: Logs, rules: RulesOrBooks = None, format_name: TableFormat = None, out: TableFile = None
) -> None:
    """List what to mend or waive before billing, worst first.

    Every refusal, conflict, hold, gap, warning and note, by unit and day, with its file and row. No results are
    written.

    \b
    Example:
      trueup check june --out to-mend.xlsx
    """
    from backoffice.books.runs import books_among, rulebook_for
    from backoffice.files.safe_output import Guard
    from backoffice.output.console import show, warn
    from backoffice.output.tables import command_destination
    from backoffice.results.wording import HOW_TO_MEND
    from backoffice.workflows.check import check, keep_waivers

    rulebook = rulebook_for(rules, files)
    target = command_destination(format_name, out, [*files, rules, options.mapping])
    if out:
        Guard(files).check_outside(out)
        keep_waivers(out)
    checked = check(files, options, rulebook)
    if target.format == "table" and target.path is None:
        show(checked.listing() + checked.verdict())
    else:
        target.write(checked.sheet(), f"Settled under {rulebook.name}.\n{checked.verdict()}")
        show(checked.verdict(), aside=target.is_for_programs)
    if books_among(files) and any(e.severity == "refusal" and e.needs_attention and e.span for e in checked.entries):
        warn(HOW_TO_MEND)
    raise typer.Exit(int(checked.needs_attention))
