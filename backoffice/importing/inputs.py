"""Whatever a command is given, as the lines of one log."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import orjson
from rich.progress import Progress

from backoffice.files.archives import growth_when_unpacked
from backoffice.files.lines import Lines, total_bytes
from backoffice.importing.columns.options import Options, Problem
from backoffice.importing.discovery import Source
from backoffice.importing.folders import files_in
from backoffice.importing.pipeline import Reading
from backoffice.importing.rows.alike_rows import Alike
from backoffice.output.console import warn
from models.errors import TrueupError
from models.events import EVENT_TYPES
from models.outputs import Rejected

__all__ = ["Options", "Source", "checked_options", "input_bytes", "read_inputs", "read_with_progress"]

_LINES_IN_A_BATCH = 4096


def checked_options(
    close_days: bool,
    logs_from_awards: bool,
    pnode: Iterable[str],
    mapping: Path | None,
    event_type: str | None,
    rt_minutes: int | None,
    verified: bool | None,
    day_first: bool | None,
) -> Options:
    if rt_minutes not in (None, 5, 60):
        raise TrueupError(f"--rt-minutes: must be 5 or 60, not {rt_minutes!r}")
    if event_type not in (None, *EVENT_TYPES):
        raise TrueupError(f"--type: must be one of {', '.join(EVENT_TYPES)}, not {event_type!r}")
    pnodes = frozenset(filter(None, (node.strip() for nodes in pnode for node in nodes.split(","))))
    minutes = None if rt_minutes is None else int(rt_minutes)
    return Options(minutes, verified, day_first, pnodes, event_type, mapping, logs_from_awards, close_days)


def _warn_of(rejected: Rejected) -> None:
    warn(f"{rejected.place()}: refused: {rejected.reason}")


def input_bytes(paths: Sequence[Source]) -> int:
    """What `advance` will add up to. Also fails early on a file that is not there."""
    on_disk = [path for path in paths if isinstance(path, Path)]
    files = [file for path in on_disk for file in (files_in(path, lambda _: None) if path.is_dir() else [path])]
    return total_bytes(files) + sum(map(growth_when_unpacked, files))


def read_with_progress(
    bar: Progress,
    sources: Sequence[Source],
    options: Options,
    refuse: Callable[[Rejected], None] = _warn_of,
    bad_rows_as_lines: bool = False,
    note_log: Callable[[str], None] = lambda _: None,
) -> Iterator[Lines]:
    reading = bar.add_task("Reading", total=input_bytes(sources) or None)
    return read_inputs(sources, options, lambda count: bar.advance(reading, count), refuse, bad_rows_as_lines, note_log)


def read_inputs(
    paths: Sequence[Source],
    options: Options,
    advance: Callable[[int], None] = lambda _: None,
    refuse: Callable[[Rejected], None] = _warn_of,
    bad_rows_as_lines: bool = False,
    note_log: Callable[[str], None] = lambda _: None,
) -> Iterator[Lines]:
    """Logs, tables, workbooks, folders and `-`. An event from a table has its row's number.

    Problems go to `refuse`. With `bad_rows_as_lines`, those that lost events come as lines, and so hold their days.
    `note_log` is called with the file of each batch that is from a log or a book, and not from a table.
    """
    batch = Lines("", 0, [])
    for item in Reading(options, warn, advance).in_bulk(paths):
        if isinstance(item, Problem) and not (bad_rows_as_lines and item.is_of_rows):
            refuse(item.rejected())
            continue
        if isinstance(item, Lines | Problem):
            if batch.lines:
                yield batch
            batch = Lines("", 0, [])
            if isinstance(item, Lines):
                note_log(item.file)
                yield item
            else:
                yield from (Lines(item.file, item.row or 1, [line]) for line in item.lines())
            continue
        count = len(batch.lines)
        row = item.first_row if isinstance(item, Alike) else item.row
        if item.file != batch.file or row != batch.first_number + count or count >= _LINES_IN_A_BATCH:
            if count:
                yield batch
            batch = Lines(item.file, row, [])
        batch.lines.extend(item.as_log().splitlines() if isinstance(item, Alike) else [orjson.dumps(item.event)])
    if batch.lines:
        yield batch
