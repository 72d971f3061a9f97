"""A month's statement: the postings billed in it by unit and billing line item, and the days that it lacks."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from backoffice.output.tables import Row, Sheet
from backoffice.results.wording import why_not_final
from models.errors import TrueupError
from models.money import ZERO, cents
from models.outputs import DailyCredit, Posting
from settlement.credits import LINES

COLUMNS = ("row", "resource", "month", "item", "name", "lines", "amount", "day", "note")
OPEN = "no day_close yet"
EXCLUSION_TITLES = {
    "held": "Held, and not billed",
    "incomplete": "Incomplete, and not billed",
    "not_posted": "Final, but not all of their postings are in these results",
    "billed_later": "Posted after the month was closed, and not in its total",
    "open": "Open, and not billed",
}
# The kinds of Exclusion that need attention.
_TROUBLE = ("held", "incomplete", "not_posted")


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
    """A day of the month whose money is not, or not all, in the month's total."""

    # `held`, `incomplete`, `open`, `billed_later` or `not_posted`.
    kind: str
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


def month_statement(month: str, statements: Iterable[DailyCredit], postings: Iterable[Posting]) -> MonthStatement:
    """The postings must be without repeats."""
    billed: list[Posting] = []
    of_day: defaultdict[tuple[str, date], list[Posting]] = defaultdict(list)
    months = set()
    for posting in postings:
        months.add(posting.billed_in)
        if posting.billed_in == month:
            billed.append(posting)
        if f"{posting.day:%Y-%m}" == month:
            of_day[posting.resource, posting.day].append(posting)
    exclusions = [each for own in of_day.values() for each in _billed_later(own)]
    for statement in statements:
        months.add(its_month := f"{statement.day:%Y-%m}")
        if its_month == month:
            exclusions += _not_billed(statement, of_day.get((statement.resource, statement.day), []))
    if month not in months and not of_day:
        span = " to ".join(sorted({min(months), max(months)})) if months else "no month"
        raise NothingInMonth(f"there is no day or posting in {month}: these results cover {span}")
    items = _items(billed)
    return MonthStatement(
        month,
        [each for each in items if each.month == month],
        sorted((each for each in items if each.month != month), key=lambda each: each.month),
        sorted(exclusions, key=lambda each: (each.kind not in _TROUBLE, each)),
    )


def _items(postings: list[Posting]) -> list[Item]:
    found: defaultdict[tuple[str, str, str, str], list[Posting]] = defaultdict(list)
    for posting in postings:
        found[posting.resource, f"{posting.day:%Y-%m}", *_billing_item(posting.line)].append(posting)
    items = (Item(*key, tuple(sorted({each.line for each in own})), _sum(own)) for key, own in found.items())
    return sorted(items, key=lambda each: (each.resource, each.month, not each.item, each.item, each.name))


def _billing_item(name: str) -> tuple[str, str]:
    """A line that PJM spreads over several items has all their numbers, and its own title."""
    if (line := LINES.get(name)) is None:
        return "", name
    return "+".join(sorted(line.items)), next(iter(line.items.values())) if len(line.items) == 1 else line.title


def _sum(postings: Iterable[Posting]) -> Decimal:
    return cents(sum((posting.amount for posting in postings), ZERO))


def _billed_later(postings: list[Posting]) -> Iterator[Exclusion]:
    for month in sorted({each.billing_month for each in postings if each.billing_month}):
        amount = _sum(each for each in postings if each.billing_month == month)
        yield Exclusion("billed_later", postings[0].resource, postings[0].day, f"{amount:,.2f} is billed in {month}")


def _not_billed(statement: DailyCredit, postings: list[Posting]) -> Iterator[Exclusion]:
    resource, day, posted = statement.resource, statement.day, _sum(postings)
    if statement.status == "final":
        if posted != statement.total:
            note = f"its statement is for {statement.total:,.2f}, and these results have postings for {posted:,.2f}"
            yield Exclusion("not_posted", resource, day, note)
        return
    if statement.status == "open":
        kind, note = "open", OPEN
    else:
        kind, note = "held" if statement.holds else "incomplete", why_not_final(statement).removeprefix("held: ")
    stands = f"; the {posted:,.2f} that was posted while it was final stands" if postings else ""
    yield Exclusion(kind, resource, day, note.removesuffix(".") + stands)
