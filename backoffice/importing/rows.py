"""From lines of text to rows of cells."""

import csv
from collections.abc import Iterable, Iterator
from typing import NamedTuple

DELIMITERS = ",;\t|"


class Row(NamedTuple):
    number: int  # as a spreadsheet counts them: the file's first line is 1
    cells: list[str]


def split_cells(line: str, delimiter: str) -> list[str]:
    # A line at a time, so that a stray quote cannot swallow the rows below it.
    cells = (
        next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if '"' in line else line.split(delimiter)
    )
    return [cell.strip() for cell in cells]


def split_rows(lines: Iterable[str], delimiter: str, after: int) -> Iterator[Row]:
    """The rows below row `after` that are not empty."""
    for number, line in enumerate(lines, 1):
        if number > after and any(cells := split_cells(line, delimiter)):
            yield Row(number, cells)
