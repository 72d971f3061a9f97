"""What is known about one resource on one operating day: the core's input."""

from collections.abc import Container
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple, TypeVar

from models.events import (
    DECLARED,
    GIVE_STATEMENTS,
    DispatchLog,
    Event,
    Instruction,
    Market,
    Product,
    RegulationAward,
    Resource,
    Schedule,
    StartState,
)
from models.money import ZERO
from settlement.curves import OfferCurve

_Event = TypeVar("_Event", bound=Event)
# Those that have a field of their own are not in `others`, so `has_statement` looks at that too.
_STATED_AT_ANY_MW = [DECLARED[name].whole for name in GIVE_STATEMENTS if name != "regulation_award"]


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


class Reading(NamedTuple):
    """The content of telemetry."""

    mw: Decimal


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
    event_type: str | None = None
    # The description in Eastern time.
    text: str = ""


class Refusal(NamedTuple):
    """A line that was refused, and has not been mended."""

    id: str
    event_type: str
    # Those of the day that it might have changed.
    intervals: range
    reason: str
    has_key: bool
    # Its type is misspelt, and this is the nearest one.
    guessed: bool


@cache
def _type_of(model: type[Event]) -> str:
    return str(model.model_fields["type"].default)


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
    # The types of event that have no field above, by name. Read them with `of` and `every`.
    others: dict[str, Any] = field(default_factory=dict)
    refusals: list[Refusal] = field(default_factory=list)
    # The last day with a statement, if that is so long ago that a run from it is probably a mistake.
    stray_run_day: int | None = None
    # The first interval of each hour that has an award event. Unlike `awards`, this counts one of 0 MW.
    hours_with_award: Container[int] = ()

    # What the unit's region adds to the deviation rate.
    regional_rate: Decimal = ZERO
    # By interval: what telemetry did to the meter, as a code from rules/reasons.py.
    meter_reasons: dict[int, str] = field(default_factory=dict)
    # The meter before telemetry changed it; empty on a day with no telemetry.
    meter_as_read: list[Decimal | None] = field(default_factory=list)

    @property
    def estimated(self) -> set[int]:
        """The intervals in which telemetry stands in for a meter read."""
        return {interval for interval, reason in self.meter_reasons.items() if reason == "meter_estimated"}

    def has(self, model: type[Event]) -> bool:
        """Whether a series has any content on this day."""
        return any(map(any, self.others.get(_type_of(model), {}).values()))

    def of(self, model: type[_Event], market: str = "", product: str = "") -> list[_Event | None]:
        """A series: each interval's content, or None. The key's fields are not on it."""
        return self.others.get(_type_of(model), {}).get((product, market)) or [None] * len(self.meter)

    def every(self, model: type[_Event]) -> list[_Event]:
        """The documents that touch the day, or the content of the market's fact for it."""
        found: list[_Event] = self.others.get(_type_of(model), [])
        return found

    @property
    def has_statement(self) -> bool:
        reserve_awards = (award for awards in self.reserve_awards.values() for award in awards)
        return (
            bool(self.logs)
            or any(mw is not None for mw in self.meter)
            or any(self.awards)
            or any(award and award.mw for award in reserve_awards)
            or any(award and award.mw for award in self.of(RegulationAward))
            or any(map(self.has, _STATED_AT_ANY_MW))
        )
