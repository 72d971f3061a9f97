"""Setting each of the bill's amounts beside ours, for the same units and days."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal

from backoffice.output.console import warn
from backoffice.reconciling.hours import AwardCosts, Hours, UnitDay, compare_day, our_hours
from backoffice.reconciling.mapping import Group, groups_for
from backoffice.reconciling.ours import Ours
from backoffice.reconciling.pairs import Pair as Pair
from backoffice.reconciling.periods import Period
from backoffice.reconciling.pjm_reports import DA_OFFER
from backoffice.reconciling.rows import Bill, BillRow, HourlyRow
from models.errors import TrueupError
from models.outputs import DailyCredit, IntervalCredit, Posting

_NO_GROUP = Group(frozenset(), frozenset())
_MAKE_WHOLE = frozenset({"da_operating_reserve", "balancing_operating_reserve"})


@dataclass
class Reconciliation:
    compared: list[Pair] = field(default_factory=list)
    not_compared: list[Pair] = field(default_factory=list)
    not_modelled: list[BillRow] = field(default_factory=list)
    # Our resource-days that the bill does not span.
    outside: int = 0
    # Our amounts under items that were not chosen, or that the bill does not list at all.
    left_out: list[Pair] = field(default_factory=list)
    # The name of each rulebook behind our side, and whether its statements show the two-step method.
    rules: dict[str, bool] = field(default_factory=dict)
    # Only for the details report.
    hours: Hours | None = None

    @property
    def count(self) -> int:
        return len(self.hours.compared if self.hours else self.compared)

    def agrees(self, tolerance: Decimal) -> bool:
        hours = self.hours and self.hours.differences(tolerance)
        return not (self.differences(tolerance) or self.not_compared or hours)

    def differences(self, tolerance: Decimal) -> list[Pair]:
        """The biggest first."""
        return sorted((pair for pair in self.compared if abs(pair.gap) > tolerance), key=lambda pair: -abs(pair.gap))


def reconcile(
    statements: Iterable[DailyCredit],
    rows: list[BillRow],
    mapping: list[Group],
    absent_is_zero: bool,
    items: Collection[str] = (),
) -> Reconciliation:
    return match_bill(statements, (), Bill(rows, 0), mapping, absent_is_zero, items)


def match_bill(
    statements: Iterable[DailyCredit],
    postings: Iterable[Posting],
    bill: Bill,
    mapping: list[Group],
    absent_is_zero: bool,
    items: Collection[str] = (),
) -> Reconciliation:
    """`items` are the items and lines to compare. By default, those that the bill lists, or all if it is whole."""
    ours = Ours(bill, statements, postings, absent_is_zero)
    found = Reconciliation(outside=ours.outside, rules=ours.rules)
    adjustments = list(_adjustments_to_compare(bill, ours))
    listed, adjusted = ({row.item for row in rows} for rows in (bill.rows, adjustments))
    groups = groups_for(mapping, listed | adjusted)
    modelled = {name for group in groups for name in group.items | group.lines}
    found.not_modelled = [row for row in (*bill.rows, *adjustments) if row.item not in modelled]
    if unknown := set(items) - modelled - {name for group in mapping for name in group.items}:
        raise TrueupError(f"--items: the mapping has no item {min(unknown)}")
    chosen = {*items, *(line for group in mapping if not group.items.isdisjoint(items) for line in group.lines)}
    if bill.is_whole:
        listed |= {item for group in groups for item in group.items}
    for group in groups:
        names = group.items | group.lines
        own, earlier = ([row for row in rows if row.item in names] for rows in (bill.rows, adjustments))
        for pair in (*ours.pairs(group, own), *ours.adjustments(group, earlier)):
            if names.isdisjoint(chosen or (listed | adjusted if pair.billed_in else listed)):
                found.left_out.append(pair)
            else:
                (found.not_compared if pair.obstacle else found.compared).append(pair)
    for pairs in (found.compared, found.not_compared):
        pairs.sort(key=lambda pair: (pair.period, pair.unit or "", pair.items, pair.lines))
    return found


def _adjustments_to_compare(bill: Bill, ours: Ours) -> Iterator[BillRow]:
    for row in bill.adjustments:
        if bill.from_pjm or ours.has_days_of(row.period):
            yield row
        else:
            warn(f"{row.place}: adjusts {row.period}, of which we have no day, so its {row.billed:,} is left out")


def match_hours(
    statements: Iterable[DailyCredit], intervals: Iterable[IntervalCredit], bill: Bill, award_costs: AwardCosts | None
) -> Reconciliation:
    """For the details report."""
    ours, hours = Ours(bill, statements, (), absent_is_zero=False), Hours()
    found = Reconciliation(outside=ours.outside, rules=ours.rules, hours=hours)
    rows: defaultdict[UnitDay, list[HourlyRow]] = defaultdict(list)
    for row in bill.hourly:
        rows[ours.name_of(row.unit), row.day].append(row)
    days = {(unit, day): ours.pair(unit, Period(day, day), _NO_GROUP, []) for unit, day in rows}
    hourly = our_hours(intervals, {key for key, pair in days.items() if not pair.obstacle})
    with_costs = [days[key].statements[0] for key in hourly if any(row.label == DA_OFFER for row in rows[key])]
    costs = award_costs(with_costs) if award_costs and with_costs else {}
    hours.lacks_award_costs = bool(with_costs) and not award_costs
    for key, pair in sorted(days.items()):
        if key in hourly:
            hours.compared += compare_day(key[0], rows[key], hourly[key], costs.get(key))
        else:
            found.not_compared.append(replace(pair, obstacle=pair.obstacle or "the results have no intervals"))
    for each in ours.in_span():
        if (each.resource, each.day) not in rows and not _MAKE_WHOLE.isdisjoint(each.lines):
            period, why = Period(each.day, each.day), "the report has no rows for it"
            found.not_compared.append(Pair(each.resource, period, _NO_GROUP, [], [each], why))
    return found
