from pathlib import Path
from typing import TYPE_CHECKING

import typer

from backoffice.commands.options.common import Logs, Rules
from backoffice.commands.options.inputs import with_input_options
from backoffice.commands.options.tables import TableFile, TableFormat
from models.errors import TrueupError

if TYPE_CHECKING:
    from backoffice.importing.inputs import Options


@with_input_options
def command(
    options: "Options", files: Logs, rules: Rules = "trld", format_name: TableFormat = None, out: TableFile = None
) -> None:
    """List what to mend or waive before billing, worst first.

    Every refusal, conflict, hold, gap, warning and note, by unit and day, with its file and row. No results are
    written.

    \b
    Example:
      trueup check june --out to-mend.xlsx
    """
    from backoffice.output.console import say, warn
    from backoffice.output.tables import destination
    from backoffice.replaying.rulebooks import load_rulebook
    from backoffice.workflows.check import check

    rulebook = load_rulebook(rules)
    target = destination(format_name, out, [*files, Path(rules)])
    if out and any(folder.is_dir() and out.resolve().is_relative_to(folder.resolve()) for folder in files):
        raise TrueupError(f"--out {out}: is in a folder of inputs, and would be read as one; name a file outside it")
    checked = check(files, options, rulebook)
    if target.format == "table" and target.path is None:
        say(checked.listing() + checked.verdict())
    else:
        target.write(checked.sheet())
        (warn if target.is_for_programs else say)(checked.verdict())
    raise typer.Exit(int(checked.needs_attention))
