from pathlib import Path
from typing import Annotated

import typer

from backoffice.commands.options.common import DayFirst, Ignore
from backoffice.commands.options.tables import TableFile, TableFormat


def command(
    totals: Annotated[Path, typer.Argument(metavar="TOTALS", help="A table of market totals, in dollars.")],
    participants: Annotated[Path, typer.Argument(metavar="PARTICIPANTS", help="A table of their MWh.")],
    format_name: TableFormat = None,
    out: TableFile = None,
    day_first: DayFirst = None,
    ignore: Ignore = None,
) -> None:
    """Share market totals among participants, so that the charges add up to the cent.

    \b
    line                         is shared by
    da_operating_reserve         da_load + decrement_bids + exports
    balancing_operating_reserve  deviations
    reserves                     rt_load

    Only the columns that the totals call for are needed. Add a `day` column to both tables to allocate several days.
    Headers may be written as in a report, such as "Day-Ahead Load (MWh)". A positive charge is paid by the participant.

    \b
    Example: trueup allocate totals.csv participants.csv --out charges.csv

    \b
    totals.csv:
      line,amount
      da_operating_reserve,18180.00
      balancing_operating_reserve,100.00

    \b
    participants.csv:
      participant,da_load,decrement_bids,exports,deviations,rt_load
      City,600,0,0,10,620
      Trader,0,100,200,20,0
    """
    from backoffice.allocating.charges import charges
    from backoffice.output.tables import command_destination
    from backoffice.tabular.unread import Unread

    unread = Unread(ignore or ())
    target = command_destination(format_name, out, [totals, participants])
    target.write(charges(totals, participants, day_first, unread))
    raise typer.Exit(int(bool(unread.problems)))
