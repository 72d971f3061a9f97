"""The `trueup` command. Exit status: 0 all is well, 1 done but needs attention, 2 could not be done."""

import gc
import io
import os
import sys

import typer

from backoffice.files.errors import describe_os_error
from models.discovery import file_name, modules_in
from models.errors import TrueupError

# In the order of `--help`. Each name is a module under backoffice/commands/ with a function `command`.
COMMANDS = (
    "demo",
    "import_",
    "check",
    "replay",
    "add",
    "changes",
    "runs",
    "statement",
    "report",
    "explain",
    "reconcile",
    "calibrate",
    "compare",
    "allocate",
    "pivotal",
    "simulate",
    "schema",
    "broker",
    "topics",
    "worker",
    "publish",
    "feed",
    "export",
    "dashboard",
)

app = typer.Typer(
    help="Shadow settlement of PJM's operating reserve credits, from files or from Kafka.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
_FOUND = {file_name(each): each.command for each in modules_in("backoffice.commands") if hasattr(each, "command")}
for _name in COMMANDS:
    app.command(_name.rstrip("_"))(_FOUND[_name])


@app.callback()
def _group() -> None:
    pass


def main() -> None:
    # Settling makes millions of small objects and next to no cycles. Python's default would search them constantly.
    gc.set_threshold(100_000, 20, 20)
    for output in (sys.stdout, sys.stderr):
        # A name that the terminal's encoding lacks must not end the run.
        if isinstance(output, io.TextIOWrapper):
            output.reconfigure(errors="backslashreplace")
    try:
        app()
    except Exception as error:
        if os.environ.get("TRUEUP_DEBUG"):
            raise
        from backoffice.output.console import warn

        warn(f"trueup: {_describe(error)}")
        sys.exit(2)


def _describe(error: Exception) -> str:
    if isinstance(error, TrueupError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        return describe_os_error(error)
    return f"internal error ({type(error).__name__}: {error}). Set TRUEUP_DEBUG=1 to see where."
