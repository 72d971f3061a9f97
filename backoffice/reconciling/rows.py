"""What a bill holds, in whichever layout it came."""

from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal

from backoffice.output.console import counted, warn
from backoffice.reconciling.periods import Period


@dataclass(frozen=True)
class BillRow:
    place: str
    period: Period
    # None is the whole account.
    unit: str | None
    # An item's number, or one of our lines.
    item: str
    name: str
    billed: Decimal
    # For an adjustment to the month `period`, the later month that it is billed in.
    billed_in: Period | None = None

    @property
    def paid(self) -> Decimal:
        """In our sign. A 1xxx item is a charge, and is positive when the member pays."""
        return -self.billed if self.item.startswith("1") else self.billed


@dataclass(frozen=True)
class HourlyRow:
    """One of PJM's costs or values, for a unit and day."""

    unit: str
    day: date
    label: str
    # By the hour's start, in UTC.
    amounts: dict[datetime, Decimal]


@dataclass(frozen=True)
class Bill:
    rows: list[BillRow]
    total_rows: int
    # The tables and columns of money that were not read.
    unread: tuple[str, ...] = ()
    adjustments: list[BillRow] = field(default_factory=list)
    hourly: list[HourlyRow] = field(default_factory=list)
    # The days that it says it covers.
    span: Period | None = None
    # The last month billed, where the amounts stand as they were billed then, and not as they were later corrected.
    billed_in: Period | None = None
    # Whether it is one of PJM's bills, whose adjustments count even if we have no day of their month.
    from_pjm: bool = False
    # Whether its totals show that no row is missing, so that an absent item is an amount of zero.
    is_whole: bool = False
    # Each total that is absent or is not the sum of its rows, in words.
    wrong_totals: tuple[str, ...] = ()
    # PJM's id for each unit's name.
    unit_ids: dict[str, str] = field(default_factory=dict)

    @property
    def needs_attention(self) -> bool:
        return bool(self.unread or self.wrong_totals)


def warn_of_repeats(places: list[str]) -> None:
    warn(f"{places[-1]}: is one of {counted(len(places), 'row')} that repeat another. All are added up.")
