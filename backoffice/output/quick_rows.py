"""A short cut for a sheet's plain rows: the XML that XlsxWriter would write for them, with no object for each cell.

It reaches into XlsxWriter's constant-memory mode, so a test holds the two to the same bytes.
"""

import re
from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any

# Printable ASCII with nothing to escape, and no space at either end.
_PLAIN_TEXT = re.compile(r"(?! )(?!.*_x)[ !#-%'-;=?-~]{1,1000}(?<! )")
# Excel's calendar is wrong until March 1900.
_EPOCH, _FIRST_YEAR = datetime(1899, 12, 30), 1901  # noqa: DTZ001
_INTERNALS = ("fh", "table", "previous_row", "_write_single_row", "_check_dimensions")


class _Unusual(Exception):
    pass


class QuickRows:
    """Each cell's method gives its XML from after its address, or nothing for an empty one."""

    def __init__(self, sheet: Any, width: int, styles: dict[str, Any]) -> None:
        from xlsxwriter.utility import xl_col_to_name

        self._sheet, self._styles = sheet, styles
        self._is_known = all(hasattr(sheet, name) for name in _INTERNALS) and hasattr(styles["text"], "_get_xf_index")
        self._openings = [f'<c r="{xl_col_to_name(at)}' for at in range(width)]
        # Equal numbers and times may be written differently, so those are remembered by their text.
        number, time = lru_cache(1 << 12)(self._number), lru_cache(1 << 14)(self._time)
        self._by_type: dict[type, Callable[[Any], str]] = {
            bool: ('" t="b"><v>0</v></c>', '" t="b"><v>1</v></c>').__getitem__,
            str: lru_cache(1 << 14)(self._text),
            int: lru_cache(1 << 8)(lambda cell: self._figure(cell, "number")),
            Decimal: lambda cell: number(str(cell)),
            date: lru_cache(1 << 10)(lambda cell: self._moment(datetime.fromordinal(cell.toordinal()), "day")),
            datetime: lambda cell: time(cell.isoformat()),
        }

    def write(self, number: int, row: Sequence[Any]) -> bool:
        """Returns False, having written nothing, for a row that XlsxWriter must write itself."""
        sheet, by_type, label = self._sheet, self._by_type, str(number + 1)
        if not self._is_known or len(row) != len(self._openings):
            return False
        if sheet.table:
            sheet._write_single_row(number)  # the row above, which it still holds
        try:
            cells = [
                f"{opening}{label}{rest}"
                for opening, cell in zip(self._openings, row, strict=True)
                if cell is not None and (rest := by_type[type(cell)](cell))
            ]
        except (KeyError, _Unusual):
            return False
        if cells:
            sheet._check_dimensions(number, 0)
            sheet.fh.write(f'<row r="{label}">{"".join(cells)}</row>')
        return True

    def _style(self, kind: str) -> str:
        return f'" s="{self._styles[kind]._get_xf_index()}"'

    def _text(self, cell: str) -> str:
        if cell and not _PLAIN_TEXT.fullmatch(cell):
            raise _Unusual
        return cell and f'{self._style("text")} t="inlineStr"><is><t>{cell}</t></is></c>'

    def _number(self, text: str) -> str:
        if not text[-1].isdigit() or "E" in text or "N" in text or len(text) > 100:
            raise _Unusual
        return self._figure(Decimal(text), "money" if text[-3:-2] == "." else "number")

    def _time(self, text: str) -> str:
        return self._moment(datetime.fromisoformat(text).replace(tzinfo=None), "time")

    def _moment(self, clock: datetime, kind: str) -> str:
        if clock.year < _FIRST_YEAR or clock.microsecond:
            raise _Unusual
        days, rest = divmod(clock - _EPOCH, timedelta(days=1))
        return self._figure(days + rest.seconds / 86_400, kind)

    def _figure(self, value: Decimal | float, kind: str) -> str:
        return f"{self._style(kind)}><v>{value:.16G}</v></c>"
