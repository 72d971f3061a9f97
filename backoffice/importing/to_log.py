"""Importing a set of files into one log."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import cache
from pathlib import Path

import orjson

from backoffice.files.lines import Lines
from backoffice.files.safe_output import new_log
from backoffice.importing.columns.options import Options, Problem
from backoffice.importing.columns.table_events import Placed
from backoffice.importing.folders import companion_of
from backoffice.importing.pipeline import Reading
from backoffice.importing.tally import Tally
from models.errors import TrueupError
from models.parsing import RefusedEvent, parse_line


def import_files(
    paths: Sequence[Path],
    out: Path,
    options: Options,
    on_problem: Callable[[Problem], None],
    advance: Callable[[int], None] = lambda _: None,
    warn: Callable[[str], None] = lambda _: None,
) -> Tally:
    """`advance` is called with the bytes read, and `warn` with what was assumed or passed over."""
    tally, reading = Tally(), Reading(options, warn, advance)
    for path in paths:
        if path.is_file() and not path.stat().st_size:
            raise TrueupError(f"{path}: is empty")
    companion = companion_of(out)
    with new_log(out, paths) as log, ExitStack() as stack:
        refused = cache(lambda: stack.enter_context(new_log(companion, paths)))

        def refuse(problem: Problem, lines: list[bytes]) -> None:
            tally.problems += 1
            on_problem(problem)
            if lines:
                tally.companion = companion
                refused().writelines(line + b"\n" for line in lines)

        for item in reading.items(paths, out):
            if type(item) is Placed:
                tally.add(item.event)
                log.write(orjson.dumps(item.event, option=orjson.OPT_APPEND_NEWLINE))
            elif isinstance(item, Problem):
                refuse(item, item.lines() if item.is_of_rows else [])
            elif isinstance(item, Lines):
                log.writelines(_valid_lines(item, tally, refuse))
    if not tally.companion and companion.is_file():
        companion.unlink()
        warn(f"{companion}: is removed, since this import refused no row")
    tally.superseded_rows = reading.superseded_rows
    return tally


def _valid_lines(batch: Lines, tally: Tally, refuse: Callable[[Problem, list[bytes]], None]) -> Iterator[bytes]:
    """A log's lines are copied as they are."""
    for number, line in enumerate(batch.lines, batch.first_number):
        if line.strip():
            try:
                tally.add(parse_line(line).model_dump(mode="json"))
            except RefusedEvent as refusal:
                refuse(Problem(batch.file, str(refusal), number), [line])
            else:
                yield line.strip().removeprefix(b"\xef\xbb\xbf") + b"\n"
