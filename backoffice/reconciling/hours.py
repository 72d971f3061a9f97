"""PJM's hourly costs and values beside those of our make-whole, and the hours in which they differ."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal

from backoffice.explaining.page import Page, usd
from backoffice.output.console import counted
from backoffice.output.tables import Row
from backoffice.reconciling.pjm_reports import BAL_VALUE, DA_OFFER, DA_VALUE, NO_LOAD, RT_OFFER
from backoffice.reconciling.rows import HourlyRow
from models.calendar import EASTERN, start_of
from models.money import TWELVE, ZERO, cents
from models.outputs import DailyCredit, IntervalCredit
from settlement.day import Day
from settlement.gaps import MissingFact

_LISTED = 40

UnitDay = tuple[str, date]
# By the hour's start.
Hourly = Mapping[datetime, Decimal]
# Gives the cost of the day-ahead awards behind some statements, which is not in the results.
AwardCosts = Callable[[list[DailyCredit]], Mapping[UnitDay, Hourly]]


@dataclass(frozen=True)
class Hour:
    unit: str
    day: date
    start: datetime
    label: str
    ours: Decimal
    theirs: Decimal
    note: str = ""

    @property
    def gap(self) -> Decimal:
        return self.ours - self.theirs

    @property
    def ending(self) -> str:
        start = self.start.astimezone(EASTERN)
        return f"{start.hour + 1:02}{'*' if start.fold else ''}"


@dataclass
class Hours:
    # Those in which either side has an amount.
    compared: list[Hour] = field(default_factory=list)
    # Whether the report has day-ahead costs, and we were given no way to ours.
    lacks_award_costs: bool = False

    def differences(self, tolerance: Decimal) -> list[Hour]:
        """The biggest first."""
        return sorted((hour for hour in self.compared if abs(hour.gap) > tolerance), key=lambda hour: -abs(hour.gap))


def award_costs(day: Day) -> Hourly:
    costs: defaultdict[datetime, Decimal] = defaultdict(Decimal)
    for window in (window for block in day.blocks for window in block.windows):
        hour = start_of(window.interval).replace(minute=0)
        with suppress(MissingFact):  # a final day lacks no offer that a rule uses
            costs[hour] += day.committed_offer(window).cost(window.da_mw) / TWELVE
    return costs


def our_hours(intervals: Iterable[IntervalCredit], days: Collection[UnitDay]) -> dict[UnitDay, dict[str, Hourly]]:
    found: defaultdict[UnitDay, defaultdict[str, defaultdict[datetime, Decimal]]]
    found = defaultdict(lambda: defaultdict(lambda: defaultdict(Decimal)))
    for each in intervals:
        if (each.resource, each.day) in days:
            ours, hour = found[each.resource, each.day], each.start.replace(minute=0)
            ours[DA_VALUE][hour] += each.da_mw * (each.da_lmp or ZERO) / TWELVE
            if each.step2_cost is not None and each.step2_revenue is not None:
                ours[RT_OFFER][hour] += each.step2_cost
                ours[BAL_VALUE][hour] += each.step2_revenue - (each.da_energy or ZERO)
    return {key: dict(labels) for key, labels in found.items()}


def compare_day(unit: str, rows: list[HourlyRow], ours: Mapping[str, Hourly], costs: Hourly | None) -> Iterator[Hour]:
    """`rows` are one unit's for one day. Those with one label, such as a day's two segments, are added up."""
    labels = {row.label for row in rows}
    theirs: defaultdict[tuple[datetime, str], Decimal] = defaultdict(Decimal)
    for row in rows:
        for start, amount in row.amounts.items():
            theirs[start, NO_LOAD.get(row.label, row.label)] += amount
    without_no_load = {offer for no_load, offer in NO_LOAD.items() if no_load not in labels}
    for (start, label), amount in sorted(theirs.items()):
        hourly = costs if label == DA_OFFER else ours.get(label, {})
        if label in labels and hourly is not None and ((our := cents(hourly.get(start, ZERO))) or amount):
            note = "ours includes any no-load, for which the report has no row" if label in without_no_load else ""
            yield Hour(unit, rows[0].day, start, label, our, cents(amount), note)


def hour_rows(hours: Hours, tolerance: Decimal) -> list[Row]:
    rows: list[Row] = []
    for each in hours.differences(tolerance):
        when = f"{each.day} HE {each.ending}"
        rows.append(["hour_differs", each.unit, when, each.label, "", each.ours, each.theirs, each.gap, each.note])
    if hours.lacks_award_costs:
        rows.append(["not_compared", "", "", DA_OFFER, "", None, None, None, "needs --log"])
    return rows


def report_hours(hours: Hours, tolerance: Decimal, page: Page) -> None:
    if not (differences := hours.differences(tolerance)):
        return
    listed = differences[:_LISTED]
    page.heading("Hours that differ")
    page.table(
        ["unit", "day", "HE", "label", ">ours", ">theirs", ">gap"],
        [[each.unit, str(each.day), each.ending, each.label, each.ours, each.theirs, each.gap] for each in listed],
    )
    page.points(dict.fromkeys(f"{each.label}: {each.note}." for each in listed if each.note))
    page.say(
        f"There are {len(differences) - _LISTED:,} more: --out lists all." if len(differences) > _LISTED else "",
        "These are the costs and values behind a credit, so a gap is not itself money owed. A higher cost or a lower "
        "value raises the credit. `trueup explain --interval` shows how ours came about.",
    )


def summary_of_hours(hours: Hours, tolerance: Decimal) -> str:
    differing = counted(len(hours.differences(tolerance)), "difference")
    lacking = f" {DA_OFFER} is not compared: ours is not in the results, so give their inputs as --log."
    compared = f"Compared {counted(len(hours.compared), 'hourly amount')}: {differing} above {usd(tolerance)}."
    return compared + lacking * hours.lacks_award_costs
