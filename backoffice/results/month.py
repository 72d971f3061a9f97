"""A month's statement: the postings billed in it by unit and billing line item, and the days that it lacks."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from backoffice.output.tables import Row, Sheet
from backoffice.results.wording import why_not_final
from models.calendar import day_text, days_of_month
from models.errors import TrueupError
from models.money import ZERO, cents
from models.outputs import DailyCredit, Posting, Rejected
from settlement.credits import LINES
from settlement.gaps import spans

COLUMNS = ("row", "resource", "month", "item", "name", "lines", "amount", "day", "note")
OPEN = "no day_close yet"
EXCLUSION_TITLES = {
    "held": "Held, and not billed",
    "incomplete": "Incomplete, and not billed",
    "not_posted": "Final, but not all of their postings are in these results",
    "billed_later": "Posted after the month was closed, and not in its total",
    "open": "Open, and not billed",
    "absent": "No statement, and so not billed",
    "earlier": "Days of earlier months that are held or incomplete, and may yet bring adjustments",
}
# The kinds of Exclusion that need attention.
_TROUBLE = ("held", "incomplete", "not_posted")

# PJM's items for each of our lines.
ItemsOfLines = Mapping[str, Iterable[str]]


class NothingInMonth(TrueupError):
    pass


class Item(NamedTuple):
    resource: str
    # Of the days that it is for.
    month: str
    # PJM's numbers. Empty for a line that has none.
    item: str
    name: str
    lines: tuple[str, ...]
    amount: Decimal


class Exclusion(NamedTuple):
    """A day whose money is not, or not all, in the month's total."""

    # One of EXCLUSION_TITLES.
    kind: str
    # Empty for days that every unit lacks.
    resource: str
    day: date
    note: str


@dataclass(frozen=True)
class MonthStatement:
    month: str
    items: list[Item]
    # For the days of earlier months, which were closed.
    adjustments: list[Item]
    exclusions: list[Exclusion]
    # The rulebooks of the latest statements behind it.
    rules: tuple[str, ...] = ()
    # Whether any of those statements has changed since the month's close.
    has_moved_on: bool = False
    # How many refusals stand that are for this month, or whose day cannot be read. Some hold no day.
    refusals: int = 0

    @property
    def rules_note(self) -> str:
        """A posting does not name its rulebook, so that of a day which was settled again is not known."""
        names = " and ".join(self.rules)
        if names and self.has_moved_on:
            return f"The days are now settled under {names}. Some changed after the close: the total is as billed then."
        return names and f"The days are settled under {names}."

    @property
    def total(self) -> Decimal:
        return sum_of([*self.items, *self.adjustments])

    @property
    def needs_attention(self) -> bool:
        return any(each.kind in _TROUBLE for each in self.exclusions)

    def by_resource(self) -> list[list[Item]]:
        return [list(items) for _, items in groupby(self.items, lambda item: item.resource)]

    def sheet(self) -> Sheet:
        def row(kind: str, item: Item) -> Row:
            return kind, item.resource, item.month, item.item, item.name, " ".join(item.lines), item.amount, None, None

        def total(kind: str, items: list[Item], resource: str | None = None, month: str | None = None) -> Row:
            return kind, resource, month, None, None, None, sum_of(items), None, None

        sections: list[list[Row]] = [
            [*(row("item", each) for each in items), total("resource_total", items, items[0].resource, self.month)]
            for items in self.by_resource()
        ]
        sections += [
            [total("month_total", self.items, month=self.month)],
            [*(row("adjustment", each) for each in self.adjustments), total("adjustments_total", self.adjustments)],
            [total("total", [*self.items, *self.adjustments], month=self.month)],
            [
                (kind, resource, self.month, None, None, None, None, day.isoformat(), note)
                for kind, resource, day, note in self.exclusions
            ],
        ]
        totals = "resource_total", "month_total", "adjustments_total", "total"
        return Sheet(COLUMNS, sections, kinds={"amount": Decimal}, name="Statement", dates=["day"], totals=totals)


def sum_of(items: Iterable[Item]) -> Decimal:
    return cents(sum((item.amount for item in items), ZERO))


def month_statement(
    month: str,
    statements: Iterable[DailyCredit],
    postings: Iterable[Posting],
    mapping: ItemsOfLines | None = None,
    refusals: Iterable[Rejected] = (),
) -> MonthStatement:
    """The postings must be without repeats."""
    billed: list[Posting] = []
    of_day: defaultdict[tuple[str, date], list[Posting]] = defaultdict(list)
    months, moved_on = set(), set()
    for posting in postings:
        months.add(posting.billed_in)
        if posting.billed_in == month:
            billed.append(posting)
        elif posting.billing_month and posting.billing_month > month:
            moved_on.add((posting.resource, posting.day))
        if f"{posting.day:%Y-%m}" == month:
            of_day[posting.resource, posting.day].append(posting)
    exclusions = [each for own in of_day.values() for each in _billed_later(own)]
    adjusted, rules = {(each.resource, each.day) for each in billed}, set()
    days: defaultdict[str, set[int]] = defaultdict(set)
    for statement in statements:
        key = statement.resource, statement.day
        months.add(its_month := f"{statement.day:%Y-%m}")
        days[statement.resource].add(statement.day.toordinal())
        if its_month == month or key in adjusted:
            rules.add(statement.rules)
        if its_month == month:
            exclusions += _not_billed(statement, of_day.get(key, []))
        elif its_month < month and statement.status == "incomplete":
            exclusions.append(Exclusion("earlier", *key, why_not_final(statement)))
    exclusions += _absent(month, days)
    if month not in months and not of_day:
        span = " to ".join(sorted({min(months), max(months)})) if months else "no month"
        raise NothingInMonth(f"there is no day or posting in {month}: these results cover {span}")
    items = _items(billed, mapping)
    return MonthStatement(
        month,
        [each for each in items if each.month == month],
        sorted((each for each in items if each.month != month), key=lambda each: each.month),
        sorted(exclusions, key=lambda each: (each.kind not in _TROUBLE, each)),
        tuple(sorted(rules)),
        not moved_on.isdisjoint(adjusted),
        sum(each.stands is not False and (not each.day or f"{each.day:%Y-%m}" == month) for each in refusals),
    )


def _items(postings: list[Posting], mapping: ItemsOfLines | None) -> list[Item]:
    found: defaultdict[tuple[str, str, str, str], list[Posting]] = defaultdict(list)
    billing_items = {line: _billing_item(line, mapping) for line in {each.line for each in postings}}
    for posting in postings:
        found[posting.resource, f"{posting.day:%Y-%m}", *billing_items[posting.line]].append(posting)
    items = (Item(*key, tuple(sorted({each.line for each in own})), _sum(own)) for key, own in found.items())
    return sorted(items, key=lambda each: (each.resource, each.month, not each.item, each.item, each.name))


def _billing_item(name: str, mapping: ItemsOfLines | None) -> tuple[str, str]:
    """A line that PJM spreads over several items has all their numbers, and its own title."""
    if (line := LINES.get(name)) is None:
        return "", name
    items = sorted(line.items if mapping is None else mapping.get(name, ()))
    if len(items) != 1:
        return "+".join(items), line.title
    return items[0], next((each.items[items[0]] for each in LINES.values() if items[0] in each.items), "")


def _sum(postings: Iterable[Posting]) -> Decimal:
    return cents(sum((posting.amount for posting in postings), ZERO))


def _absent(month: str, days: Mapping[str, set[int]]) -> Iterator[Exclusion]:
    """A day whose files were never added has no statement to be held. One for each stretch of such days."""
    whole = set(days_of_month(month))
    nobodys = whole.difference(*days.values())
    lacking = {"": nobodys}
    for resource, own in days.items():
        # Not a unit that was gone before the month's eve, or that begins in a later month.
        if min(own) <= max(whole) and max(own) >= min(whole) - 1:
            lacking[resource] = whole - own - nobodys
    for resource, absent in lacking.items():
        for span in spans(absent):
            note = f"no data up to {day_text(span[-1])}" if len(span) > 1 else "no data"
            yield Exclusion("absent", resource, date.fromordinal(span[0]), note)


def _billed_later(postings: list[Posting]) -> Iterator[Exclusion]:
    for month in sorted({each.billing_month for each in postings if each.billing_month}):
        amount = _sum(each for each in postings if each.billing_month == month)
        yield Exclusion("billed_later", postings[0].resource, postings[0].day, f"{amount:,.2f} is billed in {month}")


def _not_billed(statement: DailyCredit, postings: list[Posting]) -> Iterator[Exclusion]:
    resource, day, posted = statement.resource, statement.day, _sum(postings)
    if statement.status == "final":
        # A correction may move money between lines, and leave the total.
        lines = sorted({*statement.lines, *(each.line for each in postings)})
        wrong = [n for n in lines if _sum(e for e in postings if e.line == n) != statement.lines.get(n, ZERO)]
        if posted != statement.total:
            note = f"its statement is for {statement.total:,.2f}, and these results have postings for {posted:,.2f}"
            yield Exclusion("not_posted", resource, day, note)
        elif wrong:
            yield Exclusion("not_posted", resource, day, f"its postings differ from it in {', '.join(wrong)}")
        return
    if statement.status == "open":
        kind, note = "open", OPEN
    else:
        kind, note = "held" if statement.holds else "incomplete", why_not_final(statement).removeprefix("held: ")
    stands = f"; the {posted:,.2f} that was posted while it was final stands" if postings else ""
    yield Exclusion(kind, resource, day, note.removesuffix(".") + stands)
