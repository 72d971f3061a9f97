"""Rows that run on, held by column, so that a large table needs few steps of Python for each row."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import repeat
from typing import NamedTuple

from backoffice.files.limits import MAX_COLUMNS
from backoffice.tabular.delimited import BLANK, Row
from models.fields import MAX_LINE_BYTES

_CELLS_IN_A_BLOCK = 2000
_PLAIN = bytes(range(32, 127)).replace(b'"', b"")


class Block(NamedTuple):
    first_row: int
    columns: Sequence[Sequence[str]]

    @property
    def height(self) -> int:
        return len(self.columns[0])

    def cells(self, row: int) -> list[str]:
        return [column[row - self.first_row] for column in self.columns]

    def rows(self) -> Iterator[Row]:
        return enumerate(map(list, zip(*self.columns, strict=True)), self.first_row)


def blocks_of(rows: Iterable[Row]) -> Iterator[Block]:
    """A block ends at a gap in the numbers, or at a row of another width."""
    first = width = 0
    held: list[list[str]] = []
    for number, cells in rows:
        if number != first + len(held) or len(cells) != width or len(held) * width >= _CELLS_IN_A_BLOCK:
            if held:
                yield Block(first, list(zip(*held, strict=True)))
            first, width, held = number, len(cells), []
        held.append(cells)
    if held:
        yield Block(first, list(zip(*held, strict=True)))


def plain_columns(lines: list[bytes], delimiter: str) -> list[list[str]] | None:
    """The cells of ASCII lines of one width, with no quotes, no padding and no empty row. None for any others."""
    mark = delimiter.encode()
    marks, plain = mark * lines[0].count(mark), _PLAIN.replace(mark, b"")
    # Without its plain characters, each line must be the same run of delimiters.
    if b"\n".join(lines).translate(None, plain) != b"\n".join([marks] * len(lines)):
        return None
    joined, width = mark.join([b"", *lines, b""]), len(marks) + 1
    is_padded = joined.rfind(b" " + mark) >= 0 or joined.rfind(mark + b" ") >= 0
    if is_padded or width > MAX_COLUMNS or len(joined) > MAX_LINE_BYTES:
        return None
    if not all(map(bytes.strip, lines, repeat(BLANK.encode()))):
        return None
    cells = joined[1:-1].decode().split(delimiter)
    return [cells[at::width] for at in range(width)]
