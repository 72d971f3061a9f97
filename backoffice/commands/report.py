from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder that `replay` or `export` wrote.")],
    out: Annotated[Path, typer.Option(metavar="FILE.html", help="The page to write.")],
) -> None:
    """Write the results as one web page that works offline."""
    from backoffice.output.console import counted, say, warn
    from backoffice.pages.report import write_report

    fleet = write_report(folder, out)
    say(f"Wrote {out}: {counted(len(fleet['units']), 'resource')}, {counted(len(fleet['days']), 'day')}.")
    troubles = {
        "incomplete statement": dict(fleet["counts"]).get("incomplete"),
        "refused event": fleet["refused"]["standing"],
    }
    if found := [counted(number, noun) for noun, number in troubles.items() if number]:
        warn(f"It shows {' and '.join(found)}.")
        raise typer.Exit(1)
