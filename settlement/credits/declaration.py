"""What a credit declares about itself. The statement, `explain`, the pages and `reconcile` all read it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, NamedTuple

from settlement.day import Day
from settlement.rules.reasons import Mark

# Several credits are billed under this item.
BALANCING_OPERATING_RESERVE = {"2375": "Balancing operating reserve"}


class Line(NamedTuple):
    """A line of the statement."""

    name: str
    title: str
    # The number and name of each of PJM's billing line items that holds it, and whether we are sure of them.
    items: Mapping[str, str] = {}
    confirmed: bool = False


class Column(NamedTuple):
    """A figure that the credit records for each interval, in `day.workings`."""

    heading: str
    # An attribute of the recorded figures, or of their window, as in `window.meter`. `credit` is the line's amount.
    field: str
    # How an hour shows it: what rates in dollars an hour come to, the mean of MW or prices, or the names of offers.
    kind: Literal["dollars", "mean", "offer"] = "dollars"
    # For dollars, how one interval's rate is made, with fields in braces: "{mw} MW x {window.rt.price}".
    arithmetic: str = ""


@dataclass(frozen=True, eq=False)
class Credit:
    title: str
    # Its number in docs/rules.md, and whose reading the formula is.
    rule: str
    mark: Mark
    # In words, with no full stop at the end.
    formula: str
    lines: tuple[Line, ...]
    # From a tracked day to its lines, rounded to the cent.
    settle: Callable[[Day], dict[str, Decimal]]
    columns: tuple[Column, ...] = ()
    # Whether it reads what other credits have paid, and so must come after them.
    offset_by_others: bool = False

    def __call__(self, day: Day) -> dict[str, Decimal]:
        amounts = self.settle(day)
        if undeclared := amounts.keys() - {line.name for line in self.lines}:
            raise ValueError(f"the credit {self.title!r} does not declare the line {min(undeclared)}")
        return amounts
