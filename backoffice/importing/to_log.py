"""Importing a set of files into one log."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import orjson

from backoffice.files.lines import Lines
from backoffice.files.safe_output import new_log
from backoffice.importing.columns.options import Options, Problem
from backoffice.importing.columns.table_events import Placed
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
    with new_log(out, paths) as log:
        for item in reading.items(paths, out):
            if type(item) is Placed:
                tally.add(item.event)
                log.write(orjson.dumps(item.event, option=orjson.OPT_APPEND_NEWLINE))
                continue
            for each in _checked(item, tally) if isinstance(item, Lines) else [item]:
                if isinstance(each, bytes):
                    log.write(each + b"\n")
                elif isinstance(each, Problem):
                    tally.problems += 1
                    on_problem(each)
    tally.superseded_rows = reading.superseded_rows
    return tally


def _checked(batch: Lines, tally: Tally) -> Iterator[bytes | Problem]:
    """A log's lines are copied as they are."""
    for number, line in enumerate(batch.lines, batch.first_number):
        if line.strip():
            try:
                tally.add(parse_line(line).model_dump(mode="json"))
            except RefusedEvent as refusal:
                yield Problem(batch.file, str(refusal), number)
            else:
                yield line.strip().removeprefix(b"\xef\xbb\xbf")
