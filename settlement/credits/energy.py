"""Day-ahead and balancing energy."""

from decimal import Decimal

from models.money import ZERO, from_hourly
from settlement.day import Day
from settlement.gaps import MissingFact


def settle(day: Day) -> dict[str, Decimal]:
    day_ahead = balancing = ZERO
    for window in day.windows:
        if not window.award and not window.meter:
            # Idle, as most intervals are: nothing is owed, and no price is needed.
            window.da_energy, window.balancing_energy = ZERO, window.meter
            continue
        try:
            window.da_energy = value = day.da_value(window)
            day_ahead += value
        except MissingFact:
            pass
        if window.meter is None:
            continue
        try:
            window.balancing_energy = value = day.balancing_value(window, window.meter)
            balancing += value
        except MissingFact:
            pass
    return {"da_energy": from_hourly(day_ahead), "balancing_energy": from_hourly(balancing)}
