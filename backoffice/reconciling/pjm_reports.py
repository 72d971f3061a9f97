"""PJM's reports by unit: the Generator Credit Summary, and the Operating Reserve Generator Credit Details."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal

from backoffice.output.console import warn
from backoffice.reconciling.mapping import item_number
from backoffice.reconciling.periods import Period
from backoffice.reconciling.pjm_titles import span_of, title_dates, titles_of
from backoffice.reconciling.rows import Bill, BillRow, HourlyRow, warn_of_repeats
from backoffice.tabular.dates import Written, date_order, read_written
from backoffice.tabular.eastern_time import Clock, NoSuchTime
from backoffice.tabular.header import Table, column_names
from backoffice.tabular.locale_detection import check_not_swapped
from backoffice.tabular.records import Columns, Record, check_size, table_records
from backoffice.tabular.unread import Unread
from models.errors import TrueupError
from models.fields import shown
from models.money import CENT, ZERO

_HEADINGS = {
    "day": "date day ept_date operating_day operating_date",
    "unit": "unit_name unit resource resource_name",
    "unit_id": "unit_id resource_id",
    "share": "unit_ownership_share ownership_share",
    "label": "data_label label",
    "total": "total total_credit total_credits daily_total",
    "customer_id": "customer_id",
    "customer_code": "customer_code",
    "version": "version",
}
_OUR_NAMES = {heading: name for name, headings in _HEADINGS.items() for heading in headings.split()}
_DAY_AHEAD, _RESERVE = "(da|day_ahead|dayahead)_", "(operating|oper|op)_?res(erves?)?"
_LOST = "(lost_opportunity(_cost)?|loc)"
# Of these, only the amounts that are not zero are worth listing.
_NOT_MODELLED = {
    f"{_DAY_AHEAD}scheduling_reserve": "2365",
    "synch?(ronous)?_condensing": "2377",
    "black_start(_service)?": "2380",
}
# The item of a credit's column: the first whose pattern fits the heading, less its last word, `Credit`.
_CREDITS = {
    f"{_DAY_AHEAD}{_RESERVE}(_generator)?": "2370",
    f"bal(ancing)?_{_RESERVE}(_generator|_local_constraint|_startup_cancellation)?": "2375",
    f"((bal(ancing)?_)?{_RESERVE}_)?{_LOST}": "2375",
    f"reactive(_services?)?(_generator|_condensing|_{_LOST})?": "2378",
    f"regulation(_{_LOST})?": "2340",
    f"{_DAY_AHEAD}synch?(ronized)?_reserve": "2366",
    f"bal(ancing)?_synch?(ronized)?_reserve(_{_LOST})?": "2360",
    **_NOT_MODELLED,
}
_HOUR = re.compile(r"(?:ept[ _]*)?(?:he|hour[ _]*ending)[ _]*(\d\d?)[ _]*(\*|x|dst)?", re.IGNORECASE | re.ASCII)
# What we hold ours against. Our costs include no-load, which PJM gives on a row of its own.
DA_OFFER, DA_VALUE, RT_OFFER, BAL_VALUE = "DA Energy Offer", "DA Value", "RT Energy Offer", "Bal Value"
NO_LOAD = {"DA No-Load Cost": DA_OFFER, "RT No-Load Cost": RT_OFFER}
_LABELS = {
    "da_energy_offer": DA_OFFER,
    "da_value": DA_VALUE,
    "rt_energy_offer": RT_OFFER,
    "bal_value": BAL_VALUE,
    "balancing_value": BAL_VALUE,
    **{f"{market}_no_load{end}": f"{market.upper()} No-Load Cost" for market in ("da", "rt") for end in ("", "_cost")},
}


def is_summary(table: Table) -> bool:
    return _is_by_unit(table) and not {"2370", "2375"}.isdisjoint(_credits(table).values())


def is_details(table: Table) -> bool:
    return _is_by_unit(table) and "label" in map(_OUR_NAMES.get, table.columns) and bool(_hours(table))


def _is_by_unit(table: Table) -> bool:
    names = set(map(_OUR_NAMES.get, table.columns))
    return "day" in names and not names.isdisjoint(("unit", "unit_id"))


def _credits(table: Table) -> dict[str, str]:
    """The item of each heading that names one."""
    items = {}
    for heading, column in zip(table.headings, table.columns, strict=True):
        name = re.sub("(_credits?)?(_usd)?$", "", column, count=1)
        known = (item for pattern, item in _CREDITS.items() if re.fullmatch(pattern, name))
        if item := item_number(heading) or next(known, None):
            items[heading] = item
    return items


def _hours(table: Table) -> dict[str, tuple[int, bool]]:
    """The hour ending of each heading that is one, and whether it is the repeated one."""
    return {each: (int(found[1]), bool(found[2])) for each in table.headings if (found := _HOUR.fullmatch(each))}


class _Report:
    """Its rows for a unit and day. A column of `figures` is named by its heading."""

    def __init__(
        self, table: Table, figures: list[str], month: Period | None, day_first: bool | None, unread: Unread
    ) -> None:
        check_size([table])
        pairs = zip(table.headings, table.columns, strict=True)
        names = [each if each in figures else _OUR_NAMES.get(name, name) for each, name in pairs]
        table = replace(table, columns=names)
        titles = titles_of(table)
        columns = Columns(["day"], [*_HEADINGS, *figures], [*figures, "total"], ["day"], from_pjm=True)
        records = table_records(table, columns, day_first, title_dates(table))
        # Downloads that were joined end to end have title rows between them.
        records = [each for each in records if not any(cell.endswith(":") for cell in each.cells.values())]
        self.totals = [each for each in records if _is_total(each)]
        self.records = [each for each in records if not _is_total(each)]
        if not self.records:
            raise TrueupError(f"{table.name}: has no amounts below its header")
        written = {record.cells["day"] for record in self.records}
        check_not_swapped(table, written)
        written |= {titles[name][1] for name in ("start", "end") if name in titles}
        check_not_swapped(table, written)
        _check_not_a_day_a_month(table, written)
        days = [record.day("day") for record in self.records]
        for record, day in zip(self.records, days, strict=True):
            if month and not month.first <= day <= month.last:
                raise TrueupError(f"{record.place}: is for {day}, but --month is {month}")
        self._cut_short = []
        if stated := span_of(titles, self.records[0].day_first):
            if any("end of report" in map(str.lower, cells) for _, cells in table.grid.rows()):
                days += stated
            else:
                self._cut_short = [f"{table.name}: has no End of Report, so it may have been cut short"]
        self._span = Period(min(days), max(days))
        self._unit_ids = {_unit(each): each.name("unit_id") for each in self.records if each.cells.get("unit_id")}
        unread.report_columns(table, [*_HEADINGS, *figures])
        self._warn_of_shares()
        copies = Counter(tuple(each.cells.values()) for each in self.records if any(map(each.cells.get, figures)))
        if repeats := [each for each in self.records if copies[tuple(each.cells.values())] > 1]:
            warn_of_repeats([each.place for each in repeats])

    def bill(self, wrong_totals: list[str]) -> Bill:
        """As yet with no amounts."""
        return Bill([], 0, span=self._span, wrong_totals=(*self._cut_short, *wrong_totals), unit_ids=self._unit_ids)

    def _warn_of_shares(self) -> None:
        for unit, record in {_unit(each): each for each in self.records if each.cells.get("share")}.items():
            if not re.fullmatch(r"1(00)?([.,]0*)? ?%?", share := record.cells["share"]):
                warn(
                    f"{record.place}: your share of {unit} is {shown(share)}. PJM's amounts may be for that share, "
                    "and ours are for all the MW in your inputs"
                )


def _check_not_a_day_a_month(table: Table, written: set[str]) -> None:
    """Swapped, the days up to 12 of one month become one day of several months. No daily report has only those."""
    if any(map(date_order, written)):
        return
    with suppress(ValueError):
        days = sorted({read_written(text, False).day for text in written})
        if len(days) > 1 and len({(day.year, day.day) for day in days}) == 1 and days[0].day <= 12:
            raise TrueupError(
                f"{table.name}: a spreadsheet seems to have swapped the day and the month, since it has one day in "
                f"each month ({days[0]}, {days[1]}); give the file as it was downloaded"
            )


def _is_total(record: Record) -> bool:
    labels = [record.cells.get(name, "") for name in ("customer_id", "customer_code", "day", "unit_id", "unit")]
    return any(re.fullmatch(r"(grand |sub-?)?totals?:?", label, re.IGNORECASE) for label in labels)


def _unit(record: Record) -> str:
    if column := next((name for name in ("unit", "unit_id") if record.cells.get(name)), None):
        return record.name(column)
    raise TrueupError(f"{record.place}: has no unit; fill it in")


def _amount(record: Record, column: str) -> Decimal:
    """PJM leaves a cell empty where there is nothing."""
    return record.figure(column) if record.cells[column] or record.too_long else ZERO


def _wrong_total(record: Record, columns: list[str], what: str) -> Iterator[str]:
    """Each figure is rounded by itself."""
    if record.cells.get("total"):
        stated, added = record.figure("total"), sum((_amount(record, each) for each in columns), ZERO)
        if abs(stated - added) > CENT * len(columns) / 2:
            yield f"{record.place}: its total is {stated:,}, but its {what} add up to {added:,}"


def read_summary(table: Table, month: Period | None, day_first: bool | None, unread: Unread) -> Bill:
    items = {heading: item for heading, item in _credits(table).items() if not unread.is_ignored(heading)}
    report = _Report(table, list(items), month, day_first, unread)
    rows = [
        BillRow(each.place, Period(each.day("day"), each.day("day")), _unit(each), item, name, _amount(each, name))
        for each in report.records
        for name, item in items.items()
    ]
    rows = [row for row in rows if row.billed or row.item not in _NOT_MODELLED.values()]
    wrong = []
    if len(_credits(table)) == len(items) and not unread.problems:
        wrong += [text for each in report.records for text in _wrong_total(each, list(items), "credits")]
    known = {name: {each.cells.get(name) for each in report.records} for name in ("day", "unit")}
    for total in report.totals:
        of = {name: total.cells.get(name) for name in known if total.cells.get(name) in known[name]}
        under = [each for each in report.records if all(each.cells.get(name) == of[name] for name in of)]
        for name in filter(total.cells.get, items):
            if (stated := total.figure(name)) != (added := sum((_amount(each, name) for each in under), ZERO)):
                wrong.append(f"{total.place}: the total of {name} is {stated:,}, but its rows add up to {added:,}")
    return replace(report.bill(wrong), rows=rows)


def read_details(table: Table, month: Period | None, day_first: bool | None, unread: Unread) -> Bill:
    hours = _hours(table)
    for heading, (hour, _) in hours.items():
        if not 1 <= hour <= 24:
            raise TrueupError(f"{table.name}: {shown(heading)}: label the hours 01, 02, 02*, 03 to 24, as PJM does")
    report = _Report(table, list(hours), month, day_first, unread)
    rows: list[HourlyRow] = []
    wrong: list[str] = []
    others: dict[str, None] = {}
    for record in report.records:
        if label := _LABELS.get(column_names([record.read("label", str)])[0]):
            rows.append(HourlyRow(_unit(record), record.day("day"), label, _by_hour(record, hours)))
            wrong += _wrong_total(record, list(hours), "hours")
        elif not unread.is_ignored(record.cells["label"]):
            others[record.cells["label"]] = None
    if not rows:
        raise TrueupError(f"{table.name}: has no row labelled {DA_OFFER}, {DA_VALUE}, {RT_OFFER} or {BAL_VALUE}")
    if others:
        warn(f"{table.name}: labels not compared: {', '.join(map(shown, list(others)[:20]))}")
    return replace(report.bill(wrong), hourly=rows, total_rows=len(report.totals))


def _by_hour(record: Record, hours: dict[str, tuple[int, bool]]) -> dict[datetime, Decimal]:
    day, amounts = record.day("day"), {}
    clock = Clock(utc=False, times=[Written(day, starred=True)])
    for heading, (hour, repeated) in hours.items():
        amount = _amount(record, heading)
        try:
            amounts[clock.moment(Written(day, timedelta(hours=hour), starred=repeated), 60)] = amount
        except NoSuchTime as error:
            if amount:
                raise TrueupError(f"{record.place}: {heading}: has an amount, but {error}") from None
    return amounts
