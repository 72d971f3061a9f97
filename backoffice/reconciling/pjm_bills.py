"""PJM's monthly and month-to-date bills: a section of charges and one of credits, for the whole account."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from itertools import islice

from backoffice.reconciling.mapping import item_number
from backoffice.reconciling.periods import Period, month_of, read_month
from backoffice.reconciling.pjm_titles import span_of, title_dates, titles_of
from backoffice.reconciling.rows import Bill, BillRow
from backoffice.tabular.dates import date_order, read_day
from backoffice.tabular.header import Table, column_names
from backoffice.tabular.records import Record, check_size, ways_of_writing
from backoffice.tabular.unread import Unread
from models.errors import TrueupError
from models.fields import shown
from models.money import CENT, ZERO

_SECTIONS = ("charges", "credits")
# In the order in which they stand after the item, where they have no headings.
_HEADINGS = {
    "flag": re.compile(r"adj(ustment)?(_(flag|code|indicator))?"),
    "name": re.compile(r"(.*_)?(name|description)"),
    "source": re.compile(r"source(_.*)?"),
    "amount": re.compile(r"(.*_)?(amount|total)(_.*)?"),
}
_TOTALS = {
    "charges": re.compile(r"total_charges"),
    "credits": re.compile(r"total_credits"),
    "previous": re.compile(r"previous_.*total"),
    "net": re.compile(r"(.*_)?net_total"),
    "due": re.compile(r"total_due(_.*)?"),
    "other": re.compile(r"(.*_)?(sub)?total(_.*)?"),
}
_DAY_NUMBER = re.compile(r"(?:day ?)?(\d\d?)", re.IGNORECASE | re.ASCII)
_WORD = re.compile(r"[^\W\d_]")
_FIGURE = re.compile(r"\W*+\d[\W\d]*")
_ROWS_SAMPLED = 100


def find_sections(candidates: list[Table]) -> Table | None:
    """The heading of the first section, with the cells split in the way that gives the most rows of items."""

    def items(table: Table) -> int:
        at, rows = _margin(table), islice(table.grid.rows(), _ROWS_SAMPLED)
        return sum(len(cells) > at + len(_HEADINGS) and bool(item_number(cells[at])) for _, cells in rows)

    headings = [table for table in candidates if table.columns[_margin(table)] in _SECTIONS]
    best = max(headings, key=items, default=None)
    return best if best and items(best) else None


def _margin(table: Table) -> int:
    return next(at for at, column in enumerate(table.columns) if column)


@dataclass(frozen=True)
class _Line:
    """An item's row or a total's. The cell of a day's column is named by that column's heading."""

    record: Record
    section: str
    # Which of _TOTALS it is, if any.
    total: str = ""

    def amount(self, column: str = "amount") -> Decimal:
        """Only an item's own amount must be filled in."""
        is_needed = column == "amount" and not self.total
        return self.record.figure(column) if self.record.cells[column] or is_needed else ZERO


def read_sections(table: Table, month: Period | None, day_first: bool | None, unread: Unread) -> Bill:
    check_size([table])
    titles, header = titles_of(table), _header(table)
    columns, days = _columns(header, _margin(table))
    lines = list(_lines(table, header, columns))
    figures = [line.record.cells[column] for line in lines for column in ("amount", *days)]
    dates = [*title_dates(table), *days, *(line.record.cells["source"] for line in lines)]
    mark, day_first = ways_of_writing(table, figures, dates, day_first, from_pjm=True)
    lines = [replace(line, record=replace(line.record, decimal_mark=mark, day_first=day_first)) for line in lines]

    span, by_day = _period(header, span_of(titles, day_first), month, days, day_first, lines)
    rows = [row for line in lines if not line.total for row in _rows(line, span, by_day)]
    wrong = list(_wrong_sections(table, lines))
    is_whole = not wrong
    wrong += [*_wrong_days(lines, by_day, span), *_wrong_balances(lines)]
    names = {at: name for name, at in columns.items()}
    named = [names.get(at, "") for at in range(header.width)]
    unread.report_columns(replace(header, headings=header.headings[: header.width], columns=named), columns)
    return Bill(
        [row for row in rows if not row.billed_in],
        total_rows=0,
        adjustments=[row for row in rows if row.billed_in],
        span=span,
        billed_in=month_of(span.first),
        from_pjm=True,
        is_whole=is_whole,
        wrong_totals=tuple(wrong),
    )


def _header(table: Table) -> Table:
    """The columns' headings are on the section's own row, or on the next."""
    number, cells = next((row for row in table.grid.rows() if row[0] > table.header_row), (0, []))
    names = column_names(cells)
    is_next = sum(map(bool, table.columns)) == 1 and any(map(_HEADINGS["source"].fullmatch, names))
    return Table(table.grid, number, cells, names) if is_next else table


def _columns(header: Table, margin: int) -> tuple[dict[str, int], list[str]]:
    """Where each column is, and which of them are days."""
    columns = {"item": margin}
    for usual, (name, pattern) in enumerate(_HEADINGS.items(), margin + 1):
        found = (at for at, column in enumerate(header.columns) if at > margin and pattern.fullmatch(column))
        columns[name] = next((at for at in found if at not in columns.values()), usual)
    if len(set(columns.values())) < len(columns):
        raise TrueupError(
            f"{header.name}, row {header.header_row}: needs the columns ADJ, Billing Line Item Name, Source Billing "
            "Period Start and Amount"
        )
    days = []
    for at, heading in enumerate(header.headings):
        if at not in columns.values() and (_DAY_NUMBER.fullmatch(heading) or _is_date(heading)):
            if heading in days:
                raise TrueupError(f"{header.name}, row {header.header_row}: has two columns for {shown(heading)}")
            columns[heading] = at
            days.append(heading)
    return columns, days


def _is_date(text: str) -> bool:
    with suppress(ValueError):
        return bool(read_day(text, date_order(text) == "dmy"))
    return False


def _lines(table: Table, header: Table, columns: dict[str, int]) -> Iterator[_Line]:
    section, ended = table.columns[columns["item"]], set()
    width = max(header.width, max(columns.values()) + 1)
    for number, cells in table.grid.rows():
        if number <= header.header_row:
            continue
        place, cells = f"{table.name}, row {number}", _with_name_joined(cells + [""] * width, columns)
        named = {name: cells[at] for name, at in columns.items()}
        label = column_names([named["item"] or named["name"]])[0]
        total = "" if item_number(named["item"]) else next((k for k, v in _TOTALS.items() if v.fullmatch(label)), "")
        has_figures = any(map(_FIGURE.fullmatch, cells)) or bool(item_number(named["item"]))
        if label in ended or ("file" in ended and has_figures):
            raise TrueupError(f"{place}: is past the end of the bill; reconcile one at a time")
        if label in _SECTIONS:
            section = label
        elif label == "end_of_report":
            ended.add("file")
        elif total:
            ended |= {total}.intersection(_SECTIONS)
            if not named["amount"] and not any(cells[columns["amount"] :]):
                # As in `Total Charges,12.00`.
                named["amount"] = next((cell for cell in cells if _FIGURE.fullmatch(cell)), "")
            yield _Line(Record(place, named | {"source": ""}, ".", False, any(cells[width:])), section, total)
        elif (has_figures or named["amount"]) and not _is_heading(named):
            yield _Line(Record(place, named, ".", False, any(cells[width:])), section)


def _is_heading(named: dict[str, str]) -> bool:
    return bool(_HEADINGS["source"].fullmatch(column_names([named["source"]])[0]))


def _with_name_joined(cells: list[str], columns: dict[str, int]) -> list[str]:
    """PJM may put no quotes round a name with a comma, which moves the cells after it."""
    at = columns["name"]
    if columns["source"] != at + 1 or not item_number(cells[columns["item"]]):
        return cells
    end = at + 1
    while _WORD.search(cells[end]) and not _is_month(cells[end]):
        end += 1
    return [*cells[:at], ", ".join(cells[at:end]), *cells[end:]]


def _is_month(text: str) -> bool:
    with suppress(ValueError):
        return bool(read_month(text))
    return _is_date(text)


def _period(
    header: Table, stated: Period | None, month: Period | None, days: list[str], day_first: bool, lines: list[_Line]
) -> tuple[Period, dict[str, date]]:
    """The days that are billed, and the day of each column for one."""
    place = f"{header.name}, row {header.header_row}"
    span, by_day = stated or month, {}
    for heading in days:
        number = _DAY_NUMBER.fullmatch(heading)
        if not number:
            by_day[heading] = Record(place, {heading: heading}, ".", day_first).day(heading)
        elif span and 1 <= int(number[1]) <= month_of(span.first).last.day:
            by_day[heading] = span.first.replace(day=int(number[1]))
        elif span and any(line.amount(heading) for line in lines):
            raise TrueupError(f"{place}: {span.first:%Y-%m} has no day {number[1]}")
    # A day is billed once its column is filled in, but zeros after the period's end only fill the page.
    filled = [
        day
        for heading, day in by_day.items()
        if any(line.record.cells[heading] for line in lines)
        and (not span or day <= span.last or any(line.amount(heading) for line in lines))
    ]
    if filled:
        span = Period(min(by_day.values()), max(filled))
    if not span:
        raise TrueupError(f"{header.name}: has no Billing Period Start Date and End Date above it; give --month")
    if len({month_of(day) for day in (*span, *(stated or ()))}) > 1:
        first, last = min(*span, *(stated or ())), max(*span, *(stated or ()))
        raise TrueupError(
            f"{header.name}: runs from {first} to {last}, but a bill is for one month. If a spreadsheet swapped its "
            "days and months, give the file as it was downloaded"
        )
    if month and month != month_of(span.first):
        raise TrueupError(f"{header.name}: is for {span}, but --month is {month}")
    return span, {heading: day for heading, day in by_day.items() if day <= span.last}


def _rows(line: _Line, span: Period, by_day: dict[str, date]) -> Iterator[BillRow]:
    record = line.record
    item = record.read("item", item_number)
    if item is None:
        raise TrueupError(f"{record.place}: item: must be 1000 to 2999, not {shown(record.cells['item'])}")
    # The section says who pays.
    sign = 1 if item.startswith("1") == (line.section == "charges") else -1
    row = BillRow(record.place, span, None, item, record.cells["name"], sign * line.amount())
    if source := _month_adjusted(record, span):
        yield replace(row, period=source, billed_in=month_of(span.first))
    elif by_day and (_is_by_day(line, by_day) or not row.billed):
        for heading, day in by_day.items():
            if record.cells[heading] or day == span.first:
                yield replace(row, period=Period(day, day), billed=sign * line.amount(heading))
    else:
        yield row


def _is_by_day(line: _Line, by_day: dict[str, date]) -> bool:
    """An item that is billed by the month has only its total."""
    return any(map(line.amount, by_day))


def _month_adjusted(record: Record, span: Period) -> Period | None:
    flag = record.cells["flag"].upper()
    if flag not in ("", "A"):
        raise TrueupError(f"{record.place}: the adjustment flag must be A or empty, not {shown(record.cells['flag'])}")
    if not record.cells["source"]:
        if flag:
            raise TrueupError(f"{record.place}: is marked A, but has no source billing period start")
        return None
    source = record.read("source", lambda text: read_month(text, record.day_first))
    if source.first > span.first:
        raise TrueupError(f"{record.place}: adjusts {source}, which is later than the bill")
    return source if source.last < span.first else None


def _wrong_sections(table: Table, lines: list[_Line]) -> Iterator[str]:
    for section in _SECTIONS:
        items = [line for line in lines if line.section == section and not line.total]
        totals = [line for line in lines if line.total == section and line.record.cells["amount"]]
        if not totals:
            yield f"{table.name}: has no Total {section.title()}, so it may have been cut short"
        for total in totals:
            if (stated := total.amount()) != (added := sum((line.amount() for line in items), ZERO)):
                yield f"{total.record.place}: Total {section.title()} is {stated:,}, but its rows add up to {added:,}"


def _wrong_days(lines: list[_Line], by_day: dict[str, date], span: Period) -> Iterator[str]:
    """Each day's figure is rounded by itself."""
    own = [line for line in lines if not line.total and not _month_adjusted(line.record, span)]
    for line in own:
        added = sum(map(line.amount, by_day), ZERO)
        if _is_by_day(line, by_day) and abs(added - line.amount()) > CENT * len(by_day) / 2:
            yield f"{line.record.place}: its total is {line.amount():,}, but its days add up to {added:,}"
    for total in (line for line in lines if line.total in _SECTIONS):
        items = [line for line in lines if line.section == total.total and not line.total]
        unadjusted = [line for line in own if line.section == total.total]
        for heading, day in by_day.items():
            stated = total.amount(heading)
            # An adjustment may or may not be counted on the day that it was made.
            sums = [sum((line.amount(heading) for line in among), ZERO) for among in (unadjusted, items)]
            if total.record.cells[heading] and all(abs(stated - each) > CENT * len(items) / 2 for each in sums):
                name = f"Total {total.total.title()} for {day}"
                yield f"{total.record.place}: {name} is {stated:,}, but its rows add up to {sums[0]:,}"


def _wrong_balances(lines: list[_Line]) -> Iterator[str]:
    """We do not know which way PJM signs a balance, so either is right."""
    totals = {line.total: line for line in lines if line.total and line.record.cells["amount"]}
    amounts = {name: line.amount() for name, line in totals.items()}
    for name, first, second, what in (
        ("net", "charges", "credits", "the net total is {:,}, but charges less credits is {:,}"),
        ("due", "net", "previous", "Total Due is {:,}, but the net total less the weekly bills is {:,}"),
    ):
        if {name, first} <= amounts.keys() and (second in amounts or second == "previous"):
            expected = amounts[first] - amounts.get(second, ZERO)
            if abs(amounts[name]) != abs(expected):
                yield f"{totals[name].record.place}: {what.format(amounts[name], expected)}"
