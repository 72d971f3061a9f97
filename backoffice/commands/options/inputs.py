"""The options of every command that takes logs, tables and folders."""

from pathlib import Path
from typing import Annotated, Any

import typer

from backoffice.commands.options.common import DayFirst
from backoffice.commands.options.groups import option_group


def _input_options(
    close_days: Annotated[
        bool, typer.Option("--close-days", help="The files are all there is: close every day, so that it is final.")
    ] = False,
    logs_from_awards: Annotated[
        bool, typer.Option("--logs-from-awards", help="Assume a start and a release for each block that has no logs.")
    ] = False,
    pnode: Annotated[
        list[str] | None, typer.Option(metavar="ID|NAME", help="Keep only this node of a price table. Repeatable.")
    ] = None,
    mapping: Annotated[
        Path | None, typer.Option(metavar="FILE.toml", help="Your names for columns. Default: a folder's mapping.toml.")
    ] = None,
    event_type: Annotated[
        str | None, typer.Option("--type", metavar="TYPE", help="The event type of a table whose columns fit several.")
    ] = None,
    rt_minutes: Annotated[
        int | None, typer.Option(metavar="5|60", help="The length of a real-time row. Default: by the file.")
    ] = None,
    verified: Annotated[
        bool | None, typer.Option("--verified/--unverified", help="For real-time prices. Default: by the file.")
    ] = None,
    day_first: DayFirst = None,
) -> Any:
    from backoffice.importing.inputs import checked_options

    return checked_options(
        close_days, logs_from_awards, pnode or (), mapping, event_type, rt_minutes, verified, day_first
    )


with_input_options = option_group("options", _input_options)
# These two need all the files at once, which a feed never has.
with_feed_input_options = option_group("options", _input_options, without=("close_days", "logs_from_awards"))
