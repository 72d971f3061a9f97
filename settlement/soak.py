"""Soaking: a soak unit's climb to eco min, which its start-up cost already pays for."""

from decimal import Decimal

from settlement.day import Day, Window


def find_soaking(day: Day) -> tuple[bool, bool]:
    """Mark the windows that are soaking, in each step. Returns whether the unit is still warming at midnight."""
    if not day.soak:
        return False, False
    at_trld, at_meter = day.carried.warming
    for window in day.windows:
        at_trld = _warming(at_trld, window, window.trld)
        at_meter = _warming(at_meter, window, window.meter)
        window.soaking_at_trld = at_trld and window.trld is not None and window.trld > 0
        window.soaking_at_meter = at_meter and window.online
        if window.final is None and window.owner and (window.soaking_at_trld or window.soaking_at_meter):
            day.gaps.note("offer", window.interval)
    return at_trld, at_meter


def _warming(warming: bool, window: Window, mw: Decimal | None) -> bool:
    """Whether output has stayed below eco min since it was last 0 or less."""
    if mw is None:
        return warming
    if mw <= 0:
        return True
    return warming and (window.final is None or mw < window.final.eco_min)
