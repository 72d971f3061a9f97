"""From lines of text to rows of cells."""

import csv
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice

DELIMITERS = ",;\t|"
# What an empty row may be made of.
BLANK = DELIMITERS + ' "'

# The number, as a spreadsheet counts rows from 1, and the cells.
Row = tuple[int, list[str]]

_LINES_IN_A_CELL = 30


def split_rows(lines: Iterable[str], delimiter: str, first_number: int = 1) -> Iterator[Row]:
    """The rows that are not empty."""
    rest = iter(lines)
    ahead: deque[str] = deque()
    number = first_number - 1
    while (line := ahead.popleft() if ahead else next(rest, None)) is not None:
        number += 1
        if '"' not in line:
            cells = line.split(delimiter)
        else:
            if line.count('"') % 2:
                ahead.extend(islice(rest, _LINES_IN_A_CELL - len(ahead)))
                line = _with_continuation(line, ahead, delimiter)
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        if any(cells := list(map(str.strip, cells))):
            yield number, cells


def _with_continuation(line: str, ahead: deque[str], delimiter: str) -> str:
    """Join the lines of a cell with line breaks, but only if it closes properly: a stray quote swallows no rows."""
    joined = line
    for count, following in enumerate(ahead, 1):
        joined += "\n" + following
        if following.count('"') % 2 and not joined.count('"') % 2:
            try:
                next(csv.reader([joined], delimiter=delimiter, skipinitialspace=True, strict=True))
            except csv.Error:
                break
            for _ in range(count):
                ahead.popleft()
            return joined
    return line
