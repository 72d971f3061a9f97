"""The input events.

Each type has two classes. `…Key` holds the fields that identify the fact, and is all that a void needs; its
subclass adds the content.
"""

from datetime import datetime, timedelta
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Discriminator, Field, Tag, model_validator

from models.calendar import day_ahead_close, day_of, interval_of, on_grid, utc_text
from models.fields import (
    MAX_SPAN_DAYS,
    Bands,
    Day,
    Dollars,
    Flag,
    GridMinutes,
    Hour,
    Minutes,
    Mw,
    Name,
    Points,
    Price,
    Revision,
    Time,
    UnsignedMw,
)
from models.money import ZERO

Technology = Literal["steam", "cc", "ct", "nuclear", "battery", "wind", "solar", "hydro"]
Schedule = Literal["price", "cost"]
StartState = Literal["hot", "intermediate", "cold"]
Market = Literal["da", "rt"]
Product = Literal["sync", "nonsync", "secondary"]
LogKind = Literal["pjm_future", "pjm_now", "company", "soak", "pjm_release", "company_release", "trip"]
InstructionKind = Literal["reliability_reduction", "reactive_reduction", "reactive_increase"]
Ineligibility = Literal[
    "self_scheduled_other_service",
    "reduced_flexibility",
    "trip",
    "not_following_dispatch",
    "offline_no_response",
    "failed_event_response",
]


class Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class Event(Frozen):
    type: str
    revision: Revision = Field(0, description="The highest revision of a key holds, whatever the order of arrival.")
    void: Flag = Field(False, description="Withdraws the fact. A void needs only the key.")

    def _fill(self, field: str, value: object) -> None:
        """Spell out a default that depends on other fields, so that giving it or not is the same content."""
        if self.__dict__[field] is None:
            self.__dict__[field] = value


class IntervalEvent(Event):
    start: Time
    minutes: GridMinutes = 5

    @model_validator(mode="after")
    def _start_on_grid(self) -> Self:
        if not on_grid(self.start, self.minutes):
            raise ValueError(f"start: {utc_text(self.start)} is not on the {self.minutes}-minute grid")
        return self


def _no_single_default(schema: dict[str, Any]) -> None:
    del schema["default"]


class MarketEvent(IntervalEvent):
    market: Market
    minutes: GridMinutes = Field(
        5, description="Default: 60 for `da`, 5 for `rt`.", json_schema_extra=_no_single_default
    )

    @model_validator(mode="before")
    @classmethod
    def _day_ahead_is_hourly(cls, data: Any) -> Any:
        return {"minutes": 60, **data} if isinstance(data, dict) and data.get("market") == "da" else data


def _check_span(start: datetime, end: datetime) -> None:
    if end <= start:
        raise ValueError(f"end: {utc_text(end)} is not after start, {utc_text(start)}")
    # The hour allows for a span of whole Eastern days that crosses a change of the clocks.
    if end - start > timedelta(days=MAX_SPAN_DAYS, hours=1):
        raise ValueError(f"end: is more than {MAX_SPAN_DAYS} days after start")


# Choosing the branch by the value's shape gives one error message, not one for each branch.
Ramp = Annotated[
    Annotated[UnsignedMw, Tag("<rate>")] | Annotated[Bands, Tag("<bands>")],
    Discriminator(lambda value: "<bands>" if isinstance(value, list | tuple) else "<rate>"),
]


class ResourceKey(Event):
    type: Literal["resource"] = "resource"
    resource: Name
    from_day: Day | None = Field(None, description="Holds from this day on. Default: always.")


class Resource(ResourceKey):
    """A generating unit's node and operating parameters."""

    pnode: Name
    technology: Technology
    soak: Flag
    ramp_mw_per_min: Ramp = Field(description="A rate, or bands [[top_mw, rate], ...].")
    ramp_down_mw_per_min: Ramp | None = Field(None, description="Default: the same as ramp_mw_per_min.")
    notification_minutes: Minutes
    startup_minutes: Minutes
    min_run_minutes: Minutes
    ramp_down_minutes: Minutes | None = Field(None, description="Default: the rulebook's limit for the technology.")
    reserve_zone: Name = "RTO"

    @model_validator(mode="after")
    def _defaults(self) -> Self:
        self._fill("ramp_down_mw_per_min", self.ramp_mw_per_min)
        return self


class StartupCosts(Frozen):
    hot: Dollars
    intermediate: Dollars
    cold: Dollars


Startup = Annotated[
    Annotated[Dollars, Tag("<amount>")] | Annotated[StartupCosts, Tag("<states>")],
    Discriminator(lambda value: "<states>" if isinstance(value, dict | StartupCosts) else "<amount>"),
]


class OfferKey(Event):
    type: Literal["offer"] = "offer"
    resource: Name
    schedule: Schedule = "price"
    start: Hour
    submitted_at: Time


class Offer(OfferKey):
    """One version of a unit's offer, for a span of whole hours."""

    end: Hour = Field(description="Excluded.")
    points: Points = Field(description="[[mw, price], ...], MW rising and price not falling.")
    sloped: Flag = False
    no_load: Dollars = Field(ZERO, description="Dollars an hour.")
    startup: Startup = ZERO
    eco_min: Mw
    eco_max: Mw
    cost_basis: Points | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _check_span(self.start, self.end)
        if self.eco_min > self.eco_max:
            raise ValueError(f"eco_min: {self.eco_min} is above eco_max, {self.eco_max}")
        costs = self.startup
        if isinstance(costs, StartupCosts) and costs.hot == costs.intermediate == costs.cold:
            self.__dict__["startup"] = costs.hot
        return self


class DaAwardKey(Event):
    type: Literal["da_award"] = "da_award"
    resource: Name
    start: Hour


class DaAward(DaAwardKey):
    """One hour's day-ahead energy award."""

    mw: Mw
    self_scheduled: Flag = False
    committed_at: Time | None = Field(None, description="Default: 11:00 Eastern on the day before.")
    schedule: Schedule = "price"
    start_state: StartState = "hot"
    already_online: Flag = False

    @model_validator(mode="after")
    def _defaults(self) -> Self:
        self._fill("committed_at", day_ahead_close(day_of(interval_of(self.start))))
        return self


class DispatchLogKey(Event):
    type: Literal["dispatch_log"] = "dispatch_log"
    resource: Name
    log_id: Name


class DispatchLog(DispatchLogKey):
    """Why a unit is running, or why it stopped."""

    kind: LogKind
    effective: Time
    created: Time | None = Field(None, description="Default: effective.")
    schedule: Schedule = "price"
    start_state: StartState = "hot"
    already_online: Flag = Field(False, description="The unit was running when the records begin.")
    assumed: Flag = Field(False, description="Derived from a day-ahead award, not logged by PJM.")

    @model_validator(mode="after")
    def _defaults(self) -> Self:
        self._fill("created", self.effective)
        return self


class BasepointKey(IntervalEvent):
    type: Literal["basepoint"] = "basepoint"
    resource: Name


class Basepoint(BasepointKey):
    """The MW that SCED dispatched a unit to."""

    mw: Mw
    desired_mw: Mw | None = None
    pricing_run_mw: Mw | None = None
    pricing_run_reserve_mw: Mw = ZERO


class MeterKey(IntervalEvent):
    type: Literal["meter"] = "meter"
    resource: Name


class Meter(MeterKey):
    """A unit's average output over five minutes or an hour."""

    mw: Mw


class LmpKey(MarketEvent):
    type: Literal["lmp"] = "lmp"
    pnode: Name
    verified: Flag = True


class Lmp(LmpKey):
    """The locational marginal price at a node."""

    price: Price = Field(description="The total LMP.")
    dispatch_price: Price | None = Field(None, description="The dispatch run's price, where it differs.")
    energy: Price | None = None
    congestion: Price | None = None
    loss: Price | None = None


class ReserveAwardKey(MarketEvent):
    type: Literal["reserve_award"] = "reserve_award"
    resource: Name
    product: Product


class ReserveAward(ReserveAwardKey):
    """Reserve MW that a unit cleared."""

    mw: UnsignedMw
    offer_price: Price = ZERO
    loc_per_hour: Dollars = ZERO
    ineligible: Ineligibility | None = None


class ReservePriceKey(MarketEvent):
    type: Literal["reserve_price"] = "reserve_price"
    zone: Name = "RTO"
    product: Product


class ReservePrice(ReservePriceKey):
    """A reserve product's clearing price in a zone."""

    price: Price


class InstructionKey(Event):
    type: Literal["instruction"] = "instruction"
    resource: Name
    instruction_id: Name


class Instruction(InstructionKey):
    """PJM held a unit off its economic output, for reliability or reactive support."""

    kind: InstructionKind
    start: Time
    end: Time

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _check_span(self.start, self.end)
        return self


class MitigationKey(Event):
    type: Literal["mitigation"] = "mitigation"
    resource: Name
    start: Hour


class Mitigation(MitigationKey):
    """For one hour, the unit raised its price offer and its owner failed the three pivotal supplier test."""


class DeviationRateKey(Event):
    type: Literal["deviation_rate"] = "deviation_rate"
    day: Day


class DeviationRate(DeviationRateKey):
    """A day's charge for each MWh of deviation."""

    rate: Price


class DayCloseKey(Event):
    type: Literal["day_close"] = "day_close"
    day: Day


class DayClose(DayCloseKey):
    """The day's data has been sent, for every resource."""


# For each `type`: the class of a void, and the class of a whole event.
EVENT_TYPES: dict[str, tuple[type[Event], type[Event]]] = {
    "resource": (ResourceKey, Resource),
    "offer": (OfferKey, Offer),
    "da_award": (DaAwardKey, DaAward),
    "dispatch_log": (DispatchLogKey, DispatchLog),
    "basepoint": (BasepointKey, Basepoint),
    "meter": (MeterKey, Meter),
    "lmp": (LmpKey, Lmp),
    "reserve_award": (ReserveAwardKey, ReserveAward),
    "reserve_price": (ReservePriceKey, ReservePrice),
    "instruction": (InstructionKey, Instruction),
    "mitigation": (MitigationKey, Mitigation),
    "deviation_rate": (DeviationRateKey, DeviationRate),
    "day_close": (DayCloseKey, DayClose),
}


def key_fields(event_type: str) -> tuple[str, ...]:
    """The fields that, with `type`, identify a fact."""
    return tuple(name for name in EVENT_TYPES[event_type][0].model_fields if name not in Event.model_fields)


def content_fields(event_type: str) -> tuple[str, ...]:
    key, whole = EVENT_TYPES[event_type]
    return tuple(name for name in whole.model_fields if name not in key.model_fields)
