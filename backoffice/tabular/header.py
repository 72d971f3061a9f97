"""Finding a table's header, below any title rows."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import groupby, islice
from pathlib import Path

from backoffice.files.decoding import OnProgress
from backoffice.tabular.blocks import Block, blocks_of
from backoffice.tabular.cells import ERROR_CELLS
from backoffice.tabular.delimited import Row
from backoffice.tabular.formats import ForeignFile, open_grids, source_name
from backoffice.tabular.grids import Grid
from models.errors import TrueupError
from models.fields import shown

_ROWS_SEARCHED = 50
# Titles are short, so the header is not below this many cells. Trying a wide row as the header is slow.
_CELLS_SEARCHED = 3000
_COLUMNS_LISTED = 40
_WHO = re.compile(r"(?<![a-z])(unit|resource|generator|p?node|location|participant)(?![a-z])")
_WHEN = re.compile(r"(?<![a-z])(date|day|hour|he|time|datetime|interval|start|effective)(?![a-z])")
_FOOTER = re.compile(r"\W*end of (report|file|data)\W*|#.*|```|\(?\d+ rows?( affected| selected)?[.)]?", re.IGNORECASE)


def column_names(cells: Iterable[str]) -> list[str]:
    """`Total LMP RT` and `total_lmp_rt` are one name."""
    return list(map(_column_name, cells))


@lru_cache(maxsize=1024)
def _column_name(cell: str) -> str:
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", cell).lower()).strip("_")


@dataclass(frozen=True)
class Table:
    grid: Grid
    header_row: int
    # The header as it was written, and as `column_names` gives it.
    headings: list[str]
    columns: list[str]
    # The text above the header.
    title: str = ""

    @property
    def name(self) -> str:
        return self.grid.name

    @cached_property
    def width(self) -> int:
        return max(number for number, column in enumerate(self.columns, 1) if column)

    def rows(self, on_progress: OnProgress | None = None) -> Iterator[Row]:
        """The rows below the header, without a report's footer or the headers of downloads joined end to end."""
        return self._data(self.grid.rows(on_progress))

    def blocks(self, on_progress: OnProgress | None = None) -> Iterator[Block]:
        """The same rows."""
        for block in self.grid.blocks(on_progress):
            yield from [block] if self._is_all_data(block) else blocks_of(self._data(block.rows()))

    def _is_all_data(self, block: Block) -> bool:
        """Whether `_data` is sure to give each row as it is."""
        at, columns = self.width - 1, block.columns
        if block.first_row <= self.header_row or len(columns) <= at:
            return False
        if all(columns[at]) and all(columns[-1]):
            return self.headings[at].lower() not in map(str.lower, columns[at])
        # A footer has only one cell.
        has_two_cells = sum(map(all, columns)) > 1
        return has_two_cells and not self.title and _column_name(self.headings[0]) not in column_names(set(columns[0]))

    def _data(self, rows: Iterable[Row]) -> Iterator[Row]:
        at = self.width - 1
        last, heading = self.headings[at].lower(), column_names(self.headings[: at + 1])
        titles = set(self.title.splitlines())
        # A sheet stores no cells after a row's last value, whereas a short line of text has lost some.
        padding = [] if self.grid.delimiter else [""] * (at + 1)
        for row in rows:
            number, cells = row
            if number <= self.header_row:
                continue
            if len(cells) > at and cells[at] and cells[-1]:
                if cells[at].lower() != last or column_names(cells[: at + 1]) != heading:
                    yield row
                continue
            text = _joined(cells)
            is_footer = text in cells and text not in ERROR_CELLS and _FOOTER.fullmatch(text)
            is_header = _column_name(cells[0]) == heading[0] and column_names(cells[: at + 1]) == heading
            if not (is_footer or is_header or text in titles):
                yield number, cells + padding[len(cells) :]

    def check_is_alone(self) -> None:
        """Two tables side by side would be read as one, with the figures of each under the other's units and times."""
        blocks = (" ".join(block) for is_named, block in groupby(self.columns, bool) if is_named)
        if sum(bool(_WHO.search(block) and _WHEN.search(block)) for block in blocks) > 1:
            raise TrueupError(
                f"{self.name}, row {self.header_row}: has a second table beside the first; give each its own sheet "
                "or file, or if they are one table, remove the empty column"
            )

    def position(self, column: str) -> int | None:
        if self.columns.count(column) > 1:
            raise TrueupError(f"{self.name}, row {self.header_row}: has two columns named {column}; remove one")
        return self.columns.index(column) if column in self.columns else None


def _joined(cells: list[str]) -> str:
    return " ".join(filter(None, cells))


def candidate_tables(grid: Grid) -> list[Table]:
    """A table for each of the first rows that might be the header, from the top."""
    tables = []
    for reading in grid.readings():
        above: list[str] = []
        searched = 0
        for number, cells in islice(reading.rows(), _ROWS_SEARCHED):
            if searched > _CELLS_SEARCHED:
                break
            searched += len(cells) - cells.count("")
            if any(columns := column_names(cells)):
                tables.append(Table(reading, number, cells, columns, "\n".join(above)))
            above.append(_joined(cells))
    return sorted(tables, key=lambda table: (table.header_row, -len(table.columns)))


def not_found(name: str, candidates: list[Table], wanted: str) -> ForeignFile:
    if not candidates:
        return ForeignFile(f"{name}: is empty")
    # The header is the row with the most words; a row of figures may be longer.
    headings = max(candidates, key=lambda table: sum(column[:1].isalpha() for column in table.columns)).headings
    seen = ", ".join(shown(cell) for cell in headings[:_COLUMNS_LISTED] if cell)
    more = " and more" if len(headings) > _COLUMNS_LISTED else ""
    return ForeignFile(f"{name}: is not a file that can be imported. Columns seen: {seen}{more}. {wanted}")


def find_tables(path: Path | Grid, is_header: Callable[[list[str]], bool], wanted: str) -> list[Table]:
    """In each sheet, the table under the first row that `is_header` accepts. `wanted` says what that would take."""
    sheets = [candidate_tables(grid) for grid in ([path] if isinstance(path, Grid) else open_grids(path))]
    tables = [found for each in sheets if (found := next((t for t in each if is_header(t.columns)), None))]
    if not tables:
        raise not_found(source_name(path), [table for each in sheets for table in each], wanted)
    return tables
