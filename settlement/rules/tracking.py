"""Tracking Ramp Limit Desired: the output that a unit would have had by following dispatch."""

from contextlib import suppress
from decimal import Decimal

from models.calendar import INTERVAL_MINUTES, interval_text
from models.events import Resource
from models.fields import Pairs
from models.money import ZERO
from settlement.curves import OfferCurve
from settlement.day import Day, Window
from settlement.gaps import Gaps, MissingFact

_HALF = Decimal("0.5")


def track(day: Day) -> Decimal | None:
    """Set each window's TRLD. Returns the level at midnight, or None if tracking has stopped."""
    if day.rules.two_step:
        return _track(day)
    # TRLD is only for information here, so a fact that it alone needs leaves no gap.
    gaps, warnings = day.gaps, day.warnings
    day.gaps, day.warnings = Gaps(), []
    level = _track(day)
    day.gaps, day.warnings = gaps, warnings
    return level


def _track(day: Day) -> Decimal | None:
    unit = day.facts.unit
    level = day.carried.trld_level
    for window in day.windows:
        window.trld = window.meter
        if level is None and not window.follows:
            continue
        try:
            if unit and window.follows:
                level = _follow(day, unit, window, level)
            elif unit and level is not None and window.status == "pjm_release":
                level = _wind_down(day, unit, window, level)
            else:
                level = None
        except MissingFact:
            level = None
    return level


def _follow(day: Day, unit: Resource, window: Window, level: Decimal | None) -> Decimal:
    if window.final is None:
        with suppress(MissingFact):
            day.rt_lmp(window)  # Name both gaps at once.
    offer = day.final_offer(window)
    if level is None or (window.run and window.run.t0 == window.interval):
        level = _starting_level(day, window, offer)
    return _move(unit, window, level, _target(day, window, offer))


def _starting_level(day: Day, window: Window, offer: OfferCurve) -> Decimal:
    run = window.run
    if run and run.t0 == window.interval and run.pjm_started and run.first.kind == "pjm_now" and not day.soak:
        day.tracking_starts[window.interval] = "zero"
        return ZERO
    lmp_desired = day.lmp_desired(window, offer)
    if window.basepoint is None:
        day.warnings.append(f"no basepoint at {interval_text(window.interval)}, so tracking starts from eco min")
        day.tracking_starts[window.interval] = "eco_min"
        return offer.eco_min
    day.tracking_starts[window.interval] = "dispatch"
    return max(min(lmp_desired, window.basepoint.mw), offer.eco_min)


def _target(day: Day, window: Window, offer: OfferCurve) -> Decimal:
    if window.instruction and window.basepoint:
        return window.basepoint.mw
    target = day.lmp_desired(window, offer)
    if day.facts.reserve_awards:
        offset = window.interval - day.first
        held = (awards[offset] for (_, market), awards in day.facts.reserve_awards.items() if market == "rt")
        reserve_mw = sum(award.mw for award in held if award)
        target = min(target, max(offer.eco_max - reserve_mw, offer.eco_min))
    return target


def _wind_down(day: Day, unit: Resource, window: Window, level: Decimal) -> Decimal | None:
    if window.offline:
        return None
    eco_min = day.final_offer(window).eco_min
    level = _move(unit, window, level, min(level, eco_min))
    if window.meter is not None and window.meter < eco_min:
        window.trld = window.meter
    return level


def _move(unit: Resource, window: Window, level: Decimal, target: Decimal) -> Decimal:
    if target > level:
        reached = min(target, level + _ramp(unit.ramp_mw_per_min, level))
    elif target < level:
        down = unit.ramp_mw_per_min if unit.ramp_down_mw_per_min is None else unit.ramp_down_mw_per_min
        reached = max(target, level - _ramp(down, level))
    else:
        reached = level
    window.level, window.target, window.next_level = level, target, reached
    window.trld = level if reached is level else (level + reached) * _HALF
    window.tracked = True
    return reached


def _ramp(rate: Decimal | Pairs, level: Decimal) -> Decimal:
    """The MW that the unit can move in one interval."""
    if isinstance(rate, tuple):
        rate = next((band_rate for top, band_rate in rate if top > level), rate[-1][1])
    return rate * INTERVAL_MINUTES
