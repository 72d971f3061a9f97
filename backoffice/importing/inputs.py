"""Whatever a command is given, as the lines of one log."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import orjson

from backoffice.files.lines import Lines, total_bytes
from backoffice.importing.columns.options import Options, Problem
from backoffice.importing.folders import files_in
from backoffice.importing.pipeline import Reading
from backoffice.output.console import warn
from models.outputs import Rejected

__all__ = ["Options", "input_bytes", "read_inputs"]

_LINES_IN_A_BATCH = 4096


def _warn_of(rejected: Rejected) -> None:
    warn(f"{rejected.place()}: refused: {rejected.reason}")


def input_bytes(paths: Sequence[Path]) -> int:
    """What `advance` will add up to. Also fails early on a file that is not there."""
    return total_bytes(
        [file for path in paths for file in (files_in(path, lambda _: None) if path.is_dir() else [path])]
    )


def read_inputs(
    paths: Sequence[Path],
    options: Options,
    advance: Callable[[int], None] = lambda _: None,
    refuse: Callable[[Rejected], None] = _warn_of,
) -> Iterator[Lines]:
    """Logs, tables, workbooks, folders and `-`. An event from a table has its row's number; bad rows go to `refuse`."""
    batch = Lines("", 0, [])
    for item in Reading(options, warn, advance).items(paths):
        if isinstance(item, Problem):
            refuse(item.rejected())
            continue
        count = len(batch.lines)
        if (
            isinstance(item, Lines)
            or item[:2] != (batch.file, batch.first_number + count)
            or count == _LINES_IN_A_BATCH
        ):
            if count:
                yield batch
            batch = Lines(item[0], item[1], [])
        if isinstance(item, Lines):
            yield item
        else:
            batch.lines.append(orjson.dumps(item.event))
    if batch.lines:
        yield batch
