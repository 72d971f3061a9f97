"""What the commands print. Markup is off, so that a user's text stays text."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from models.text import one_line

out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class InputWarning(str):
    """A message for `warn` about an input that may give wrong money. `check` counts it; any other is a note there."""

    code: str
    text: str
    file: str
    row: int | None

    @classmethod
    def of(cls, code: str, text: str, file: str, row: int | None = None) -> "InputWarning":
        warning = cls(f"{file}: {text}" if row is None else f"{file}, line {row}: {text}")
        warning.code, warning.text, warning.file, warning.row = code, text, file, row
        return warning


def plain(text: str) -> str:
    """For text of several lines. Each name in it must have been through `one_line`."""
    return "\n".join(map(one_line, text.split("\n")))


def say(message: str) -> None:
    """One line, whatever the names in it hold."""
    out.print(one_line(message), soft_wrap=True)


def warn(message: str) -> None:
    if (collected := _collected.get()) is not None:
        collected.append(message)
    else:
        err.print(one_line(message), soft_wrap=True)


def show(page: str, aside: bool = False) -> None:
    """Several lines, as for `plain`. They go `aside`, to standard error, when a program reads standard output."""
    (err if aside else out).print(plain(page), soft_wrap=True)


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """In this thread or task alone, `warn` adds to a list in place of printing, and no progress bar is shown."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def progress_bar() -> Progress:
    """A bar on standard error, shown only on a terminal."""
    console = err if _collected.get() is None else Console(quiet=True, force_terminal=False, force_jupyter=False)
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )
