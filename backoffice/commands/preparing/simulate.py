import os
import sys
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from models.errors import TrueupError


def command(
    units: Annotated[int, typer.Option(help="How many generating units.")] = 12,
    days: Annotated[int, typer.Option(help="How many operating days.")] = 1,
    seed: Annotated[int, typer.Option(help="The same seed gives the same log.")] = 1,
    start: Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="The first day. Default: 2025-06-10.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: standard output.")] = None,
) -> None:
    """Make up a fleet's log from a seed."""
    import orjson

    from backoffice.files.safe_output import new_log
    from backoffice.output.console import counted, progress_bar, say
    from backoffice.simulation import DEFAULT_START, simulate
    from backoffice.simulation.recognition import check_replaceable

    try:
        first_day = DEFAULT_START if start is None else date.fromisoformat(start)
    except ValueError:
        raise TrueupError(f"--start: must be a day written YYYY-MM-DD, not {start!r}") from None
    events = simulate(units, days, seed, first_day)

    if out is None or str(out) == "-":
        try:
            sys.stdout.buffer.writelines(orjson.dumps(event) + b"\n" for event in events)
            sys.stdout.buffer.flush()
        except BrokenPipeError:  # as under `| head`; Python would complain again as it flushes on exit
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return

    check_replaceable(out)
    written = 0
    with new_log(out) as log, progress_bar() as bar:
        task = bar.add_task("Simulating", total=days)
        for event in events:
            log.write(orjson.dumps(event) + b"\n")
            written += 1
            if event["type"] == "day_close":
                bar.advance(task)
    say(f"Wrote {counted(written, 'event')} for {counted(units, 'unit')} and {counted(days, 'day')} to {out}.")
