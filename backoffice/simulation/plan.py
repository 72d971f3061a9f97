"""One unit's day, laid out before it begins: its offer, awards and logs."""

from collections import defaultdict
from dataclasses import dataclass, field
from random import Random

from backoffice.simulation.basics import Event, at_hour, dice
from backoffice.simulation.fleet import ROLES, Unit
from backoffice.simulation.offers import Offer, daily_offer
from backoffice.simulation.prices import Prices
from backoffice.simulation.runs import NEVER, Run, plan_runs
from models.calendar import INTERVAL_MINUTES, PER_HOUR, interval_text, intervals_of

# Most units have been off since the day before.
_USUAL_START = "intermediate"
_STAYS_HOT = 8 * PER_HOUR


@dataclass(slots=True)
class Plan:
    unit: Unit
    day: int
    rng: Random
    offer: Offer
    runs: list[Run]  # with any that carries on from the day before
    day_ahead: list[Event] = field(default_factory=list)
    sent_at: defaultdict[int, list[Event]] = field(default_factory=lambda: defaultdict(list))
    after_close: list[Event] = field(default_factory=list)
    # By interval: what dispatch and the meter do differently.
    updated_offers: dict[int, Offer] = field(default_factory=dict)
    instructed_mw: dict[int, float] = field(default_factory=dict)
    withheld_mw: dict[int, int] = field(default_factory=dict)
    pricing_run: range = range(0)
    misread: range = range(0)
    hourly_meter: bool = False
    before_close: list[Event] = field(default_factory=list)

    @property
    def offers_due(self) -> int:
        return at_hour(self.day - 1, 10)

    def log(self, log_id: str, kind: str, effective: int, sent: int | None = None, **fields: object) -> Event:
        """Send a log when it is written, if that is today."""
        sent = effective if sent is None else sent
        times = {"effective": interval_text(effective), "created": interval_text(sent)}
        event = self.unit.event("dispatch_log", log_id=log_id, kind=kind, **times, **fields)
        if sent in intervals_of(self.day):
            self.sent_at[sent].append(event)
        return event


def plan_day(seed: int, unit: Unit, day: int, prices: Prices, yesterday: list[Run] | None) -> Plan:
    """`yesterday` is None on the first day."""
    rng, intervals, first_day = dice(seed, "day", unit.number, day), intervals_of(day), yesterday is None
    story = unit.role.stories[0] if first_day and unit.number < len(ROLES) else rng.choice(unit.role.stories)
    runs = [run for run in yesterday or () if run.end >= intervals.start]
    runs += plan_runs(story, unit, day, first_day, rng)
    plan = Plan(unit, day, rng, daily_offer(unit, prices.fuel_percent), runs)
    plan.day_ahead.append(plan.offer.event(intervals, plan.offers_due))
    for run in runs:
        _add_awards(plan, run, prices)
        if run.kind:
            _add_logs(plan, run, run.kind)
    return plan


def log_id(run: Run, what: str) -> str:
    start_to_the_minute = interval_text(run.start).removesuffix(":00Z")
    return f"{start_to_the_minute}/{what}"


def _add_awards(plan: Plan, run: Run, prices: Prices) -> None:
    for hour in intervals_of(plan.day)[::PER_HOUR]:
        if hour in run.award:
            mw = round(plan.offer.desired_mw(prices.lmp("da", plan.unit.node, hour)), 1)
            award = plan.unit.event("da_award", start=interval_text(hour), mw=mw, self_scheduled=run.kind == "company")
            plan.day_ahead.append(
                award | ({"already_online": True} if run.already_online else {"start_state": _USUAL_START})
            )


def _add_logs(plan: Plan, run: Run, kind: str) -> None:
    unit = plan.unit
    climb, notice = unit.startup_minutes // INTERVAL_MINUTES, unit.notification_minutes // INTERVAL_MINUTES
    if run.already_online:
        plan.log(log_id(run, "start"), kind, run.start, already_online=True)
    else:
        called = run.start - climb - notice
        state = _USUAL_START if run.award else plan.rng.choice((_USUAL_START, _USUAL_START, _USUAL_START, "cold"))
        if not run.award and any(0 <= run.start - other.end < _STAYS_HOT for other in plan.runs):
            state = "hot"
        plan.log(log_id(run, "start"), kind, called if kind == "pjm_now" else run.start, called, start_state=state)
        if unit.role.soak:
            plan.log(log_id(run, "soak"), "soak", run.start + run.late - climb)
    if run.taken_over:
        plan.log(log_id(run, "takeover"), "company", run.taken_over)
    if run.end != NEVER:
        plan.log(log_id(run, "end"), run.end_kind, run.end)
