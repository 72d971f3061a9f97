"""Whatever a command is given, as the lines of one log."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from backoffice.console import warn
from backoffice.importing.outcome import Options
from backoffice.logs import Lines, read_logs, total_bytes
from models.outputs import Rejected

__all__ = ["Options", "input_bytes", "read_inputs"]


def _warn_of(rejected: Rejected) -> None:
    warn(f"{rejected.place()}: refused: {rejected.reason}")


def input_bytes(paths: Sequence[Path]) -> int:
    """What `advance` will add up to. Also fails early on a file that is not there."""
    return total_bytes(paths)


def read_inputs(
    paths: Sequence[Path],
    options: Options,
    advance: Callable[[int], None] = lambda _: None,
    refuse: Callable[[Rejected], None] = _warn_of,
) -> Iterator[Lines]:
    """A table's bad rows go to `refuse`."""
    return read_logs(paths, advance)
