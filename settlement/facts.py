"""What is known about one resource on one operating day: the core's input."""

from collections.abc import Container
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from models.events import DispatchLog, Instruction, Market, Product, Resource, Schedule, StartState
from settlement.curves import OfferCurve


class Award(NamedTuple):
    mw: Decimal
    self_scheduled: bool
    committed_at: datetime
    schedule: Schedule
    start_state: StartState
    already_online: bool


class Basepoint(NamedTuple):
    mw: Decimal
    desired_mw: Decimal | None
    pricing_run_mw: Decimal | None
    pricing_run_reserve_mw: Decimal


class Lmp(NamedTuple):
    price: Decimal
    # What LMP-desired is read against: the dispatch run's price if there is one, else the LMP.
    dispatch_price: Decimal


class ReserveAward(NamedTuple):
    mw: Decimal
    offer_price: Decimal
    loc_per_hour: Decimal
    ineligible: str | None


class Conflict(NamedTuple):
    """One revision of a fact arrived with several contents."""

    description: str
    versions: int
    intervals: range
    # For a price, its name as a gap. A price matters only where a rule uses it.
    price: str | None = None


@dataclass(slots=True)
class DayFacts:
    """Each list of series has an item for each interval of the day, None where nothing is known."""

    resource: str
    day: int
    unit: Resource | None
    offers: list[OfferCurve]
    logs: list[DispatchLog]
    instructions: list[Instruction]
    meter: list[Decimal | None]
    # Of the intervals with a meter read, those where it is a five-minute one.
    five_minute_meter: Container[int]
    basepoints: list[Basepoint | None]
    awards: list[Award | None]
    rt_lmps: list[Lmp | None]
    da_lmps: list[Lmp | None]
    mitigated: list[bool | None]
    reserve_awards: dict[tuple[Product, Market], list[ReserveAward | None]]
    reserve_prices: dict[tuple[Product, Market], list[Decimal | None]]
    deviation_rate: Decimal | None
    closed: bool
    conflicts: list[Conflict] = field(default_factory=list)

    @property
    def has_statement(self) -> bool:
        reserve_awards = (award for awards in self.reserve_awards.values() for award in awards)
        return (
            bool(self.logs)
            or any(mw is not None for mw in self.meter)
            or any(self.awards)
            or any(award and award.mw for award in reserve_awards)
        )
