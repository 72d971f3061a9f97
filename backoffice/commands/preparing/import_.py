from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from backoffice.commands.options.inputs import with_input_options
from models.errors import TrueupError

if TYPE_CHECKING:
    from backoffice.importing.inputs import Options

_PROBLEMS_SHOWN = 1000


@with_input_options
def command(
    options: "Options",
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILE...", help="Tables, workbooks, logs or folders; `-` is standard input."),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="EVENTS.jsonl", help="The log to write.")] = None,
    template: Annotated[
        Path | None, typer.Option(metavar="FILE.xlsx", help="Write a workbook to fill in, with an example day.")
    ] = None,
) -> None:
    """Turn PJM's downloads and your own tables into events.

    \b
    Examples:
      trueup import --template june/units.xlsx
      trueup import june --out june.jsonl --pnode 51288
    """
    from backoffice.importing.columns.options import Problem
    from backoffice.importing.inputs import input_bytes
    from backoffice.importing.summary import summary_lines
    from backoffice.importing.to_log import import_files
    from backoffice.output.console import counted, progress_bar, say, warn

    if template and not (files or out):
        _write_template(template)
        return
    if template or not files or not out:
        raise TrueupError("import: give FILE... and --out EVENTS.jsonl, or else --template FILE.xlsx alone")
    problems = 0

    def report(problem: Problem) -> None:
        nonlocal problems
        if (problems := problems + 1) <= _PROBLEMS_SHOWN:
            warn(str(problem))

    with progress_bar() as bar:
        task = bar.add_task("Importing", total=input_bytes(files) or None)
        tally = import_files(files, out, options, report, lambda count: bar.advance(task, count), warn)
    if problems > _PROBLEMS_SHOWN:
        warn(f"And {problems - _PROBLEMS_SHOWN:,} more; `trueup replay` of the same files lists all in rejected.jsonl.")
    say(f"Wrote {counted(tally.events, 'event')} to {out}.")
    for line in summary_lines(tally):
        say(line)
    raise typer.Exit(int(bool(problems)))


def _write_template(path: Path) -> None:
    from backoffice.files.safe_output import check_new, write_new
    from backoffice.importing.template import template
    from backoffice.output.console import say

    if path.suffix.lower() != ".xlsx":
        raise TrueupError(f"--template {path}: must end in .xlsx")
    check_new(path, "--template")
    write_new(path, template(), "--template")
    say(f"Wrote {path}. Replace its example day with your own, then: trueup replay {path} --out results --format xlsx")
