"""Our side of a reconciliation: the statements and postings that answer to a bill's rows."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from unicodedata import normalize

from backoffice.reconciling.mapping import Group
from backoffice.reconciling.pairs import Pair
from backoffice.reconciling.periods import Period, month_of, read_month
from backoffice.reconciling.rows import Bill, BillRow
from backoffice.results.wording import is_held
from models.errors import TrueupError
from models.outputs import DailyCredit, Posting


class Ours:
    """Our statements and postings for the days that the bill spans, and for the months that it adjusts."""

    def __init__(
        self, bill: Bill, statements: Iterable[DailyCredit], postings: Iterable[Posting], absent_is_zero: bool
    ) -> None:
        self._bill, self._absent_is_zero = bill, absent_is_zero
        units = {row.unit for row in (*bill.rows, *bill.adjustments) if row.unit} | {row.unit for row in bill.hourly}
        self._billed_units = set(map(_plain, [*units, *bill.unit_ids.values()]))
        self._monthly = all(row.period.first < row.period.last for row in bill.rows)
        self._span = {day for period in {bill.span or row.period for row in bill.rows} for day in period.days}
        if bill.span or not self._monthly:
            self._span = set((bill.span or Period(min(self._span), max(self._span))).days)
        is_as_billed = bool(bill.billed_in or bill.adjustments)
        changes = _changes(postings, are_needed=is_as_billed)
        self._postings = changes if is_as_billed else []
        self._adjusted = {row.period for row in bill.adjustments}
        self._since_close: defaultdict[tuple[str, date], list[Posting]] = defaultdict(list)
        for posting in changes:
            if posting.billing_month and posting.day in self._span and not self._is_billed_apart(posting):
                self._since_close[posting.resource, posting.day].append(posting)
        self._months = {str(row.billed_in or month_of(row.period.first)) for row in (*bill.rows, *bill.adjustments)}
        self._months |= {str(bill.billed_in)} if bill.billed_in else set()
        earlier = self._adjusted | {month_of(each.day) for each in self._postings if self._is_due(each)}
        wanted = self._span | {day for month in earlier for day in month.days}
        self._units: defaultdict[str, dict[date, DailyCredit]] = defaultdict(dict)
        self.outside = 0
        self.rules: dict[str, bool] = {}
        for each in statements:
            if each.day not in wanted:
                self.outside += 1
            elif self._units[each.resource].setdefault(each.day, each) is not each:
                raise TrueupError(f"the results have two statements for {each.resource} on {each.day}")
            elif not self.rules.get(each.rules):
                self.rules[each.rules] = any(segment.step1 is not None for segment in each.segments)

    def in_span(self) -> Iterator[DailyCredit]:
        return (each for days in self._units.values() for day, each in days.items() if day in self._span)

    def has_days_of(self, month: Period) -> bool:
        return any(day in days for days in self._units.values() for day in month.days)

    def _is_due(self, posting: Posting) -> bool:
        """Whether this bill should have it as an adjustment, though it may have no row for it."""
        is_apart = posting.day not in self._span or self._is_billed_apart(posting)
        return posting.billing_month in self._months and is_apart

    def _is_billed_apart(self, posting: Posting) -> bool:
        """Whether the bill's own rows for its day leave it out."""
        if not posting.billing_month or posting.day not in self._span:
            return False
        is_later = self._bill.billed_in is not None and posting.billing_month > str(self._bill.billed_in)
        return is_later or month_of(posting.day) in self._adjusted

    def pairs(self, group: Group, rows: list[BillRow]) -> Iterator[Pair]:
        """A group is compared as finely as its coarsest row allows."""
        by_unit = all(row.unit for row in rows) if rows else bool(self._billed_units)
        monthly = any(row.period.first < row.period.last for row in rows) if rows else self._monthly
        names = {unit: self.name_of(unit) for unit in {row.unit for row in rows} if unit}
        cells: dict[tuple[str | None, Period], tuple[list[BillRow], list[Posting]]] = {}

        def cell(unit: str | None, day: date) -> tuple[list[BillRow], list[Posting]]:
            period = (self._bill.span or month_of(day)) if monthly else Period(day, day)
            return cells.setdefault((unit if by_unit else None, period), ([], []))

        for row in rows:
            cell(row.unit and names[row.unit], row.period.first)[0].append(row)
        for statement in self.in_span():
            if statement.status != "final" or not group.lines.isdisjoint(statement.lines):
                cell(statement.resource, statement.day)
        for posting in self._postings:
            if posting.line in group.lines and self._is_billed_apart(posting):
                cell(posting.resource, posting.day)[1].append(posting)
        for (unit, period), (billed, later) in cells.items():
            yield replace(self.pair(unit, period, group, billed), postings=later)

    def adjustments(self, group: Group, rows: list[BillRow]) -> Iterator[Pair]:
        by_unit = all(row.unit for row in rows) if rows else bool(self._billed_units)
        postings = [each for each in self._postings if each.line in group.lines]
        cells: defaultdict[tuple[str | None, Period, Period | None], list[BillRow]] = defaultdict(list)
        for row in rows:
            cells[self.name_of(str(row.unit)) if by_unit else None, row.period, row.billed_in].append(row)
        for posting in filter(self._is_due, postings):
            unit = posting.resource if by_unit else None
            cells.setdefault((unit, month_of(posting.day), read_month(posting.billed_in)), [])
        for (unit, month, billed_in), billed in cells.items():
            changes = [each for each in postings if month_of(each.day) == month and unit in (None, each.resource)]
            yield replace(self.pair(unit, month, group, billed), billed_in=billed_in, postings=changes)

    def pair(self, unit: str | None, period: Period, group: Group, rows: list[BillRow]) -> Pair:
        # The account's units are those that it had at the time.
        among = self._span if period.first in self._span else period.days
        units = [self._units.get(unit, {})] if unit else [*self._units.values()]
        units = [days for days in units if unit or any(day in days for day in among)]
        statements = [days[day] for day in period.days for days in units if day in days]
        absent = len(units) * len(period.days) - len(statements)
        obstacle = self._obstacle(unit, statements)
        if lacks_days := bool(absent and not obstacle and not self._absent_is_zero):
            noun = "days" if unit else "unit-days"
            obstacle = f"we have only {len(statements):,} of {len(statements) + absent:,} {noun}"
        since_close = (posting for each in statements for posting in self._since_close[each.resource, each.day])
        own = [each for each in since_close if each.line in group.lines]
        return Pair(unit, period, group, rows, statements, obstacle, lacks_days, since_close=own)

    def name_of(self, unit: str) -> str:
        """A bill may write a name in other case or spacing, and we may know a unit by its id."""
        for written in (unit, self._bill.unit_ids.get(unit, unit)):
            if written in self._units:
                return written
            if len(alike := [name for name in self._units if _plain(name) == _plain(written)]) == 1:
                return alike[0]
        return unit

    def _obstacle(self, unit: str | None, statements: list[DailyCredit]) -> str:
        if not statements:
            return "we have no statement"
        if unit and _plain(unit) not in self._billed_units:
            return "the unit is not on the bill"
        if holds := [(each.resource, hold) for each in statements if is_held(each) for hold in each.holds]:
            resource, first = holds[0]
            more = f" and {len(holds) - 1:,} more" if len(holds) > 1 else ""
            return f"held: {'' if unit else f'{resource} '}{first.id}{more}"
        for status in ("incomplete", "open"):
            if unfinished := [each for each in statements if each.status == status]:
                if len(statements) == 1:
                    return status
                more = f" and {len(unfinished) - 1:,} more" if len(unfinished) > 1 else ""
                return f"{status}: {unfinished[0].resource} {unfinished[0].day}{more}"
        return ""


def _changes(postings: Iterable[Posting], are_needed: bool) -> list[Posting]:
    """An original posting that was made in time tells nothing that its statement does not."""
    try:
        return [each for each in postings if each.billing_month or each.kind == "adjustment"]
    except TrueupError:
        # For a bill by day they only add a note, and a folder with statements alone will do.
        if are_needed:
            raise
        return []


def _plain(name: str) -> str:
    return " ".join(normalize("NFKC", name).casefold().replace("_", " ").split()).rstrip(".")
