"""A command's table as a workbook to hand on: the table, then a sheet that says how it was made."""

import shlex
import sys
import textwrap
from collections.abc import Collection, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from importlib.metadata import version
from typing import Any, BinaryIO

from rich.cells import cell_len

from backoffice.files.own_files import ABOUT_MARK, ABOUT_SHEET
from backoffice.output.spreadsheets import EXCEL_ROWS, Cell, Row, cell_styles, new_workbook, write_row
from models.calendar import EASTERN
from models.text import one_line

# In characters. Longer text is wrapped.
_WIDEST = 60
_FILTER_BUTTON = 3
# In points. The second is Excel's limit.
_LINE_HEIGHT, _TALLEST = 15, 409
_LEFT = {"valign": "top", "align": "left", "text_wrap": True}
# The indent keeps a heading clear of its filter's button.
_RIGHT = {"valign": "top", "align": "right", "indent": 2}
_HEADER = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#1C2733"}
_TOTAL = {"bold": True, "bg_color": "#E6EBF0"}


def write_tidy(
    file: BinaryIO,
    name: str,
    columns: Sequence[str],
    rows: Sequence[Row],
    totals: Collection[str],
    summary: str,
    sheet_rows: int = EXCEL_ROWS,
) -> None:
    """A row is a total if its first cell is one of `totals`. The header is the first row, for programs' sake."""
    with new_workbook(file) as book:
        for number, start in enumerate(range(0, len(rows) or 1, sheet_rows - 1), 1):
            sheet = book.add_worksheet(name if number == 1 else f"{name} {number}")
            _write_table(book, sheet, columns, rows[start : start + sheet_rows - 1], totals)
        _write_about(book, summary)


def _write_table(book: Any, sheet: Any, columns: Sequence[str], rows: Sequence[Row], totals: Collection[str]) -> None:
    words, figures = ({"text": book.add_format({**_HEADER, **side})} for side in (_LEFT, _RIGHT))
    for at, column in enumerate(columns):
        longest = max((_width(row[at]) for row in rows), default=0)
        sheet.set_column(at, at, min(max(longest, _width(column) + _FILTER_BUTTON), _WIDEST) + 2)
        is_figure = any(isinstance(row[at], Decimal | int) for row in rows)
        write_row(sheet, 0, [*[None] * at, column], figures if is_figure else words)
    plain, total = _styles(book, {}), _styles(book, _TOTAL)
    for number, row in enumerate(rows, 1):
        _fit_height(sheet, number, row, _WIDEST)
        if row[0] in totals:
            sheet.write_row(number, 0, [None] * len(columns), total["text"])
        write_row(sheet, number, row, total if row[0] in totals else plain)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(rows), len(columns) - 1)
    sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})  # such as an item's number
    sheet.repeat_rows(0)
    _fit_to_paper(sheet)


def _styles(book: Any, look: Mapping[str, object]) -> dict[str, Any]:
    left, right = (cell_styles(book, {**look, **side}) for side in (_LEFT, _RIGHT))
    return left | {kind: right[kind] for kind in ("money", "number")}


def _width(cell: Cell) -> int:
    if isinstance(cell, date):
        return len("2025-06-10 10:00" if isinstance(cell, datetime) else "2025-06-10")
    if isinstance(cell, Decimal | int):
        # A figure that does not fit is shown as ####, and a bold one is wider.
        return len(f"{cell:,}") * 9 // 8 + 3
    # The unit is a digit's width. Capitals are wider, and some scripts' characters are twice as wide.
    text = one_line(cell or "")
    return cell_len(text) + sum(map(str.isupper, text)) // 3


def _fit_height(sheet: Any, number: int, row: Row, width: int) -> None:
    """Not every spreadsheet makes a row taller for its wrapped text."""
    long = [one_line(cell) for cell in row if isinstance(cell, str) and _width(cell) > width]
    if lines := [len(textwrap.wrap(text, width * len(text) // _width(text))) or 1 for text in long]:
        sheet.set_row(number, min(_LINE_HEIGHT * max(lines), _TALLEST))


def _write_about(book: Any, summary: str) -> None:
    sheet = book.add_worksheet(ABOUT_SHEET)
    sheet.hide_gridlines(2)
    sheet.set_column(0, 0, 18)
    sheet.set_column(1, 1, 110)
    label, value = book.add_format({**_LEFT, "bold": True}), cell_styles(book, _LEFT)
    # The summary is as printed, and may have columns.
    printed = cell_styles(book, {**_LEFT, "font_name": "Courier New", "font_size": 10})
    entries: list[tuple[str, Cell, dict[str, Any]]] = [
        (ABOUT_MARK, f"version {version('trueup')}", value),
        ("Command", shlex.join(["trueup", *sys.argv[1:]]), value),
        ("Run at (Eastern)", datetime.now(EASTERN), value),
        ("Note", "A shadow settlement: these are not PJM's figures, unless they are quoted from its bill.", value),
    ]
    lines = summary.strip().split("\n") if summary else []
    entries += [("" if at else "Summary", line, printed) for at, line in enumerate(lines)]
    for number, (title, cell, styles) in enumerate(entries):
        _fit_height(sheet, number, [cell], 90)
        sheet.write_string(number, 0, title, label)
        write_row(sheet, number, [None, cell], styles)
    _fit_to_paper(sheet)


def _fit_to_paper(sheet: Any) -> None:
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.set_footer("&L&A&RPage &P of &N")
