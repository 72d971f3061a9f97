"""Matching each total with its day's participants."""

from collections import defaultdict
from dataclasses import replace
from datetime import date
from decimal import Decimal
from pathlib import Path

from backoffice.allocating.names import our_name
from backoffice.allocating.reading import Entry, read_entries
from backoffice.output.tables import Row, Sheet
from backoffice.tabular.unread import Unread
from models.errors import TrueupError
from models.fields import shown
from models.money import decimal_text
from settlement.allocation import BASES, CannotAllocate, allocate

ByDay = dict[date | None, dict[str, Entry]]


def charges(totals_path: Path, participants_path: Path, day_first: bool | None, unread: Unread | None = None) -> Sheet:
    totals = [_with_our_line(entry) for entry in read_entries(totals_path, "line", ["amount"], day_first, unread)]
    quantities = list(dict.fromkeys(quantity for total in totals for quantity in BASES[total.name]))
    participants = read_entries(participants_path, "participant", quantities, day_first, unread)
    for entry in participants:
        for quantity, mwh in entry.figures.items():
            if mwh < 0:
                raise TrueupError(f"{entry.place}: {quantity}: must not be negative, but is {mwh}")
    totals_on, participants_on = _by_day(totals), _by_day(participants)
    totals_on = _dated_like(totals_on, participants_on, totals_path)
    participants_on = _dated_like(participants_on, totals_on, participants_path)

    sections: list[list[Row]] = []
    for day in sorted(totals_on, key=str):
        present = {name: entry.figures for name, entry in participants_on.get(day, {}).items()}
        for line, total in totals_on[day].items():
            try:
                shares = allocate(line, total.figures["amount"], present)
            except CannotAllocate as error:
                raise TrueupError(f"{total.place}: {error}{f' on {day}' if day else ''}") from None
            day_text = day.isoformat() if day else None
            sections.append([[day_text, name, line, Decimal(decimal_text(mwh)), due] for name, mwh, due in shares])
    return Sheet(["day", "participant", "line", "basis_mwh", "charge"], sections, ["day"] if None in totals_on else [])


def _with_our_line(total: Entry) -> Entry:
    if (line := our_name(total.name)) not in BASES:
        raise TrueupError(
            f"{total.place}: line: {shown(total.name)} is not a total that can be allocated; "
            "use da_operating_reserve, balancing_operating_reserve, reserves, or a reserve line such as da_sync_reserve"
        )
    return replace(total, name=line)


def _by_day(entries: list[Entry]) -> ByDay:
    found: ByDay = defaultdict(dict)
    for entry in entries:
        if (first := found[entry.day].setdefault(entry.name, entry)) is not entry:
            raise TrueupError(f"{entry.place}: {shown(entry.name)} is given twice; the first is at {first.place}")
    return dict(found)


def _dated_like(table: ByDay, other: ByDay, path: Path) -> ByDay:
    """A table with no day column is of the other table's day, if that has only one."""
    if None not in table:
        return table
    if len(other) > 1:
        raise TrueupError(f"{path}: needs a day column, since the other table has {len(other)} days")
    return dict.fromkeys(other, table[None])
