"""Any small table as records, each with its place and with forgiving readers for its cells."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import TypeVar

from backoffice.files.decoding import NOT_UTF8
from backoffice.files.limits import PastLimit
from backoffice.output.console import warn
from backoffice.tabular.cells import ERROR_CELLS, read_decimal, read_text
from backoffice.tabular.dates import read_day
from backoffice.tabular.grids import Grid
from backoffice.tabular.header import Table, find_tables
from backoffice.tabular.locale_detection import AmbiguousDates, DecimalMarks, is_day_first
from models.errors import TrueupError
from models.fields import MAX_DOLLARS, read_number

MAX_BYTES = 50 * 1024 * 1024
# Each row takes over a kilobyte of memory.
MAX_ROWS = 500_000

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Record:
    """A reader raises TrueupError with the file, row and column. Catch it to keep the other rows."""

    place: str
    # The text of those of the wanted columns that the table has.
    cells: dict[str, str]
    decimal_mark: str
    day_first: bool
    # Its cells may have shifted, so none can be read.
    too_long: bool = False

    def read(self, column: str, reader: Callable[[str], _Value]) -> _Value:
        if self.too_long:
            raise TrueupError(
                f"{self.place}: has more cells than the header; put quotes round a value with a comma in it"
            )
        if fault := ERROR_CELLS.get(self.cells[column]):
            raise TrueupError(f"{self.place}: {column}: {fault}")
        try:
            return reader(self.cells[column])
        except ValueError as error:
            raise TrueupError(f"{self.place}: {column}: {error}") from None

    def name(self, column: str) -> str:
        return self.read(column, read_text)

    def day(self, column: str) -> date:
        return self.read(column, lambda text: read_day(text, self.day_first))

    def figure(self, column: str) -> Decimal:
        """Money or MWh."""
        return self.read(column, self._figure)

    def _figure(self, text: str) -> Decimal:
        if not text:
            raise ValueError("is empty; write 0 if there is none")
        if text.strip("$ ") == "-":  # zero, in a spreadsheet's accounting format
            return Decimal(0)
        return read_number(read_decimal(text, self.decimal_mark), -MAX_DOLLARS, MAX_DOLLARS)


@dataclass(frozen=True)
class Columns:
    """What to look for. `our_name` turns a heading, as `column_names` gives it, into one of these names."""

    needed: Sequence[str]
    optional: Sequence[str] = ()
    # Those that hold numbers and days, from which the file's way of writing them is learnt.
    figures: Sequence[str] = ()
    days: Sequence[str] = ()
    our_name: Callable[[str], str] = str
    # PJM writes 06/10/2025 for 10 June. Without this, a file whose dates could be either is refused.
    from_pjm: bool = False


def read_records(path: Path | Grid, columns: Columns, wanted: str, day_first: bool | None = None) -> list[Record]:
    """The rows of every sheet that has the needed columns. `wanted` ends the message if none has."""
    check_file_size(path)
    tables = find_tables(path, lambda found: set(columns.needed) <= set(map(columns.our_name, found)), wanted)
    check_size(tables)
    return [record for table in tables for record in table_records(table, columns, day_first)]


def check_file_size(path: Path | Grid) -> None:
    if isinstance(path, Path) and path.stat().st_size > MAX_BYTES:
        raise TrueupError(f"{path}: is larger than the limit of {MAX_BYTES // 1024**2} MiB")


def check_size(tables: list[Table]) -> None:
    """Records are held in memory, so they are measured first, unpacked."""
    rows = size = 0
    for table in tables:
        for _, cells in table.grid.rows():
            rows += 1
            size += len(cells) + sum(map(len, cells))
            if size > MAX_BYTES:
                raise PastLimit(table.name, "is too large once it is unpacked", MAX_BYTES, "bytes")
            if rows > MAX_ROWS:
                raise PastLimit(table.name, "has too many rows", MAX_ROWS)


def table_records(table: Table, columns: Columns, day_first: bool | None, dates: Iterable[str] = ()) -> list[Record]:
    """`dates` are others that the file has, such as in its title."""
    table.check_is_alone()
    renamed = replace(table, columns=[columns.our_name(column) for column in table.columns])
    positions = {
        name: at for name in (*columns.needed, *columns.optional) if (at := renamed.position(name)) is not None
    }
    width = table.width
    rows = [
        (number, {name: cells[at] if at < len(cells) else "" for name, at in positions.items()}, any(cells[width:]))
        for number, cells in table.rows()
    ]
    figures = (named.get(figure, "") for _, named, _ in rows for figure in columns.figures)
    days = [*dates, *(named.get(day, "") for _, named, _ in rows for day in columns.days)]
    mark, day_first = ways_of_writing(table, figures, days, day_first, columns.from_pjm)
    return [Record(f"{table.name}, row {number}", named, mark, day_first, long) for number, named, long in rows]


def ways_of_writing(
    table: Table, figures: Iterable[str], days: Iterable[str], day_first: bool | None, from_pjm: bool
) -> tuple[str, bool]:
    """Of a table that has been read: its decimal mark, and whether its days come before its months."""
    if table.grid.in_code_page:
        warn(f"{table.name}: {NOT_UTF8}")
    marks = DecimalMarks()
    for figure in figures:
        marks.see(figure)
    if day_first is None:
        try:
            day_first = is_day_first(table, sorted(set(days)))
        except AmbiguousDates as ambiguity:
            if not (from_pjm and ambiguity.likely_month_first):
                raise
            day_first = False
    return marks.mark(table), day_first
