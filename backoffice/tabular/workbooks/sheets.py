"""What the sheets of every kind of workbook share: each cell as text, and limits."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path

from backoffice.files.decoding import OnProgress
from backoffice.files.limits import MAX_CELL_LENGTH, MAX_COLUMNS, MAX_SHEET_ROWS, PastLimit
from backoffice.tabular.cells import Numeral
from backoffice.tabular.dates import clock_text
from backoffice.tabular.delimited import Row
from backoffice.tabular.grids import Grid
from models.errors import TrueupError

# A row's number, and the text of each cell that has any, by its column counted from 0.
SparseRow = tuple[int, dict[int, str]]

# A table is read several times, and parsing a sheet is slow, so one that is no larger than this is remembered.
_CELLS_KEPT = 500_000
_HALF_SECOND = timedelta(milliseconds=500)


class Sheet(Grid):
    def __init__(self, path: Path, file: str, sheet: str, read: Callable[[OnProgress], Iterable[SparseRow]]) -> None:
        super().__init__(path, file, sheet)
        self._read = read
        self._kept: list[Row] | None = None

    def rows(self, on_progress: OnProgress | None = None) -> Iterator[Row]:
        return self._parse(on_progress or (lambda _: None)) if self._kept is None else iter(self._kept)

    def _parse(self, on_progress: OnProgress) -> Iterator[Row]:
        kept, count = [], 0
        try:
            for number, filled in self._read(on_progress):
                if filled:
                    cells = self._cells(number, filled)
                    if (count := count + len(cells)) <= _CELLS_KEPT:
                        kept.append((number, cells))
                    yield number, cells
        except (ValueError, LookupError, ArithmeticError) as error:
            raise TrueupError(f"{self.name}: is damaged ({str(error)[:100]})") from None
        if count <= _CELLS_KEPT:
            self._kept = kept

    def _cells(self, number: int, filled: dict[int, str]) -> list[str]:
        place = f"{self.name}, row {number}"
        if number > MAX_SHEET_ROWS:
            raise PastLimit(place, "is too far down", MAX_SHEET_ROWS, "rows")
        if max(filled) >= MAX_COLUMNS:
            raise PastLimit(place, "has a value too far to the right", MAX_COLUMNS, "columns")
        if max(map(len, filled.values())) > MAX_CELL_LENGTH:
            raise PastLimit(place, "has a cell that is too long", MAX_CELL_LENGTH, "characters")
        cells = [""] * (max(filled) + 1)
        for at, text in filled.items():
            cells[at] = text
        return cells


def value_text(value: object) -> str:
    match value:
        case bool():
            return str(value)
        case int() | float():
            # Excel shows 15 digits; any more are the noise of binary arithmetic.
            return Numeral(format(Decimal(f"{value:.15g}"), "f"))
        case datetime():
            return (value + _HALF_SECOND).isoformat(" ", "seconds")
        case date():
            return f"{value} 00:00:00"
        case time():
            return clock_text(
                timedelta(hours=value.hour, minutes=value.minute, seconds=value.second + value.microsecond / 1e6)
            )
        case timedelta():
            return clock_text(value)
    return str(value).strip()
