"""One of the bill's amounts, and ours beside it."""

from collections import defaultdict
from dataclasses import dataclass, field
from decimal import Decimal

from backoffice.reconciling.mapping import Group
from backoffice.reconciling.periods import Period
from backoffice.reconciling.rows import BillRow
from models.money import ZERO, cents
from models.outputs import DailyCredit, Posting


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
    # For the adjustments to the month `period`, the later month that they are billed in.
    billed_in: Period | None = None
    # The postings that are not on this bill, or for adjustments, all those that changed the month.
    postings: list[Posting] = field(default_factory=list)
    # For a bill that is held against our latest statements: the postings in them that came after the month's close.
    since_close: list[Posting] = field(default_factory=list)

    @property
    def when(self) -> str:
        return f"{self.period} A" if self.billed_in else str(self.period)

    @property
    def adjustments(self) -> list[Posting]:
        return [each for each in self.postings if self.billed_in and each.billing_month == str(self.billed_in)]

    @property
    def later(self) -> list[Posting]:
        """The postings that are in our latest statements, and were made after the close that the bill goes by."""
        return [each for each in self.postings if (each.billing_month or "") > str(self.billed_in or "")]

    def our_lines(self) -> dict[str, Decimal]:
        sums: defaultdict[str, Decimal] = defaultdict(Decimal)
        for posting in self.adjustments:
            sums[posting.line] += posting.amount
        if not self.billed_in:
            for statement in self.statements:
                for line in self.group.lines.intersection(statement.lines):
                    sums[line] += statement.lines[line]
            for posting in self.postings:
                sums[posting.line] -= posting.amount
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
