"""Writing rows as CSV or xlsx, so that text stays text and amounts stay numbers."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, TextIO

# A datetime is written as its clock shows it, without the zone.
Cell = str | Decimal | int | date | None
Row = Sequence[Cell]

EXCEL_ROWS = 1_048_576
_FORMULA_STARTS = ("=", "+", "-", "@")


class Tab(NamedTuple):
    name: str
    columns: Sequence[str]
    rows: Iterable[Row]


def write_csv(file: TextIO, columns: Sequence[str], rows: Iterable[Row]) -> None:
    writer = csv.writer(file)
    writer.writerow(map(_for_csv, columns))
    writer.writerows(map(_for_csv, row) for row in rows)


def _for_csv(cell: Cell) -> Cell:
    if isinstance(cell, str):
        return f"'{cell}" if cell.lstrip().startswith(_FORMULA_STARTS) else cell
    if isinstance(cell, datetime):
        return f"{cell:%Y-%m-%d %H:%M}"
    return format(cell, "f") if isinstance(cell, Decimal) else cell


def write_xlsx(
    file: Path | BinaryIO,
    tabs: Iterable[Tab],
    sheet_rows: int = EXCEL_ROWS,
    choices: Mapping[tuple[str, str], Sequence[str]] | None = None,
) -> None:
    """Rows past the end of a sheet go on to `name 2`, `name 3` and so on, each with the header.

    `choices` are drop-down lists, by sheet and column.
    """
    from xlsxwriter import Workbook

    with Workbook(file, {"constant_memory": True, "remove_timezone": True, "use_zip64": True}) as book:
        bold = book.add_format({"bold": True, "bottom": 1})
        patterns = {"money": "#,##0.00", "day": "yyyy-mm-dd", "time": "yyyy-mm-dd hh:mm", "text": "@"}
        styles = {kind: book.add_format({"num_format": pattern}) for kind, pattern in patterns.items()}

        def new_sheet(name: str, columns: Sequence[str]) -> Any:
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for at, column in enumerate(columns):
                sheet.set_column(at, at, max(17, len(column) + 2))
                sheet.write_string(0, at, column, bold)
                if choices and (listed := choices.get((name, column))):
                    sheet.data_validation(1, at, sheet_rows - 1, at, {"validate": "list", "source": list(listed)})
            return sheet

        for name, columns, rows in tabs:
            sheet = new_sheet(name, columns)
            for count, row in enumerate(rows):
                earlier_sheets, above = divmod(count, sheet_rows - 1)
                if earlier_sheets and not above:
                    sheet = new_sheet(f"{name} {earlier_sheets + 1}", columns)
                _write_row(sheet, above + 1, row, styles)


def _write_row(sheet: Any, number: int, row: Row, styles: dict[str, Any]) -> None:
    for at, cell in enumerate(row):
        if isinstance(cell, str):
            if cell.startswith("<r>") and cell.endswith("</r>"):  # XlsxWriter would take it for markup
                sheet.write_rich_string(number, at, cell[0], cell[1], cell[2:])
            elif cell:
                sheet.write_string(number, at, cell, styles["text"])
        elif isinstance(cell, bool):
            sheet.write_boolean(number, at, cell)
        elif isinstance(cell, date):
            sheet.write_datetime(number, at, cell, styles["time" if isinstance(cell, datetime) else "day"])
        elif cell is not None:
            in_cents = isinstance(cell, Decimal) and cell.as_tuple().exponent == -2
            sheet.write_number(number, at, cell, styles["money"] if in_cents else None)
