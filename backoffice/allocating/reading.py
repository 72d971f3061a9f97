"""Reading a table whose rows each have a name, some figures and perhaps a day."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, time
from decimal import Decimal
from pathlib import Path
from typing import TypeVar

from backoffice.allocating.names import our_name
from backoffice.console import warn
from backoffice.importing.cells import read_decimal, read_utc
from backoffice.importing.header import Table, find_table
from backoffice.importing.rows import Row, split_rows
from backoffice.importing.spelling import DecimalMarks, is_day_first
from backoffice.logs import decode_text
from models.errors import TrueupError
from models.fields import MAX_DOLLARS, read_name, read_number, shown

MAX_BYTES = 50 * 1024 * 1024

_SUM_ROWS = ("total", "totals", "grand total", "sum")
_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Entry:
    place: str
    day: date | None
    name: str
    figures: dict[str, Decimal]


def read_entries(path: Path, name: str, figures: Sequence[str], day_first: bool | None) -> list[Entry]:
    """`name` and `figures` are the columns that must be there. A fault stops all: each row bears on every share."""
    if path.stat().st_size > MAX_BYTES:
        raise TrueupError(f"{path}: is larger than the limit of {MAX_BYTES // 1024**2} MiB")
    needed = [name, *figures]
    table = find_table(
        path,
        lambda columns: set(needed) <= set(map(our_name, columns)),
        f"It needs the columns {', '.join(needed)}: see `trueup allocate --help`.",
    )
    rows = _named_cells(table, [*needed, "day"])
    marks = DecimalMarks()
    for _, cells in rows:
        for figure in figures:
            marks.see(cells[figure])
    mark = marks.mark(table)
    if day_first is None:
        day_first = is_day_first(table, sorted({_as_time(cells["day"]) for _, cells in rows if "day" in cells}))

    entries: list[Entry] = []
    for place, cells in rows:
        amounts = {figure: _read(place, cells, figure, lambda text: _figure(text, mark)) for figure in figures}
        if any(cells.get(column, "").lower().rstrip(":") in _SUM_ROWS for column in (name, "day")):
            _check_sum_row(place, amounts, entries)
            continue
        day = _read(place, cells, "day", lambda text: _day(text, day_first)) if "day" in cells else None
        entries.append(Entry(place, day, _read(place, cells, name, read_name), amounts))
    if not entries:
        raise TrueupError(f"{path}: has no rows below its header")
    return entries


def _named_cells(table: Table, wanted: Sequence[str]) -> list[tuple[str, dict[str, str]]]:
    """Each row's place, and its cells in those of the wanted columns that the table has."""
    renamed = replace(table, columns=[our_name(column) for column in table.columns])
    positions = {column: found for column in wanted if (found := renamed.position(column)) is not None}
    width = max(number for number, column in enumerate(table.columns, 1) if column)
    named = []
    for number, cells in _rows(table):
        place = f"{table.path}, row {number}"
        if any(cells[width:]):
            raise TrueupError(f"{place}: has more cells than the header; put quotes round a value with a comma in it")
        cells += [""] * width
        named.append((place, {column: cells[position] for column, position in positions.items()}))
    return named


def _rows(table: Table) -> list[Row]:
    rows = list(table.rows())
    if not any("\N{REPLACEMENT CHARACTER}" in cell for row in rows for cell in row.cells):
        return rows
    # Names matter here, and Excel's plain "CSV" is not UTF-8.
    warn(f"{table.path}: is not UTF-8, so it is read as Windows-1252; if names look wrong, save it as CSV UTF-8")
    lines = decode_text(table.path.read_bytes()).replace("\r\n", "\n").replace("\r", "\n").split("\n")
    kept = {row.number for row in rows}
    return [row for row in split_rows(lines, table.delimiter, table.header_row) if row.number in kept]


def _read(place: str, cells: dict[str, str], column: str, reader: Callable[[str], _Value]) -> _Value:
    try:
        return reader(cells[column])
    except ValueError as error:
        raise TrueupError(f"{place}: {column}: {error}") from None


def _figure(text: str, mark: str) -> Decimal:
    if not text:
        raise ValueError("is empty; write 0 if there is none")
    if text.strip("$ ") == "-":  # zero, in a spreadsheet's accounting format
        return Decimal(0)
    return read_number(read_decimal(text, mark), -MAX_DOLLARS, MAX_DOLLARS)


def _as_time(day: str) -> str:
    return day if ":" in day else f"{day} 00:00"


def _day(text: str, day_first: bool) -> date:
    try:
        moment = read_utc(_as_time(text), day_first)
    except ValueError:
        moment = None
    if moment is None or moment.time() != time():
        raise ValueError(f"must be a day such as 2025-06-10, not {shown(text)}")
    return moment.date()


def _check_sum_row(place: str, amounts: dict[str, Decimal], above: list[Entry]) -> None:
    """Charging a spreadsheet's sum as a participant would halve every share."""
    if any(amount != sum(entry.figures[figure] for entry in above) for figure, amount in amounts.items()):
        raise TrueupError(f"{place}: looks like a total, but is not the sum of the rows above; remove or rename it")
