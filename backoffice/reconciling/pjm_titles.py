"""The dates in the title rows of PJM's bills and reports."""

import re
from collections.abc import Iterable
from datetime import date
from itertools import pairwise, takewhile

from backoffice.reconciling.periods import Period, read_month
from backoffice.tabular.dates import date_order, read_written
from backoffice.tabular.delimited import Row
from backoffice.tabular.header import Table, column_names
from backoffice.tabular.records import Record
from models.errors import TrueupError

_LABEL = re.compile(r"(?:billing_)?(?:period_)?(?:(start|end)(?:_date)?|(month))")

# For `start`, `end` or `month`: its row's place, and its text.
Titles = dict[str, tuple[str, str]]


def titles_of(table: Table) -> Titles:
    titles = {}
    for number, cells in _title_rows(table):
        for label, value in pairwise(cells):
            if value and (found := _LABEL.fullmatch(column_names([label])[0])):
                titles[found[1] or found[2]] = f"{table.name}, row {number}", value
    return titles


def title_dates(table: Table) -> list[str]:
    """Any of them may show whether the day or the month comes first."""
    return [cell for _, cells in _title_rows(table) for cell in cells if date_order(cell)]


def _title_rows(table: Table) -> Iterable[Row]:
    return takewhile(lambda row: row[0] < table.header_row, table.grid.rows())


def span_of(titles: Titles, day_first: bool) -> Period | None:
    records = {name: Record(place, {name: text}, ".", day_first) for name, (place, text) in titles.items()}

    def day(name: str) -> date:
        return records[name].read(name, lambda text: read_written(text, day_first).day)

    if {"start", "end"} <= records.keys():
        span = Period(day("start"), day("end"))
        if span.last < span.first:
            raise TrueupError(f"{records['end'].place}: the period ends on {span.last}, before its start, {span.first}")
        return span
    return records["month"].read("month", lambda text: read_month(text, day_first)) if "month" in records else None
