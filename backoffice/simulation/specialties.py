"""What a larger fleet adds to plain energy: each role's specialty, and the day's deviation rate."""

from collections.abc import Callable

from backoffice.simulation.basics import Event, at_hour, dice, dollars
from backoffice.simulation.instructions import add_instructions
from backoffice.simulation.offer_updates import add_offer_updates
from backoffice.simulation.plan import Plan
from backoffice.simulation.regulation import add_regulation
from backoffice.simulation.reserves import add_offline_reserves, add_online_reserves
from models.calendar import day_text, interval_text

# The first fleet that has a unit of every specialty. Smaller ones keep to energy, so that a demo is easy to follow.
FULL_MARKET_UNITS = 12


def _add_pricing_run(plan: Plan) -> None:
    """For two hours the dispatch run holds the unit below where the pricing run would have it."""
    plan.pricing_run = range(at_hour(plan.day, 13), at_hour(plan.day, 15))
    plan.withheld_mw |= dict.fromkeys(plan.pricing_run, plan.unit.eco_max - plan.unit.eco_min)


def _add_hourly_meter(plan: Plan) -> None:
    """The unit sends telemetry as it runs, and its hourly reads when the day is over."""
    plan.hourly_meter = True


def _add_assessment(plan: Plan) -> None:
    """A quarter of an hour's emergency, in which most of what the unit owes is excused."""
    start, mw = at_hour(plan.day, 18), plan.unit.eco_max
    terms = {"committed_mw": mw, "balancing_ratio": 0.85, "rate": "2300.00", "excused_mw": mw * 80 // 100}
    for interval in range(start, start + 3):
        plan.sent_at[interval].append(plan.unit.event("performance_assessment", start=interval_text(interval), **terms))


_SPECIALTIES: dict[str, Callable[[Plan], None]] = {
    "offline_reserves": add_offline_reserves,
    "online_reserves": add_online_reserves,
    "instructions": add_instructions,
    "offer_updates": add_offer_updates,
    "pricing_run": _add_pricing_run,
    "regulation": add_regulation,
    "hourly_meter": _add_hourly_meter,
    "assessment": _add_assessment,
}


def add_specialties(plan: Plan) -> None:
    for specialty in plan.unit.role.specialties:
        _SPECIALTIES[specialty](plan)


def deviation_rate(seed: int, day: int) -> Event:
    rng = dice(seed, "rate", day)
    rates = {"rate": rng.randint(20, 250), "east": rng.randint(1, 60), "west": rng.randint(1, 20)}
    return {"type": "deviation_rate", "day": day_text(day)} | {name: dollars(cents) for name, cents in rates.items()}
