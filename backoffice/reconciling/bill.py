"""Reading a bill: by item or by our line names, daily or monthly, by unit or for the whole account."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache, partial
from itertools import accumulate, compress, product
from pathlib import Path

from backoffice.output.console import counted, warn
from backoffice.reconciling.mapping import item_number, line_name, unknown_line
from backoffice.reconciling.periods import Period, read_month, read_period
from backoffice.tabular.formats import source_name
from backoffice.tabular.grids import Grid
from backoffice.tabular.records import Columns, Record, read_records
from backoffice.tabular.unread import Unread
from models.errors import TrueupError
from models.fields import shown

_HEADINGS = {
    "item": "item line_item billing_line_item billing_line_item_id billing_line_item_number line_item_id bli bli_id "
    "item_id item_number charge_code line",
    "adjusts": "source_billing_period_start source_billing_period source_billing_month source_month adjustment_month",
    "item_name": "billing_line_item_name line_item_name bli_name item_name description",
    "amount": "amount amount_usd amount_in_usd billed_amount net_amount dollars usd",
    "day": "day date operating_day operating_date op_day trade_date market_day ept_date",
    "month": "month billing_month operating_month billing_period period",
    "unit": "unit unit_name resource resource_name generator generator_name plant",
    # These stand in where the bill has no column above.
    "other_day": "flow_date delivery_date settlement_date market_date trading_day",
    "other_unit": "unit_id resource_id generator_id",
    "asset": "asset asset_name gen_name plant_name",
}
_OUR_NAMES = {heading: name for name, headings in _HEADINGS.items() for heading in headings.split()}
_STAND_INS = {"other_day": "day", "asset": "unit", "other_unit": "unit"}
_COLUMNS = Columns(
    needed=["item", "amount"],
    optional=["item_name", "day", "month", "unit", "adjusts", *_STAND_INS],
    figures=["amount"],
    days=["day", "month", "other_day", "adjusts"],
    our_name=lambda heading: _OUR_NAMES.get(heading, heading),
    from_pjm=True,
)
_WANTED = "A bill needs the columns Billing Line Item (or line) and Amount: see docs/reference/reconcile.md."
_TOTAL = re.compile(r"(.* )?(sub-?)?totals?( (charges|credits|due|amount|for)\b.*)?:?|sum:?", re.IGNORECASE)


@dataclass(frozen=True)
class BillRow:
    place: str
    period: Period
    # None is the whole account.
    unit: str | None
    # An item's number, or one of our lines.
    item: str
    name: str
    billed: Decimal

    @property
    def paid(self) -> Decimal:
        """In our sign. A 1xxx item is a charge, and is positive when the member pays."""
        return -self.billed if self.item.startswith("1") else self.billed


@dataclass(frozen=True)
class Bill:
    rows: list[BillRow]
    total_rows: int
    # The tables and columns of money that were not read.
    unread: tuple[str, ...] = ()


def read_bill(path: Path | Grid, month: Period | None, day_first: bool | None, ignore: Iterable[str] = ()) -> Bill:
    """A fault in any row stops all, since leaving the row out would show as a difference."""
    records = read_records(path, _COLUMNS, _WANTED, day_first)
    _warn_of_two_days(records)
    records = [_with_stand_ins(record) for record in records]
    entries: list[tuple[Record, BillRow]] = []
    # Each with the number of entries above it.
    totals: list[tuple[Record, int]] = []
    for record in records:
        if _is_total(record) and not record.too_long:
            totals.append((record, len(entries)))
        elif not _is_heading(record):
            entries.append((record, _row(record, month)))
    rows = _with_adjustments_placed(entries)
    if not rows:
        raise TrueupError(f"{source_name(path)}: has no amounts below its header")
    _refuse_unlabelled_totals(rows)
    copies = Counter((row.period, row.unit, row.item, row.billed) for row in rows if row.billed)
    if repeats := [row for row in rows if copies[row.period, row.unit, row.item, row.billed] > 1]:
        warn(f"{repeats[-1].place}: is one of {counted(len(repeats), 'row')} that repeat another. All are added up.")
    unread = Unread(ignore, money_is_a_problem=True)
    unread.report(path, _COLUMNS)
    for record, amount in _not_sums(totals, [row for _, row in entries]):
        if any(text for column, text in record.cells.items() if column != "amount"):
            warn(f"{record.place}: is skipped as a total, but its {amount:,} is not a sum of the rows that were read")
        else:
            warn(f"{record.place}: has no item, and its {amount:,} is not a sum of other rows; fill it in or remove it")
            unread.problems.append(record.place)
    return Bill(rows, len(totals), tuple(unread.problems))


def _not_sums(totals: list[tuple[Record, int]], rows: list[BillRow]) -> Iterator[tuple[Record, Decimal]]:
    """A total adds up the rows just above or below it, or those of an item, unit, period or side, in either sign."""
    if not totals:
        return
    signs = [row.billed for row in rows], [row.paid for row in rows]
    running = [list(accumulate(amounts, initial=Decimal(0))) for amounts in signs]
    reached = [set(sums) for sums in running]
    of_groups = cache(lambda: _sums_of_groups(rows))
    for record, above in totals:
        try:
            amount = record.figure("amount")
        except TrueupError:
            continue  # a total need not be filled in
        is_of_a_run = any(
            sums[above] + signed in ends
            for sums, ends in zip(running, reached, strict=True)
            for signed in (amount, -amount)
        )
        if not is_of_a_run and abs(amount) not in of_groups():
            yield record, amount


def _sums_of_groups(rows: list[BillRow]) -> set[Decimal]:
    found: set[Decimal] = set()
    for shared in product((False, True), repeat=4):
        billed: defaultdict[object, Decimal] = defaultdict(Decimal)
        paid: defaultdict[object, Decimal] = defaultdict(Decimal)
        for row in rows:
            group = tuple(compress((row.item, row.unit, row.period, row.item.startswith("1")), shared))
            billed[group] += row.billed
            paid[group] += row.paid
        found.update(map(abs, billed.values()), map(abs, paid.values()))
    return found


def _warn_of_two_days(records: list[Record]) -> None:
    """`Date` may be the bill's own, and `Flow Date` the operating day."""
    for record in records:
        day, other = record.cells.get("day"), record.cells.get("other_day")
        if day and other and day != other:
            warn(
                f"{record.place}: has two days; {shown(day)} is read, and {shown(other)} is not. If the other is the "
                "operating day, remove the column that is read"
            )
            return


def _with_stand_ins(record: Record) -> Record:
    cells = dict(record.cells)
    for other, ours in _STAND_INS.items():
        if other in cells:
            cells.setdefault(ours, cells.pop(other))
    return replace(record, cells=cells)


def _with_adjustments_placed(entries: list[tuple[Record, BillRow]]) -> list[BillRow]:
    """A month's bill also corrects earlier months. Such a row means nothing without that month's own rows."""
    rows: list[BillRow] = []
    adjustments: list[BillRow] = []
    for record, row in entries:
        period = row.period
        if record.cells.get("adjusts") and period.first != period.last:
            period = record.read("adjusts", partial(read_month, day_first=record.day_first))
        (rows if period == row.period else adjustments).append(replace(row, period=period))
    billed = {row.period for row in rows}
    for row in adjustments:
        if row.period in billed:
            rows.append(row)
        else:
            warn(f"{row.place}: adjusts {row.period}, which is not on this bill, so its {row.billed:,} is left out")
    return rows


def _is_total(record: Record) -> bool:
    labels = [record.cells.get(column, "") for column in ("item", "unit", "day", "month")]
    if not record.cells["item"]:
        labels.append(record.cells.get("item_name", ""))
    return any(map(_TOTAL.fullmatch, labels)) or not any(labels)


def _is_heading(record: Record) -> bool:
    """Such as `Credits`, alone on its row."""
    item = record.cells["item"]
    alone = sum(map(bool, record.cells.values())) == 1
    return alone and not (record.too_long or record.cells["amount"] or item_number(item) or line_name(item))


def _row(record: Record, month: Period | None) -> BillRow:
    cells = record.cells
    item = record.read("item", _item)
    if cells.get("day"):
        period = record.read("day", lambda text: read_period(text, record.day_first))
    elif cells.get("month"):
        period = record.read("month", lambda text: read_month(text, record.day_first))
    elif month and "day" not in cells:
        period = month
    else:
        hint = "fill it in" if "day" in cells else "add a column, or give --month"
        raise TrueupError(f"{record.place}: has no day or month; {hint}")
    if month and not month.first <= period.first <= month.last:
        raise TrueupError(f"{record.place}: is for {period}, but --month is {month}")
    unit = record.name("unit") if cells.get("unit") else None
    return BillRow(record.place, period, unit, item, cells.get("item_name", ""), record.figure("amount"))


def _item(text: str) -> str:
    if found := item_number(text) or line_name(text):
        return found
    raise ValueError(f"must be an item's number, 1000 to 2999, or a line's name; {unknown_line(text)}")


def _refuse_unlabelled_totals(rows: list[BillRow]) -> None:
    """Adding such a row to those that it sums would double the item."""
    own: defaultdict[object, Decimal] = defaultdict(Decimal)
    # By item, unit and month, and then by period. The unit None has every unit's rows.
    within: defaultdict[object, defaultdict[Period, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for row in rows:
        own[row.item, row.unit, row.period] += row.billed
        for unit in {row.unit, None}:
            within[row.item, unit, row.period.first.replace(day=1)][row.period] += row.billed
    for whole in rows:
        first, last = whole.period
        if not whole.billed or (whole.unit and first == last):
            continue
        periods = within[whole.item, whole.unit, first.replace(day=1)]
        covered = sum(amount for period, amount in periods.items() if first <= period.first <= period.last <= last)
        if covered - own[whole.item, whole.unit, whole.period] == whole.billed:
            raise TrueupError(f"{whole.place}: looks like a sum of other rows; remove it, or label it Total")
