"""What a larger fleet adds to plain energy: each role's specialty, and the day's deviation rate."""

from collections.abc import Callable

from backoffice.simulation.basics import Event, at_hour, dice, dollars
from backoffice.simulation.instructions import add_instructions
from backoffice.simulation.offer_updates import add_offer_updates
from backoffice.simulation.plan import Plan
from backoffice.simulation.reserves import add_offline_reserves, add_online_reserves
from models.calendar import day_text

# The first fleet that has a unit of every specialty. Smaller ones keep to energy, so that a demo is easy to follow.
FULL_MARKET_UNITS = 12


def _add_pricing_run(plan: Plan) -> None:
    """For two hours the dispatch run holds the unit below where the pricing run would have it."""
    plan.pricing_run = range(at_hour(plan.day, 13), at_hour(plan.day, 15))
    plan.withheld_mw |= dict.fromkeys(plan.pricing_run, plan.unit.eco_max - plan.unit.eco_min)


_SPECIALTIES: dict[str, Callable[[Plan], None]] = {
    "offline_reserves": add_offline_reserves,
    "online_reserves": add_online_reserves,
    "instructions": add_instructions,
    "offer_updates": add_offer_updates,
    "pricing_run": _add_pricing_run,
}


def add_specialties(plan: Plan) -> None:
    for specialty in plan.unit.role.specialties:
        _SPECIALTIES[specialty](plan)


def deviation_rate(seed: int, day: int) -> Event:
    return {"type": "deviation_rate", "day": day_text(day), "rate": dollars(dice(seed, "rate", day).randint(20, 250))}
