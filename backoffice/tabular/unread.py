"""Reporting the sheets, columns and rows of a small table that `read_records` passes over."""

import re
from collections.abc import Collection, Iterable
from pathlib import Path

from backoffice.output.console import InputWarning, warn
from backoffice.tabular.cells import ERROR_CELLS
from backoffice.tabular.formats import open_grids
from backoffice.tabular.grids import Grid
from backoffice.tabular.header import Table, candidate_tables, column_names
from backoffice.tabular.records import Columns
from models.fields import shown

_LISTED = 20
_FIGURE = re.compile(
    r"(?:usd|[-+\u2212\u2013(\s$])*\d[\d.,'\s]*+(?:e[-+]?\d+)?(?:usd|dollars?|cr|dr|[-)\s$])*", re.IGNORECASE
)
_CENTS = re.compile(r"\$|\d[.,]\d\d\W*$")
_MONEY = re.compile(
    r"(amount|amt|dollar|charge|credit|debit|cost|fee|total|subtotal|payment|refund|rebate|surcharge|correction)s?"
    r"|adj(ust\w*)?|resettle\w*|penalt\w+|trueup|tax(es)?|usd|net|gross|interest|balance|due|paid|billed|revenue"
)
_QUANTITY = re.compile(r"[mk]wh?|quantity|qty|volume|price|rate|lmp|load|deviations?|exports?|imports?|bids?")
# As a heading's last word: `Charge ID`, `Adjustment Month`.
_LABEL = re.compile(r"id|no|nbr|number|code|type|flag|version|date|day|month|year|period|start|end|hour|ending")
# As its first: `Prior Period`, which heads an amount as often as a date.
_OTHER_PERIOD = re.compile(r"prior|previous|last|current|this")


class Unread:
    """`ignored` are the headings and sheets that the user has dismissed."""

    def __init__(self, ignored: Iterable[str] = (), money_is_a_problem: bool = False) -> None:
        self._ignored, self._money_is_a_problem = set(map(_folded, ignored)), money_is_a_problem
        # Where the answer may be wrong for want of what is there.
        self.problems: list[str] = []

    def report(self, path: Path | Grid, columns: Columns, not_needed: Collection[str] = ()) -> None:
        """`not_needed` are columns that we know, and have no use for this time."""
        for grid in [path] if isinstance(path, Grid) else open_grids(path):
            candidates = candidate_tables(grid)
            tables = (each for each in candidates if set(columns.needed) <= set(map(columns.our_name, each.columns)))
            if table := next(tables, None):
                self._rows_above(table, candidates)
                self._columns(table, columns, {*columns.needed, *columns.optional, *not_needed})
            elif candidates and not (grid.sheet and _folded(grid.sheet) in self._ignored):
                self._sheet(grid, candidates, columns)

    def report_columns(self, table: Table, known: Collection[str]) -> None:
        """For a table that was found in some other way."""
        self._columns(table, Columns([]), set(known))

    def is_ignored(self, name: str) -> bool:
        return _folded(name) in self._ignored

    def _sheet(self, grid: Grid, candidates: list[Table], columns: Columns) -> None:
        rows = (cells for _, cells in grid.rows() if sum(map(bool, cells)) > 1)
        if not any(any(map(_FIGURE.fullmatch, cells)) for cells in rows):
            warn(f"{grid.name}: is not read, as it has no table of figures")
            return
        header = max(candidates, key=lambda table: sum(column[:1].isalpha() for column in table.columns))
        self.problems.append(grid.name)
        text = (
            f"is not read, as it lacks the columns {', '.join(columns.needed)}. Columns seen: "
            f"{_listed(header.headings)}. Mend its header, or give --ignore {shown(grid.sheet)}"
        )
        warn(InputWarning.of("unread_table", text, grid.name))

    def _rows_above(self, table: Table, candidates: list[Table]) -> None:
        for row in candidates:
            if row.grid is table.grid and row.header_row < table.header_row:
                has_money = any(_FIGURE.fullmatch(cell) and _CENTS.search(cell) for cell in row.headings)
                if has_money and _folded(next(filter(None, row.headings))) not in self._ignored:
                    text = f"row {row.header_row} is above the header, and is not read: {_listed(row.headings)}"
                    warn(InputWarning.of("unread_row", text, table.name))

    def _columns(self, table: Table, columns: Columns, known: set[str]) -> None:
        unread = {
            at
            for at, heading in enumerate(table.headings)
            if columns.our_name(table.columns[at]) not in known
            and _folded(heading or _unnamed(at)) not in self._ignored
        }
        # Of each column: whether it has anything, a figure other than zero, and one that is written as money.
        filled, with_figures, with_cents = set(), set(), set()
        for _, cells in table.rows() if unread else ():
            for at, cell in enumerate(cells):
                if cell and at in unread:
                    filled.add(at)
                    # An error, or a formula with no saved value, may stand for any figure.
                    if cell in ERROR_CELLS or (_FIGURE.fullmatch(cell) and re.search("[1-9]", cell)):
                        with_figures.add(at)
                        if _CENTS.search(cell):
                            with_cents.add(at)
        others = []
        for at in sorted(filled):
            heading = table.headings[at] or _unnamed(at)
            words = _folded(re.sub("(?<=[a-z])(?=[A-Z])", " ", heading)).replace("true_up", "trueup").split("_")
            is_label = _LABEL.fullmatch(words[-1]) and not (at in with_cents and _OTHER_PERIOD.fullmatch(words[0]))
            if at not in with_figures or is_label:
                others.append(heading)
            elif any(map(_QUANTITY.fullmatch, words)) and not any(map(_MONEY.fullmatch, words[-1:])):
                self._column(table, heading, "MW or a price", is_a_problem=False)
            elif any(map(_MONEY.fullmatch, words)) or "$" in heading or at in with_cents:
                self._column(table, heading, "money", self._money_is_a_problem)
            else:
                others.append(heading)
        if others:
            warn(f"{table.name}: columns not read: {_listed(others)}")

    def _column(self, table: Table, heading: str, looks_like: str, is_a_problem: bool) -> None:
        if is_a_problem:
            self.problems.append(f"{table.name}, column {shown(heading)}")
        text = (
            f"column {shown(heading)} looks like {looks_like}, and is not read. If it counts, add it into a column "
            f"that is; if not, give --ignore {shown(heading)}"
        )
        warn(InputWarning.of("unread_column", text, table.name))


def _folded(name: str) -> str:
    return column_names([name])[0] or name.strip()


def _unnamed(at: int) -> str:
    return f"unnamed {at + 1}"


def _listed(cells: list[str]) -> str:
    filled = list(filter(None, cells))
    return ", ".join(map(shown, filled[:_LISTED])) + (" and more" if len(filled) > _LISTED else "")
