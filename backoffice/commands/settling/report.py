from pathlib import Path
from typing import Annotated

import typer

from models.errors import TrueupError


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A book, or what `replay` or `export` wrote.")],
    out: Annotated[Path, typer.Option(metavar="FILE.html", help="The page to write.")],
    month: Annotated[str | None, typer.Option(metavar="YYYY-MM", help="Show this month's statement too.")] = None,
    compare: Annotated[
        Path | None,
        typer.Option(metavar="OTHER", help="Results under other rules: show who gains and loses, in --month if given."),
    ] = None,
    mapping: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For --month: your own table of items and lines.")
    ] = None,
) -> None:
    """Write the results as one web page that works offline.

    \b
    Examples:
      trueup report results --out report.html
      trueup report today --compare proposed --month 2025-06 --out june.html
    """
    from backoffice.output.console import counted, say, warn
    from backoffice.pages.report import write_views
    from backoffice.reconciling.periods import month_asked
    from backoffice.workflows.statement import items_of_lines

    if mapping and month is None:
        raise TrueupError("--mapping: is for the statement, so give --month too")
    asked = None if month is None else str(month_asked(month))
    views = write_views(folder, out, asked, compare, items_of_lines(mapping))
    fleet, statement, comparison = views["fleet"], views.get("statement"), views.get("comparison")
    say(f"Wrote {out}: {counted(len(fleet['units']), 'resource')}, {counted(len(fleet['days']), 'day')}.")
    if statement:
        say(f"Total billed in {statement['month']}: {statement['sums'][-1]}.")
        if statement["needs_attention"]:
            warn("The statement lacks some days' money, and names the days.")
    if comparison:
        for line in comparison["verdict"]:
            say(line)
        for line in comparison["cautions"]:
            warn(line)
    troubles = {
        "incomplete statement": dict(fleet["counts"]).get("incomplete"),
        "refused event": fleet["refused"]["standing"],
    }
    if found := [counted(number, noun) for noun, number in troubles.items() if number]:
        warn(f"It shows {' and '.join(found)}.")
    if found or any(view["needs_attention"] for view in (statement, comparison) if view):
        raise typer.Exit(1)
