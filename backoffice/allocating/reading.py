"""Reading a table whose rows each have a name, some figures and perhaps a day."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path

from backoffice.allocating.names import our_name
from backoffice.tabular.records import Columns, read_records
from backoffice.tabular.unread import Unread
from models.errors import TrueupError
from settlement.allocation import BASES

_SUM_ROWS = ("total", "totals", "grand total", "sum")
# `East Total` and `Subtotal`, but also a participant such as `Total Gas`.
_MAY_BE_A_SUM = re.compile(r"\b(sub-?)?totals?\b|\bsum\b|^all\b", re.IGNORECASE)


@dataclass(frozen=True)
class Entry:
    place: str
    day: date | None
    name: str
    figures: dict[str, Decimal]


def read_entries(
    path: Path, name: str, figures: Sequence[str], day_first: bool | None, unread: Unread | None = None
) -> list[Entry]:
    """`name` and `figures` are the columns that must be there. A fault stops all: each row bears on every share."""
    needed = [name, *figures]
    columns = Columns(needed, optional=["day"], figures=figures, days=["day"], our_name=our_name)
    wanted = f"It needs the columns {', '.join(needed)}: see `trueup allocate --help`."
    entries: list[Entry] = []
    for record in read_records(path, columns, wanted, day_first):
        amounts = {figure: record.figure(figure) for figure in figures}
        if any(record.cells.get(column, "").lower().rstrip(":") in _SUM_ROWS for column in (name, "day")):
            _check_sum_row(record.place, amounts, entries)
            continue
        if _MAY_BE_A_SUM.search(record.cells[name]) and _sums_last_rows(amounts, entries):
            raise TrueupError(f"{record.place}: looks like a subtotal of the rows above; remove or rename it")
        day = record.day("day") if "day" in record.cells else None
        entries.append(Entry(record.place, day, record.name(name), amounts))
    if not entries:
        raise TrueupError(f"{path}: has no rows below its header")
    (unread or Unread()).report(path, columns, {quantity for basis in BASES.values() for quantity in basis})
    return entries


def _sums_last_rows(amounts: dict[str, Decimal], above: list[Entry]) -> bool:
    left = dict(amounts)
    for entry in reversed(above):
        left = {figure: amount - entry.figures[figure] for figure, amount in left.items()}
        if not any(left.values()):
            return any(amounts.values())
        if min(left.values()) < 0:  # no quantity is negative
            break
    return False


def _check_sum_row(place: str, amounts: dict[str, Decimal], above: list[Entry]) -> None:
    """Charging a spreadsheet's sum as a participant would halve every share."""
    if any(amount != sum(entry.figures[figure] for entry in above) for figure, amount in amounts.items()):
        raise TrueupError(f"{place}: looks like a total, but is not the sum of the rows above; remove or rename it")
