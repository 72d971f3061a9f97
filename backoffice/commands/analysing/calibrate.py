from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from backoffice.commands.options.common import Ignore, Logs
from backoffice.commands.options.inputs import with_input_options
from models.errors import TrueupError

if TYPE_CHECKING:
    from backoffice.importing.inputs import Options


@with_input_options
def command(
    options: "Options",
    files: Logs,
    bill: Annotated[Path, typer.Option(metavar="FILE", help="PJM's amounts by unit and day, as for `reconcile`.")],
    out: Annotated[Path, typer.Option(metavar="RULES.toml", help="Where to write the rulebook.")],
    tolerance: Annotated[str, typer.Option(metavar="DOLLARS", help="Amounts this close agree.")] = "1.00",
    item_mapping: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your own table of items and lines, as for `reconcile`.")
    ] = None,
    ignore: Ignore = None,
) -> None:
    """Find the values of the uncertain parameters that best fit a bill.

    It starts from `tariff`, and keeps a change only if days that it held out bear it out. --ignore is for the bill.

    \b
    Example:
      trueup calibrate june.jsonl --bill june-bill.csv --out fitted.toml
    """
    from backoffice.calibrating.account import as_rulebook, report
    from backoffice.explaining.page import Page
    from backoffice.files.drafts import Drafts
    from backoffice.files.own_files import Kind
    from backoffice.files.safe_output import Guard
    from backoffice.output.console import counted, show, warn
    from backoffice.replaying.refusals import Refusals
    from backoffice.replaying.rulebooks import BUILT_IN
    from backoffice.workflows.calibrate import calibrate
    from backoffice.workflows.reconcile import read_tolerance

    if str(out) in BUILT_IN:
        raise TrueupError(f"--out {out}: as --rules, that is the built-in rulebook; try a name like fitted.toml")
    limit = read_tolerance(tolerance)
    Guard([*files, bill, item_mapping, options.mapping]).check(out, [Kind.FITTED_RULEBOOK])
    refuse = Refusals(files)
    found = calibrate(files, options, bill, item_mapping, ignore or (), limit, refuse)
    with Drafts(f"--out {out}") as drafts:
        drafts.write(out, as_rulebook(found.fit).encode())
    if refuse.count:
        warn(f"{counted(refuse.count, 'event')} refused; `trueup check` lists them all.")
    page = Page()
    report(found, page)
    page.say(f"Wrote {out}. Give it as --rules.")
    show(page.text().rstrip())
    raise typer.Exit(int(bool(refuse.count or found.bill.needs_attention or not found.after.agrees(limit))))
