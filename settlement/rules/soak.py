"""G3. Soaking: a soak unit's climb to eco min, which its start-up cost already pays for.

In each step, a unit is soaking while its MW is above 0 and has stayed below eco min since it was last 0 or less.
"""

from decimal import Decimal

from models.money import ZERO
from settlement.day import Day, Window
from settlement.rules.reasons import warn


def find_soaking(day: Day) -> tuple[bool, bool]:
    """Mark the windows that are soaking, in each step. Returns whether the unit is still warming at midnight."""
    if not day.soak and day.windows[-1].offline and not day.windows[-1].tracked:
        return True, True
    # A unit without soak is followed too, since tomorrow's master data may give it one.
    was_at_trld, was_at_meter = day.carried.warming
    at_trld = _warming(day, [window.trld for window in day.windows], was_at_trld)
    at_meter = _warming(day, day.facts.meter, was_at_meter)
    if day.soak:
        for window, warming_at_trld, warming_at_meter in zip(day.windows, at_trld, at_meter, strict=True):
            window.soaking_at_trld = warming_at_trld and window.trld is not None and window.trld > 0
            window.soaking_at_meter = warming_at_meter and window.online
            # The single step does not use TRLD.
            is_soaking = window.soaking_at_meter or (day.rules.two_step and window.soaking_at_trld)
            if window.final is None and window.owner and is_soaking:
                day.gaps.note("offer", window.interval)
        _warn_if_unknown(day, day.windows[0])
    return at_trld[-1], at_meter[-1]


def _warming(day: Day, outputs: list[Decimal | None], warming: bool) -> list[bool]:
    """For each window, whether output has stayed below eco min since it was last 0 or less."""
    found = []
    # Output in hours with no offer is held against the next eco min that is known.
    unjudged = ZERO
    for window, mw in zip(day.windows, outputs, strict=True):
        if mw is not None and mw <= ZERO:
            warming, unjudged = True, ZERO
        elif mw is not None and warming:
            unjudged = max(unjudged, mw)
            if window.final:
                warming, unjudged = unjudged < window.final.eco_min, ZERO
        found.append(warming)
    return found


def _warn_if_unknown(day: Day, first: Window) -> None:
    below_eco_min = first.online and first.final and (first.meter or ZERO) < first.final.eco_min
    if below_eco_min and day.carried.day and day.meter_at(day.first - 1) is None:
        warn(day, "soak_read_missing", day.first)
