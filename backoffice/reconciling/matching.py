"""Setting each of the bill's amounts beside ours, for the same units and days."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from unicodedata import normalize

from backoffice.reconciling.bill import BillRow
from backoffice.reconciling.mapping import Group, groups_for
from backoffice.reconciling.periods import Period, month_of
from backoffice.results.wording import is_held
from models.errors import TrueupError
from models.money import ZERO, cents
from models.outputs import DailyCredit


@dataclass
class Pair:
    """One group, for one unit or the whole account (None), over one day or month."""

    unit: str | None
    period: Period
    group: Group
    rows: list[BillRow]
    statements: list[DailyCredit]
    # Why the two cannot be compared, if they cannot.
    obstacle: str
    # Whether that is only that we have no statement for some of the days.
    lacks_days: bool = False

    def our_lines(self) -> dict[str, Decimal]:
        sums: defaultdict[str, Decimal] = defaultdict(Decimal)
        for statement in self.statements:
            for line in self.group.lines.intersection(statement.lines):
                sums[line] += statement.lines[line]
        return dict(sorted(sums.items()))

    @property
    def ours(self) -> Decimal:
        return cents(sum(self.our_lines().values(), ZERO))

    @property
    def theirs(self) -> Decimal:
        return cents(sum((row.paid for row in self.rows), ZERO))

    @property
    def gap(self) -> Decimal:
        """Positive where the bill pays less than we expect."""
        return self.ours - self.theirs

    @property
    def items(self) -> str:
        return "+".join(sorted({row.item for row in self.rows} & self.group.items or self.group.items))

    @property
    def lines(self) -> str:
        named = self.group.lines.intersection(row.item for row in self.rows)
        return "+".join(sorted({*self.our_lines(), *named} or self.group.lines))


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
    """`items` are the items and lines to compare. By default they are those that the bill lists."""
    found = Reconciliation()
    ours = _Ours(rows, absent_is_zero)
    for statement in statements:
        if not ours.add(statement):
            found.outside += 1
        elif not found.rules.get(statement.rules):
            found.rules[statement.rules] = any(segment.step1 is not None for segment in statement.segments)
    listed = {row.item for row in rows}
    groups = groups_for(mapping, listed)
    modelled = {name for group in groups for name in group.items | group.lines}
    found.not_modelled = [row for row in rows if row.item not in modelled]
    if unknown := set(items) - modelled - {name for group in mapping for name in group.items}:
        raise TrueupError(f"--items: the mapping has no item {min(unknown)}")
    chosen = {*items, *(line for group in mapping if not group.items.isdisjoint(items) for line in group.lines)}
    for group in groups:
        names = group.items | group.lines
        for pair in ours.pairs(group, [row for row in rows if row.item in names]):
            if names.isdisjoint(chosen or listed):
                found.left_out.append(pair)
            else:
                (found.not_compared if pair.obstacle else found.compared).append(pair)
    for pairs in (found.compared, found.not_compared):
        pairs.sort(key=lambda pair: (pair.period, pair.unit or "", pair.items, pair.lines))
    return found


class _Ours:
    """Our statements for the days that the bill spans."""

    def __init__(self, rows: list[BillRow], absent_is_zero: bool) -> None:
        self._absent_is_zero = absent_is_zero
        self._billed_units = {_plain(row.unit) for row in rows if row.unit}
        self._monthly = all(row.period.first < row.period.last for row in rows)
        self._span = {day for period in {row.period for row in rows} for day in period.days}
        if not self._monthly:
            self._span = set(Period(min(self._span), max(self._span)).days)
        self._units: defaultdict[str, dict[date, DailyCredit]] = defaultdict(dict)

    def add(self, statement: DailyCredit) -> bool:
        if statement.day not in self._span:
            return False
        if self._units[statement.resource].setdefault(statement.day, statement) is not statement:
            raise TrueupError(f"the results have two statements for {statement.resource} on {statement.day}")
        return True

    def pairs(self, group: Group, rows: list[BillRow]) -> Iterator[Pair]:
        """A group is compared as finely as its coarsest row allows."""
        by_unit = all(row.unit for row in rows) if rows else bool(self._billed_units)
        monthly = any(row.period.first < row.period.last for row in rows) if rows else self._monthly
        names = {unit: self._our_name(unit) for unit in {row.unit for row in rows} if unit}
        cells: dict[tuple[str | None, Period], list[BillRow]] = {}

        def cell(unit: str | None, day: date) -> list[BillRow]:
            return cells.setdefault((unit if by_unit else None, month_of(day) if monthly else Period(day, day)), [])

        for row in rows:
            cell(row.unit and names[row.unit], row.period.first).append(row)
        for resource, days in self._units.items():
            for day, statement in days.items():
                if statement.status != "final" or not group.lines.isdisjoint(statement.lines):
                    cell(resource, day)
        for (unit, period), billed in cells.items():
            units = [self._units.get(unit, {})] if unit else list(self._units.values())
            statements = [days[day] for day in period.days for days in units if day in days]
            absent = len(units) * len(period.days) - len(statements)
            obstacle = self._obstacle(unit, statements)
            if lacks_days := bool(absent and not obstacle and not self._absent_is_zero):
                noun = "days" if unit else "unit-days"
                obstacle = f"we have only {len(statements):,} of {len(statements) + absent:,} {noun}"
            yield Pair(unit, period, group, billed, statements, obstacle, lacks_days)

    def _our_name(self, unit: str) -> str:
        """A bill may write a name in other case or spacing."""
        if unit in self._units:
            return unit
        alike = [name for name in self._units if _plain(name) == _plain(unit)]
        return alike[0] if len(alike) == 1 else unit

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


def _plain(name: str) -> str:
    return " ".join(normalize("NFKC", name).casefold().replace("_", " ").split()).rstrip(".")
