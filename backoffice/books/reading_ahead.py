"""Going through a run's lines twice, though a pipe can be read only once."""

from collections.abc import Callable, Iterable, Iterator

import orjson

from backoffice.files.lines import Lines
from backoffice.files.scratch import Scratch

_LINES = "lines"


def read_ahead(logs: Iterable[Lines], scratch: Scratch, see: Callable[[Lines], None]) -> Iterator[Lines]:
    """`see` is given every batch before this returns."""
    for number, batch in enumerate(logs):
        heading = orjson.dumps([batch.file, batch.first_number])
        scratch.keep_latest(_LINES, f"{number:015}", "", b"\n".join([heading, *batch.lines]))
        see(batch)
    return _again(scratch)


def _again(scratch: Scratch) -> Iterator[Lines]:
    for stored in scratch.in_order(_LINES):
        heading, *lines = stored.split(b"\n")
        file, first_number = orjson.loads(heading)
        yield Lines(file, first_number, lines)
