"""H3 to H5. An interval's cost and revenue under today's rules, which use one desired MW.

cost = the lesser of the committed and the final cost(min(meter, desired)), or cost(meter) within the allowance (M5)
revenue = DA MW x DA LMP + (q - DA MW) x RT LMP, where q = max(meter, min(desired, DA MW))
In q, desired MW is at least LMP-desired on the committed offer, unless committed_offer_desired is off.
"""

from decimal import Decimal

from models.money import ZERO
from settlement.carry import ENERGY_LOGS
from settlement.credits.two_step import lesser_cost
from settlement.day import Day, Step, Window
from settlement.rules.ancillary import provided_mw
from settlement.rules.tracking import ramp_toward


def desired_mw(day: Day, window: Window, meter: Decimal) -> Decimal:
    """H3, M2 and M3. Records which of its sources gave it."""
    if window.status not in ENERGY_LOGS:
        window.desired_reason = "desired_is_meter"
        return meter
    if day.rules.ancillary_exemption and provided_mw(day, window, ("sync",)):
        window.desired_reason = "desired_is_exempt"
        return meter
    if basepoint := window.basepoint:
        if basepoint.desired_mw is not None:
            window.desired_reason = "desired_as_given"
            return basepoint.desired_mw
        percent = day.rules.following_dispatch_percent
        if day.rules.ramp_limited_desired:
            limited = window.ramp_limited_mw = _ramp_limited(day, window, basepoint.mw)
            if min(limited, basepoint.mw) <= meter <= max(limited, basepoint.mw):
                window.desired_reason = "desired_is_on_ramp"
                return meter
            if is_within(meter, limited, percent) or is_within(meter, basepoint.mw, percent):
                window.desired_reason = "desired_is_ramp_limited"
                return limited
        elif is_within(meter, basepoint.mw, percent):
            window.desired_reason = "desired_is_basepoint"
            return basepoint.mw
    window.desired_reason = "desired_is_lmp_desired"
    return day.lmp_desired(window, day.final_offer(window))


def is_within(mw: Decimal, reference: Decimal, percent: Decimal) -> bool:
    return abs(mw - reference) * 100 <= abs(reference) * percent


def _ramp_limited(day: Day, window: Window, basepoint: Decimal) -> Decimal:
    """M2. The previous interval's meter, moved toward the basepoint by at most five minutes' ramp."""
    before, unit = day.meter_at(window.interval - 1), day.facts.unit
    return basepoint if before is None or unit is None else ramp_toward(unit, max(ZERO, before), basepoint)


def price_interval(day: Day, window: Window, meter: Decimal) -> None:
    if not window.eligible:
        # A commitment's day-ahead revenue counts even where its cost and buy-back do not.
        if window.core:
            window.step2 = Step(ZERO, window.da_mw, ZERO, day.da_value(window), None)
            window.pricing_reason = "revenue_only"
        return
    desired = window.desired_mw = desired_mw(day, window, meter)
    cost_mw = min(meter, desired)
    if meter > desired and is_within(meter, desired, day.rules.cost_allowance_percent):
        cost_mw, window.pricing_reason = meter, "cost_allowance"
    cost, offer = lesser_cost(day, window, cost_mw)
    if day.rules.committed_offer_desired and window.da_mw > max(meter, desired):
        desired = max(desired, day.lmp_desired(window, day.committed_offer(window)))
    revenue_mw = max(meter, min(desired, window.da_mw))
    window.step2 = Step(
        cost_mw, revenue_mw, cost, day.da_value(window) + day.balancing_value(window, revenue_mw), offer
    )
