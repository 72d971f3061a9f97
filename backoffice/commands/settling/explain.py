from typing import TYPE_CHECKING, Annotated

import typer

from backoffice.commands.options.common import Logs, RulesOrBooks
from backoffice.commands.options.inputs import with_input_options

if TYPE_CHECKING:
    from backoffice.importing.inputs import Options


@with_input_options
def command(
    files: Logs,
    options: "Options",
    resource: Annotated[str, typer.Option(metavar="NAME", help="The unit.")],
    day: Annotated[str, typer.Option(metavar="YYYY-MM-DD", help="The operating day.")],
    rules: RulesOrBooks = None,
    interval: Annotated[
        str | None, typer.Option(metavar="TIME", help="Show the five minutes from this Eastern time, such as 14:05.")
    ] = None,
    as_of: Annotated[
        str | None, typer.Option(metavar="[FILE:]LINE", help="Show what was known at this line, and what has changed.")
    ] = None,
) -> None:
    """Show how a statement came about.

    \b
    Examples:
      trueup explain june.jsonl --resource CT --day 2025-06-10
      trueup explain june.jsonl --resource CT --day 2025-06-10 --interval 10:05
    """
    from backoffice.books.runs import rulebook_for
    from backoffice.output.console import counted, show, warn
    from backoffice.replaying.refusals import Refusals
    from backoffice.workflows.explain import explain, read_question

    question = read_question(resource, day, interval, as_of, options.day_first)
    refuse = Refusals(files)
    text, _, latest = explain(files, options, question, rulebook_for(rules, files), refuse)
    show(text)
    if refuse.count:
        events = counted(refuse.count, "event")
        warn(f"{events} that may bear on this resource refused; `trueup replay` lists them all.")
    raise typer.Exit(int(bool(refuse.count or (latest and latest.status == "incomplete"))))
