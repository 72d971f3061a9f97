from typing import TYPE_CHECKING, Annotated

import typer

from backoffice.commands.options.common import RULES_HELP, Logs
from backoffice.commands.options.inputs import with_input_options
from backoffice.commands.options.tables import TableFile, TableFormat
from models.errors import TrueupError
from models.text import one_line

if TYPE_CHECKING:
    from backoffice.importing.inputs import Options


@with_input_options
def command(
    options: "Options",
    files: Logs,
    rules: Annotated[
        list[str],
        typer.Option("--rules", metavar="RULEBOOK", help=f"Two or more; the first is the baseline. {RULES_HELP}"),
    ],
    format_name: TableFormat = None,
    out: TableFile = None,
) -> None:
    """Show what a change of rules does to each resource and line.

    Only days that are final under every rulebook are added up. The others are counted, and left out.

    \b
    Example:
      trueup compare june.jsonl --rules tariff --rules tariff-trld --out june.csv
    """
    from backoffice.output.console import counted, say, warn
    from backoffice.output.tables import command_destination
    from backoffice.replaying.comparison import headings
    from backoffice.replaying.refusals import Refusals
    from backoffice.replaying.rulebooks import load_rulebook
    from backoffice.workflows.compare import check_days, compare

    if len(rules) < 2:
        raise TrueupError("--rules: give it two or more times, as in --rules tariff --rules tariff-trld")
    rulebooks = [load_rulebook(each) for each in rules]
    columns = headings(rules, rulebooks)
    target = command_destination(format_name, out, [*files, *rules, options.mapping])
    refuse = Refusals(files)
    comparison = compare(files, options, columns, rulebooks, refuse)

    refused = [f"{counted(refuse.count, 'event')} refused; `trueup check` lists them all."] if refuse.count else []
    for line in refused:
        warn(line)
    check_days(comparison)
    summary = [*comparison.verdict(), *refused, *comparison.cautions()]
    target.write(comparison.sheet(), "\n".join(map(one_line, summary)))
    if not target.is_for_programs:
        for line in ["", *comparison.verdict()]:
            say(line)
    raise typer.Exit(int(bool(refuse.count or comparison.incomplete)))
