from contextlib import closing
from typing import TYPE_CHECKING, Annotated

import typer

from backoffice.commands.input_options import with_input_options
from backoffice.commands.options import Logs, Rules
from models.errors import TrueupError

if TYPE_CHECKING:
    from backoffice.importing.inputs import Options


@with_input_options
def command(
    files: Logs,
    options: "Options",
    resource: Annotated[str, typer.Option(metavar="NAME", help="The unit.")],
    day: Annotated[str, typer.Option(metavar="YYYY-MM-DD", help="The operating day.")],
    rules: Rules = "trld",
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
    from backoffice.explaining.as_of import explain_changes, position_of, read_as_of
    from backoffice.explaining.clock import Clock
    from backoffice.explaining.interval import explain_interval
    from backoffice.explaining.page import Page
    from backoffice.explaining.records import Records
    from backoffice.explaining.statement import explain_day, explain_key
    from backoffice.explaining.suggestions import not_found
    from backoffice.importing.inputs import input_bytes, read_inputs
    from backoffice.output.console import counted, progress_bar, say, warn
    from backoffice.replaying.refusals import Refusals
    from backoffice.replaying.rulebooks import load_rulebook
    from backoffice.tabular.dates import date_order, read_day

    try:
        day_first = date_order(day) == "dmy" if options.day_first is None else options.day_first
        number = read_day(day, day_first).toordinal()
    except ValueError as error:
        raise TrueupError(f"--day: {error}") from None
    rulebook = load_rulebook(rules)
    start = None if interval is None else Clock(number).read(interval)
    place = None if as_of is None else read_as_of(as_of)
    refuse = Refusals()

    with closing(Records({resource}, refuse)) as records:
        with progress_bar() as bar:
            reading = bar.add_task("Reading", total=input_bytes(files) or None)
            records.read(read_inputs(files, options, lambda count: bar.advance(reading, count), refuse))
        position = place and position_of(records, *place)
        shown = now = next(records.settle(resource, {number}, rulebook), None)
        if position is not None:
            shown = next(records.settle(resource, {number}, rulebook, position), None)
        if not (now or shown):
            raise not_found(records, resource, number)

    page = Page()
    if position is not None:
        page.say(f"As known at line {as_of}.", "" if shown else f"{resource} had no statement for that day yet.")
    if shown and start is not None:
        explain_interval(shown, start, page)
    elif shown:
        explain_day(shown, page)
    if position is not None:
        explain_changes(shown, now, position, page)
    explain_key(page)
    say(page.text().rstrip())
    if refuse.count:
        events = counted(refuse.count, "event")
        warn(f"{events} that may bear on this resource refused; `trueup replay` lists them all.")
    raise typer.Exit(int(bool(refuse.count or (now and now.statement.status == "incomplete"))))
