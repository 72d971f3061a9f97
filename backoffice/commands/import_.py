from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from models.errors import TrueupError

if TYPE_CHECKING:
    from backoffice.importing.outcome import Summary


def command(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Data Miner LMP files, as CSV.")],
    out: Annotated[Path, typer.Option(metavar="EVENTS.jsonl", help="The log to write.")],
    rt_minutes: Annotated[
        int | None, typer.Option(metavar="5|60", help="The length of a real-time price. Default: by the file's times.")
    ] = None,
    verified: Annotated[
        bool | None,
        typer.Option("--verified/--unverified", help="For real-time prices. Default: by the file's columns and name."),
    ] = None,
    day_first: Annotated[
        bool | None, typer.Option("--day-first/--month-first", help="How to read 01/02/2025. Default: by the file.")
    ] = None,
) -> None:
    """Turn PJM Data Miner's LMP files into events."""
    from backoffice.console import plain, progress_bar, warn
    from backoffice.importing.files import import_files
    from backoffice.importing.outcome import Options

    if rt_minutes not in (None, 5, 60):
        raise TrueupError(f"--rt-minutes: must be 5 or 60, not {rt_minutes}")
    with progress_bar() as bar:
        task = bar.add_task("Checking", total=None)

        def show(stage: str, path: Path, done: int) -> None:
            bar.update(task, description=plain(f"{stage} {path.name}"), completed=done, total=path.stat().st_size)

        summary = import_files(files, out, Options(rt_minutes, verified, day_first), lambda bad: warn(str(bad)), show)
    _summarise(summary, out)
    if summary.problems:
        raise typer.Exit(1)


def _summarise(summary: "Summary", out: Path) -> None:
    from backoffice.console import counted, say
    from models.calendar import eastern_text

    say(f"Wrote {counted(summary.events, 'event')} to {out}.")
    for (market, minutes, verified), span in sorted(summary.prices.items()):
        kind = "day-ahead" if market == "da" else f"real-time {'hourly' if minutes == 60 else 'five-minute'}"
        prices = counted(span.count, f"{'' if verified else 'unverified '}{kind} price")
        first, last = (eastern_text(datetime.fromisoformat(start)) for start in (span.first, span.last))
        say(f"  {prices} at {counted(len(span.nodes), 'node')}, beginning {first} to {last}")
    if summary.superseded_rows:
        say(f"  {counted(summary.superseded_rows, 'row')} that PJM has superseded")
    if summary.problems:
        say(f"{counted(summary.problems, 'problem')}, listed above; everything else was kept.")
