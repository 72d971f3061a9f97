"""F1. Energy: the award is paid at the day-ahead price, and the difference from it at the real-time price.

da_energy = sum of DA MW x DA LMP / 12
balancing_energy = sum of (meter - DA MW) x RT LMP / 12
"""

from decimal import Decimal

from models.money import ZERO, from_hourly
from settlement.credits.declaration import Credit, Line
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


CREDIT = Credit(
    title="Energy",
    rule="F1",
    mark="PJM",
    formula="The award is paid at the DA LMP, and the meter less the award at each interval's RT LMP",
    lines=(
        Line(
            "da_energy",
            "Day-ahead energy",
            {"1200": "Day-ahead energy", "1210": "Day-ahead congestion", "1220": "Day-ahead losses"},
            confirmed=True,
        ),
        Line(
            "balancing_energy",
            "Balancing energy",
            {"1205": "Balancing energy", "1215": "Balancing congestion", "1225": "Balancing losses"},
            confirmed=True,
        ),
    ),
    settle=settle,
)
