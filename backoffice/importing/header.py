"""Finding a table's header, below any title rows."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from backoffice.importing.decoding import OnProgress, read_lines
from backoffice.importing.rows import DELIMITERS, Row, split_cells, split_rows
from models.errors import TrueupError
from models.fields import shown

_ROWS_SEARCHED = 50
_COLUMNS_LISTED = 40


def column_names(cells: Iterable[str]) -> list[str]:
    """`Total LMP RT` and `total_lmp_rt` are one name."""
    return [re.sub(r"[\W_]+", "_", cell.lower()).strip("_") for cell in cells]


@dataclass(frozen=True)
class Table:
    path: Path
    delimiter: str
    header_row: int
    columns: list[str]

    def rows(self, on_progress: OnProgress | None = None) -> Iterator[Row]:
        """The rows below the header. Downloads joined end to end repeat the header, which is passed over."""
        for row in split_rows(read_lines(self.path, on_progress), self.delimiter, self.header_row):
            if row.cells[0][:1].isdigit() or column_names(row.cells) != self.columns:
                yield row

    def position(self, column: str) -> int | None:
        if self.columns.count(column) > 1:
            raise TrueupError(f"{self.path}, row {self.header_row}: has two columns named {column}; remove one")
        return self.columns.index(column) if column in self.columns else None


def find_table(path: Path, is_header: Callable[[list[str]], bool], wanted: str) -> Table:
    """The table under the first row that `is_header` accepts. `wanted` tells the user what that would take."""
    widest: list[str] = []
    for number, line in enumerate(islice(read_lines(path), _ROWS_SEARCHED), 1):
        if not widest and line.lstrip().startswith(("{", "[{")):
            raise TrueupError(f"{path}: is JSON, not a CSV table. {wanted}")
        for delimiter in DELIMITERS:
            cells = split_cells(line, delimiter)
            if is_header(columns := column_names(cells)):
                return Table(path, delimiter, number, columns)
            widest = max(widest, cells if any(cells) else [], key=len)
    if not widest:
        raise TrueupError(f"{path}: is empty")
    seen = ", ".join(shown(cell) for cell in widest[:_COLUMNS_LISTED] if cell)
    more = " and more" if len(widest) > _COLUMNS_LISTED else ""
    raise TrueupError(f"{path}: is not a file that can be imported. Columns seen: {seen}{more}. {wanted}")
