"""Reading a bill: in one of PJM's layouts, or as a plain table by item or line, day or month, unit or account."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from functools import cache, partial
from itertools import accumulate, compress, product
from pathlib import Path

from backoffice.output.console import warn
from backoffice.reconciling.mapping import item_number, line_name, unknown_line
from backoffice.reconciling.periods import Period, month_of, read_month, read_period
from backoffice.reconciling.pjm_bills import find_sections, read_sections
from backoffice.reconciling.pjm_reports import is_details, is_summary, read_details, read_summary
from backoffice.reconciling.pjm_titles import titles_of
from backoffice.reconciling.rows import Bill, BillRow, warn_of_repeats
from backoffice.tabular.formats import open_grids, source_name
from backoffice.tabular.grids import Grid
from backoffice.tabular.header import Table, candidate_tables
from backoffice.tabular.records import Columns, Record, check_file_size, read_records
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
_WANTED = (
    "A bill needs the columns Billing Line Item (or line) and Amount, or one of PJM's layouts: see "
    "docs/reference/reconcile.md."
)
_TOTAL = re.compile(r"(.* )?(sub-?)?totals?( (charges|credits|due|amount|for)\b.*)?:?|sum:?", re.IGNORECASE)


_Reader = Callable[[Table, Period | None, bool | None, Unread], Bill]


def read_bill(path: Path | Grid, month: Period | None, day_first: bool | None, ignore: Iterable[str] = ()) -> Bill:
    """A fault in any row stops all, since leaving the row out would show as a difference."""
    check_file_size(path)
    unread = Unread(ignore, money_is_a_problem=True)
    grids = [path] if isinstance(path, Grid) else open_grids(path)
    layouts = {grid: _layout(grid) for grid in grids if not (grid.sheet and unread.is_ignored(grid.sheet))}
    found = [(table, read) for table, read in layouts.values() if table]
    if not (of_pjm := [(table, read) for table, read in found if read]):
        return _read_plain(path, month, day_first, unread)
    if len(found) > 1:
        first, second = (table.name for table, _ in found[:2])
        raise TrueupError(
            f"{second}: is a bill or report, and so is {first}; reconcile one at a time, and --ignore the other sheets"
        )
    table, read = of_pjm[0]
    bill = read(table, month, day_first, unread)
    for grid in (grid for grid, (table, _) in layouts.items() if not table):
        unread.report(grid, _COLUMNS)
    return replace(bill, unread=tuple(unread.problems))


def _layout(grid: Grid) -> tuple[Table | None, _Reader | None]:
    """A sheet's table, and its reader if it is in one of PJM's layouts."""
    candidates = candidate_tables(grid)
    names = ((table, set(map(_COLUMNS.our_name, table.columns))) for table in candidates)
    plain, columns = next(((table, columns) for table, columns in names if {"item", "amount"} <= columns), (None, ()))
    sections = find_sections(candidates)
    # A plain table may have a row that says `Charges` too, but not above its header and below a period's dates.
    if sections and plain:
        is_plain = plain.header_row < sections.header_row or not titles_of(sections)
        sections = None if is_plain or {"day", "month", "unit", *_STAND_INS}.intersection(columns) else sections
    if sections or plain:
        return (sections, read_sections) if sections else (plain, None)
    for is_header, read in ((is_details, read_details), (is_summary, read_summary)):
        if table := next(filter(is_header, candidates), None):
            return table, read
    return None, None


def _read_plain(path: Path | Grid, month: Period | None, day_first: bool | None, unread: Unread) -> Bill:
    """A row for each amount."""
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
    rows, adjustments = _with_adjustments_placed(entries)
    if not (rows or adjustments):
        raise TrueupError(f"{source_name(path)}: has no amounts below its header")
    _refuse_unlabelled_totals(rows)
    copies = Counter((row.period, row.unit, row.item, row.billed) for row in rows if row.billed)
    if repeats := [row for row in rows if copies[row.period, row.unit, row.item, row.billed] > 1]:
        warn_of_repeats([row.place for row in repeats])
    unread.report(path, _COLUMNS)
    for record, amount in _not_sums(totals, [row for _, row in entries]):
        if any(text for column, text in record.cells.items() if column != "amount"):
            warn(f"{record.place}: is skipped as a total, but its {amount:,} is not a sum of the rows that were read")
        else:
            warn(f"{record.place}: has no item, and its {amount:,} is not a sum of other rows; fill it in or remove it")
            unread.problems.append(record.place)
    billed = {row.period for _, row in entries}
    billed_in = max(billed) if all(first < last for first, last in billed) else None
    return Bill(rows, len(totals), tuple(unread.problems), adjustments, billed_in=billed_in)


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


def _with_adjustments_placed(entries: list[tuple[Record, BillRow]]) -> tuple[list[BillRow], list[BillRow]]:
    """A bill also corrects earlier months. Such a row joins that month's own rows, if the bill has it as a whole."""
    rows: list[BillRow] = []
    adjustments: list[BillRow] = []
    for record, row in entries:
        month = source = month_of(row.period.first)
        if record.cells.get("adjusts"):
            source = record.read("adjusts", partial(_source_month, own=month, day_first=record.day_first))
        if source == month:
            rows.append(row)
        else:
            adjustments.append(replace(row, period=source, billed_in=month))
    billed = {row.period for row in rows}
    rows += [replace(row, billed_in=None) for row in adjustments if row.period in billed]
    return rows, [row for row in adjustments if row.period not in billed]


def _source_month(text: str, own: Period, day_first: bool) -> Period:
    with suppress(ValueError):
        if month_of(read_period(text, day_first).first) == own:
            return own
    return read_month(text, day_first)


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
