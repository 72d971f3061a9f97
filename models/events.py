"""The input events.

Each type has two classes. `…Key` holds the fields that identify the fact, and is all that a void needs; its
subclass adds the content. docs/extending.md says how to add a type or a field.
"""

from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from models.calendar import day_ahead_close, day_of, interval_of, on_grid
from models.eastern import exact_eastern_text
from models.event_types import DECLARED as DECLARED
from models.event_types import Event as Event
from models.event_types import Frozen as Frozen
from models.event_types import event_type
from models.fields import (
    MAX_SPAN_DAYS,
    Bands,
    Day,
    Dollars,
    Flag,
    GridMinutes,
    Hour,
    Minutes,
    Month,
    Mw,
    Name,
    Points,
    Price,
    Ratio,
    Remark,
    Share,
    Time,
    UnsignedMw,
    WrongField,
    read_day,
    shown,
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


def _check_grid(start: datetime, minutes: int) -> None:
    if not on_grid(start, minutes):
        raise WrongField("start", f"{exact_eastern_text(start)} is not on the {minutes}-minute grid")


class IntervalEvent(Event):
    start: Time
    minutes: GridMinutes = 5

    @model_validator(mode="after")
    def _start_on_grid(self) -> Self:
        _check_grid(self.start, self.minutes)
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
        raise WrongField("end", f"{exact_eastern_text(end)} is not after start, {exact_eastern_text(start)}")
    # The hour allows for a span of whole Eastern days that crosses a change of the clocks.
    if end - start > timedelta(days=MAX_SPAN_DAYS, hours=1):
        raise WrongField("end", f"is more than {MAX_SPAN_DAYS} days after start")


# Choosing the branch by the value's shape gives one error message, not one for each branch.
Ramp = Annotated[
    Annotated[UnsignedMw, Tag("<rate>")] | Annotated[Bands, Tag("<bands>")],
    Discriminator(lambda value: "<bands>" if isinstance(value, list | tuple) else "<rate>"),
]


class ResourceKey(Event):
    topic = "resources"

    type: Literal["resource"] = "resource"
    resource: Name
    from_day: Day | None = Field(None, description="Holds from this day on. Default: always.")


@event_type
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
    region: Literal["east", "west"] | None = Field(None, description="Which regional deviation rate it pays.")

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
    topic = "offers"

    type: Literal["offer"] = "offer"
    resource: Name
    schedule: Schedule = "price"
    start: Hour
    submitted_at: Time


@event_type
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
            raise WrongField("eco_min", f"{self.eco_min} is above eco_max, {self.eco_max}")
        costs = self.startup
        if isinstance(costs, StartupCosts) and costs.hot == costs.intermediate == costs.cold:
            self.__dict__["startup"] = costs.hot
        return self


class DaAwardKey(Event):
    topic = "awards"
    gives_statement = True

    type: Literal["da_award"] = "da_award"
    resource: Name
    start: Hour


@event_type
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
    topic = "dispatch-logs"

    type: Literal["dispatch_log"] = "dispatch_log"
    resource: Name
    log_id: Name


@event_type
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
    topic = "basepoints"

    type: Literal["basepoint"] = "basepoint"
    resource: Name


@event_type
class Basepoint(BasepointKey):
    """The MW that SCED dispatched a unit to."""

    mw: Mw
    desired_mw: Mw | None = None
    pricing_run_mw: Mw | None = None
    pricing_run_reserve_mw: Mw = ZERO


class MeterKey(IntervalEvent):
    topic = "meter-reads"
    gives_statement = True

    type: Literal["meter"] = "meter"
    resource: Name


@event_type
class Meter(MeterKey):
    """A unit's average output over five minutes or an hour."""

    mw: Mw


class LmpKey(MarketEvent):
    topic = "lmps"

    type: Literal["lmp"] = "lmp"
    pnode: Name
    verified: Flag = True


@event_type
class Lmp(LmpKey):
    """The locational marginal price at a node."""

    for_information = ("energy", "congestion", "loss")

    price: Price = Field(description="The total LMP.")
    dispatch_price: Price | None = Field(None, description="The dispatch run's price, where it differs.")
    energy: Price | None = None
    congestion: Price | None = None
    loss: Price | None = None


class ReserveAwardKey(MarketEvent):
    gives_statement = True

    type: Literal["reserve_award"] = "reserve_award"
    resource: Name
    product: Product


@event_type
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


@event_type
class ReservePrice(ReservePriceKey):
    """A reserve product's clearing price in a zone."""

    price: Price


class InstructionKey(Event):
    type: Literal["instruction"] = "instruction"
    resource: Name
    instruction_id: Name


@event_type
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


@event_type
class Mitigation(MitigationKey):
    """For one hour, the unit raised its price offer and its owner failed the three pivotal supplier test."""


class DeviationRateKey(Event):
    type: Literal["deviation_rate"] = "deviation_rate"
    day: Day


@event_type
class DeviationRate(DeviationRateKey):
    """A day's charge for each MWh of deviation."""

    rate: Price
    east: Price = Field(ZERO, description="Added for a resource in that region.")
    west: Price = Field(ZERO, description="Added for a resource in that region.")


class DayCloseKey(Event):
    waits_until = "stored"

    type: Literal["day_close"] = "day_close"
    day: Day


@event_type
class DayClose(DayCloseKey):
    """The day's data has been sent, for every resource."""


# How the id of a refusal begins. That of a finding begins with its day.
REFUSAL_PREFIX = "refusal-"


class WaiverKey(Event):
    type: Literal["waiver"] = "waiver"
    resource: Name
    finding: Name = Field(description="A finding's id; or a refusal's, for every day of the resource that it holds.")

    @property
    def day(self) -> date | None:
        try:
            return read_day(self.finding[:10])
        except ValueError:
            return None


@event_type
class Waiver(WaiverKey):
    """Someone has looked at a finding, and accepts the day as it is."""

    reason: Remark
    by: Name | None = None


class TelemetryKey(Event):
    fixed_minutes = 5
    gives_statement = True

    type: Literal["telemetry"] = "telemetry"
    resource: Name
    start: Time

    @model_validator(mode="before")
    @classmethod
    def _five_minutes(cls, data: Any) -> Any:
        # Passing over such a field would take an hour's figure for one interval's.
        if isinstance(data, dict) and data.get("minutes") not in (None, 5, "5"):
            raise WrongField("minutes", f"telemetry is always for 5 minutes, not {shown(data['minutes'])}")
        return data

    @model_validator(mode="after")
    def _start_on_grid(self) -> Self:
        _check_grid(self.start, self.fixed_minutes)
        return self


@event_type
class Telemetry(TelemetryKey):
    """The plant's own live figure for a unit's average output over five minutes."""

    mw: Mw


class RegulationAwardKey(IntervalEvent):
    gives_statement = True

    type: Literal["regulation_award"] = "regulation_award"
    resource: Name


@event_type
class RegulationAward(RegulationAwardKey):
    """Regulation MW that a unit cleared, with how well it followed the signal and the clearing prices."""

    mw: UnsignedMw
    score: Share
    capability_price: Price
    performance_price: Price = ZERO
    mileage_ratio: Ratio = Decimal(1)
    offer_price: Price = ZERO
    loc_per_hour: Dollars = ZERO


class PerformanceAssessmentKey(IntervalEvent):
    gives_statement = True

    type: Literal["performance_assessment"] = "performance_assessment"
    resource: Name


@event_type
class PerformanceAssessment(PerformanceAssessmentKey):
    """An interval of an emergency, in which a unit with a capacity commitment must perform."""

    committed_mw: UnsignedMw
    balancing_ratio: Share
    rate: Price
    excused_mw: UnsignedMw = ZERO


class PeriodCloseKey(Event):
    waits_until = "posted"

    type: Literal["period_close"] = "period_close"
    month: Month

    @property
    def day(self) -> date:
        """The day that it is stored under."""
        return date.fromisoformat(f"{self.month}-01")


@event_type
class PeriodClose(PeriodCloseKey):
    """The month has been billed. Whatever is posted for its days afterwards is billed in a later month."""


# For each `type`: the class of a void, and the class of a whole event.
EVENT_TYPES = {name: (declared.key, declared.whole) for name, declared in DECLARED.items()}
GIVE_STATEMENTS = tuple(name for name, declared in DECLARED.items() if declared.key.gives_statement)


def key_fields(event_type: str) -> tuple[str, ...]:
    return DECLARED[event_type].key_fields


def content_fields(event_type: str) -> tuple[str, ...]:
    return DECLARED[event_type].content_fields
