from pathlib import Path
from typing import Annotated

import typer

from backoffice.commands.options.common import DayFirst, Ignore
from backoffice.commands.options.tables import TableFile, TableFormat
from models.errors import TrueupError


def command(
    supply: Annotated[Path, typer.Argument(metavar="SUPPLY", help="A table of the units that can give relief.")],
    relief: Annotated[
        str | None, typer.Option(metavar="MW", help="The relief needed, if the table has no Relief MW.")
    ] = None,
    events: Annotated[
        Path | None, typer.Option(metavar="FILE.jsonl", help="A new log for the mitigation events.")
    ] = None,
    format_name: TableFormat = None,
    out: TableFile = None,
    day_first: DayFirst = None,
    ignore: Ignore = None,
) -> None:
    """Run the three pivotal supplier test on a table of supply.

    An owner's index is the supply that is left without it and the two largest other owners, over the relief needed.
    It fails at 1 or below, and each of its units that raised its price offer is then mitigated. Each hour is tested by
    itself, and so is each Constraint if there is such a column.

    \b
    Example: trueup pivotal supply.csv --events mitigation.jsonl

    \b
    supply.csv:
      Date,Hour Ending,Unit,Owner,Effective MW,Raised Offer,Relief MW
      2025-06-10,15,CT 1,North Power,40,yes,30
      2025-06-10,15,CC 2,South Power,25,no,30
    """
    from backoffice.files.safe_output import write_new
    from backoffice.mitigating.outcome import Outcome
    from backoffice.mitigating.supply import read_tests
    from backoffice.output.console import counted, say, warn
    from backoffice.output.tables import command_destination
    from backoffice.tabular.unread import Unread

    if events and events.suffix.lower() != ".jsonl":
        raise TrueupError(f"--events {events}: events are JSON lines; name a .jsonl file")
    unread = Unread(ignore or ())
    target = command_destination(format_name, out, [supply])
    outcome = Outcome(read_tests(supply, relief, events is not None, day_first, unread))
    lines = outcome.events()
    if events:
        write_new(events, b"".join(lines), "--events")
    target.write(outcome.sheet())
    if events:
        (warn if target.is_for_programs else say)(f"Wrote {counted(len(lines), 'mitigation event')} to {events}.")
    raise typer.Exit(int(bool(unread.problems)))
