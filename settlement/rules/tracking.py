"""D1 to D6. Tracking Ramp Limit Desired: the output that a unit would have had by following dispatch.

A level T starts at max(min(LMP-desired, basepoint), eco min), or at 0 for pjm_now without soak (D1). In each interval
it moves toward a target, by at most five minutes' ramp (D2). TRLD = (T at the start + T at the end) / 2, and is the
meter where the interval is not tracked.
"""

from contextlib import suppress
from decimal import Decimal

from models.calendar import INTERVAL_MINUTES
from models.events import Resource
from models.fields import Pairs
from models.money import ZERO
from settlement.curves import OfferCurve
from settlement.day import Day, Reason, Window
from settlement.gaps import Gaps, MissingFact
from settlement.rules.reasons import warn

_HALF = Decimal("0.5")
# By status, for a run that does not follow.
_WHY_UNTRACKED: dict[str | None, str] = {
    None: "no_run",
    "pjm_release": "untracked_after_release",
    "company_release": "untracked_after_company_release",
    "trip": "untracked_after_trip",
}


def track(day: Day) -> Decimal | None:
    """Set each window's TRLD. Returns the level at midnight, or None if tracking has stopped."""
    if day.rules.two_step:
        return _track(day)
    # TRLD is only for information here, so a fact that it alone needs leaves no gap.
    gaps, warnings, notes = day.gaps, day.warnings, day.notes
    day.gaps, day.warnings, day.notes = Gaps(), [], []
    level = _track(day)
    day.gaps, day.warnings, day.notes = gaps, warnings, notes
    return level


def _track(day: Day) -> Decimal | None:
    unit = day.facts.unit
    level = day.carried.trld_level
    for window in day.windows:
        window.trld = window.meter
        if not window.follows and (level is None or window.status != "pjm_release"):
            level, window.tracking_reason = None, _WHY_UNTRACKED[window.status]
            continue
        try:
            if unit and window.follows:
                level = _follow(day, unit, window, level)
            elif unit and level is not None:
                level = _wind_down(day, unit, window, level)
            else:
                level, window.tracking_reason = None, "untracked_missing_fact"
        except MissingFact:
            level, window.tracking_reason = None, "untracked_missing_fact"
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
        day.tracking_start_reasons[window.interval] = Reason("starts_from_zero", {"level": ZERO})
        return ZERO
    lmp_desired = day.lmp_desired(window, offer)
    if window.basepoint is None:
        warn(day, "no_basepoint", window.interval)
        day.tracking_starts[window.interval] = "eco_min"
        day.tracking_start_reasons[window.interval] = Reason("starts_from_eco_min", {"level": offer.eco_min})
        return offer.eco_min
    day.tracking_starts[window.interval] = "dispatch"
    level = max(min(lmp_desired, window.basepoint.mw), offer.eco_min)
    figures = {"level": level, "lmp_desired": lmp_desired, "basepoint": window.basepoint.mw, "eco_min": offer.eco_min}
    day.tracking_start_reasons[window.interval] = Reason("starts_from_dispatch", figures)
    return level


def _target(day: Day, window: Window, offer: OfferCurve) -> Decimal:
    if window.instruction and window.basepoint:
        window.tracking_reason = "aims_at_basepoint"
        return window.basepoint.mw
    target = window.lmp_desired_mw = day.lmp_desired(window, offer)
    window.tracking_reason = "aims_at_lmp_desired"
    if day.facts.reserve_awards or window.regulation:
        regulation_mw = window.regulation.mw if window.regulation else ZERO
        offset = window.interval - day.first
        held = (awards[offset] for (_, market), awards in day.facts.reserve_awards.items() if market == "rt")
        reserve_mw = sum(award.mw for award in held if award)
        cap = max(offer.eco_max - reserve_mw - regulation_mw, offer.eco_min)
        if target < offer.eco_min + regulation_mw:
            target, window.tracking_reason = offer.eco_min + regulation_mw, "aims_within_regulation"
        if cap < target:
            target, window.tracking_reason = cap, "aims_below_reserves" if reserve_mw else "aims_within_regulation"
    return target


def _wind_down(day: Day, unit: Resource, window: Window, level: Decimal) -> Decimal | None:
    """D4. After PJM's release the target is min(T, eco min), until the unit is offline."""
    if window.offline:
        window.tracking_reason = "untracked_offline"
        return None
    window.tracking_reason = "aims_at_eco_min"
    eco_min = day.final_offer(window).eco_min
    level = _move(unit, window, level, min(level, eco_min))
    if window.meter is not None and window.meter < eco_min:
        window.trld, window.trld_is_meter = window.meter, True
    return level


def ramp_toward(unit: Resource, level: Decimal, target: Decimal) -> Decimal:
    """D2. Where five minutes' ramp takes a unit."""
    if target > level:
        return min(target, level + _ramp(unit.ramp_mw_per_min, level))
    if target < level:
        down = unit.ramp_mw_per_min if unit.ramp_down_mw_per_min is None else unit.ramp_down_mw_per_min
        return max(target, level - _ramp(down, level))
    return level


def _move(unit: Resource, window: Window, level: Decimal, target: Decimal) -> Decimal:
    reached = ramp_toward(unit, level, target)
    window.level, window.target, window.next_level = level, target, reached
    window.trld = level if reached is level else (level + reached) * _HALF
    window.tracked = True
    return reached


def _ramp(rate: Decimal | Pairs, level: Decimal) -> Decimal:
    """The MW that the unit can move in one interval."""
    if isinstance(rate, tuple):
        rate = next((band_rate for top, band_rate in rate if top > level), rate[-1][1])
    return rate * INTERVAL_MINUTES
