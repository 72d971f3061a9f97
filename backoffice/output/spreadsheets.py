"""Writing rows as CSV or xlsx, so that text stays text and amounts stay numbers."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO, NamedTuple, TextIO

from backoffice.output.quick_rows import QuickRows
from models.text import one_line

# A datetime is written as its clock shows it, without the zone.
Cell = str | Decimal | int | date | None
Row = Sequence[Cell]

EXCEL_ROWS = 1_048_576
_FORMULA_STARTS = ("=", "+", "-", "@")
# Where a spreadsheet that splits at semicolons would begin a formula. It heeds only quotes that begin its cell.
_FORMULA_WITHIN = re.compile(r';(?=[\s"]*[=+\-@])')


class Tab(NamedTuple):
    name: str
    columns: Sequence[str]
    rows: Iterable[Row]


def write_csv(file: TextIO, columns: Sequence[str], rows: Iterable[Row]) -> None:
    """Not by the csv module, which cannot quote a cell for a semicolon without quoting them all."""
    file.writelines(",".join(map(_for_csv, row)) + "\r\n" for row in chain([columns], rows))


def _for_csv(cell: Cell) -> str:
    if isinstance(cell, str):
        return _text_for_csv(cell)
    if isinstance(cell, datetime):
        return f"{cell:%Y-%m-%d %H:%M}"
    if isinstance(cell, Decimal):
        return format(cell, "f")
    return "" if cell is None else str(cell)


@lru_cache(maxsize=1024)
def _text_for_csv(cell: str) -> str:
    text = _FORMULA_WITHIN.sub(";'", one_line(cell))
    if cell.lstrip().startswith(_FORMULA_STARTS):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if re.search('[,;"]', text) else text


def write_xlsx(
    file: Path | BinaryIO,
    tabs: Iterable[Tab],
    sheet_rows: int = EXCEL_ROWS,
    choices: Mapping[tuple[str, str], Sequence[str]] | None = None,
) -> None:
    """Rows past the end of a sheet go on to `name 2`, `name 3` and so on, each with the header.

    `choices` are drop-down lists, by sheet and column.
    """
    with new_workbook(file) as book:
        bold = book.add_format({"bold": True, "bottom": 1})
        styles = cell_styles(book, {})

        def new_sheet(name: str, columns: Sequence[str]) -> tuple[Any, QuickRows]:
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for at, column in enumerate(columns):
                sheet.set_column(at, at, max(17, len(column) + 2))
                sheet.write_string(0, at, one_line(column), bold)
                if choices and (listed := choices.get((name, column))):
                    sheet.data_validation(1, at, sheet_rows - 1, at, {"validate": "list", "source": list(listed)})
            return sheet, QuickRows(sheet, len(columns), styles)

        for name, columns, rows in tabs:
            sheet, quick = new_sheet(name, columns)
            for count, row in enumerate(rows):
                earlier_sheets, above = divmod(count, sheet_rows - 1)
                if earlier_sheets and not above:
                    sheet, quick = new_sheet(f"{name} {earlier_sheets + 1}", columns)
                if not quick.write(above + 1, row):
                    write_row(sheet, above + 1, row, styles)


@contextmanager
def new_workbook(file: Path | BinaryIO) -> Iterator[Any]:
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    with TemporaryDirectory(prefix="trueup-") as scratch:
        book = Workbook(file, {"constant_memory": True, "remove_timezone": True, "use_zip64": True, "tmpdir": scratch})
        yield book
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None  # the OSError, such as a full disk


def cell_styles(book: Any, look: Mapping[str, object]) -> dict[str, Any]:
    patterns = {"money": "#,##0.00", "day": "yyyy-mm-dd", "time": "yyyy-mm-dd hh:mm", "text": "@", "number": "General"}
    return {kind: book.add_format({**look, "num_format": pattern}) for kind, pattern in patterns.items()}


def write_row(sheet: Any, number: int, row: Row, styles: dict[str, Any]) -> None:
    for at, cell in enumerate(row):
        if isinstance(cell, str):
            cell = one_line(cell)
            if cell.startswith("<r>") and cell.endswith("</r>"):  # XlsxWriter would take it for markup
                sheet.write_rich_string(number, at, cell[0], cell[1], cell[2:], styles["text"])
            elif cell:
                sheet.write_string(number, at, cell, styles["text"])
        elif isinstance(cell, bool):
            sheet.write_boolean(number, at, cell)
        elif isinstance(cell, date):
            sheet.write_datetime(number, at, cell, styles["time" if isinstance(cell, datetime) else "day"])
        elif cell is not None:
            in_cents = isinstance(cell, Decimal) and cell.as_tuple().exponent == -2
            sheet.write_number(number, at, cell, styles["money" if in_cents else "number"])
