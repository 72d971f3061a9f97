"""The sheets of an xlsx workbook, with each cell as text."""

import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any

from backoffice.files.decoding import OnProgress, read_chunks
from backoffice.tabular.cells import Numeral
from backoffice.tabular.dates import clock_text
from backoffice.tabular.delimited import Row
from backoffice.tabular.grids import Grid
from models.errors import TrueupError

# A table is read twice, and parsing a sheet is slow, so one that is no larger than this is remembered.
_CELLS_KEPT = 500_000
_HALF_SECOND = timedelta(milliseconds=500)
_ROWS_AT_ONCE = 256
# The warning filters are the whole process's: two threads that each put back what they found would leave ours in place.
_FILTERS = threading.Lock()


@contextmanager
def _quietly() -> Iterator[None]:
    """openpyxl warns of styles and extensions that it drops, none of which we read."""
    with _FILTERS, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        yield


def open_sheets(path: Path, file: str) -> list[Grid]:
    from openpyxl import load_workbook

    content = io.BytesIO(b"".join(read_chunks(path, file)))
    try:
        with _quietly():
            book = load_workbook(content, read_only=True, data_only=True)
    except Exception:  # openpyxl has no error class of its own for these
        raise TrueupError(f"{file}: is a zip archive or a damaged workbook; unzip it, or save it as xlsx") from None
    return [SheetGrid(path, file, sheet) for sheet in book.worksheets]


class SheetGrid(Grid):
    def __init__(self, path: Path, file: str, sheet: Any) -> None:
        super().__init__(path, file, sheet.title)
        self._sheet, self._stated_rows = sheet, sheet.max_row or 0
        self._kept: list[Row] | None = None
        sheet.reset_dimensions()  # some programs state them wrongly

    def rows(self, on_progress: OnProgress | None = None) -> Iterator[Row]:
        return self._parse(on_progress) if self._kept is None else iter(self._kept)

    def _parse(self, on_progress: OnProgress | None) -> Iterator[Row]:
        kept, count, size = [], 0, self.path.stat().st_size
        for number, row in enumerate(self._sheet_rows(), 1):
            if on_progress and not number % 1000:
                on_progress(size * number // max(number, self._stated_rows))
            if any(cells := [_text(cell) for cell in row]):
                if (count := count + len(cells)) <= _CELLS_KEPT:
                    kept.append((number, cells))
                yield number, cells
        if count <= _CELLS_KEPT:
            self._kept = kept

    def _sheet_rows(self) -> Iterator[Any]:
        try:
            rows = iter(self._sheet.iter_rows())
            while True:
                with _quietly():
                    batch = list(islice(rows, _ROWS_AT_ONCE))
                if not batch:
                    return
                yield from batch
        except Exception as error:
            raise TrueupError(f"{self.name}: is damaged ({error})") from None


def _text(cell: Any) -> str:
    match value := cell.value:
        case None:
            return ""
        case bool():
            return str(value)
        case int() if set(cell.number_format) == {"0"}:  # 007
            return Numeral(str(value).zfill(len(cell.number_format)))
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
