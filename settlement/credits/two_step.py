"""G1, G3 and G5. An interval's cost and revenue under the proposal: step 1 at TRLD, and step 2 at the meter.

cost = cost(q) on the final offer; in step 1, on the committed offer if that is less
revenue = DA MW x DA LMP + (q - DA MW) x RT LMP
"""

from decimal import Decimal

from models.money import ZERO
from settlement.curves import OfferCurve
from settlement.day import Day, Step, Window

# Quicker than calling a NamedTuple.
_new = tuple.__new__


def price_interval(day: Day, window: Window, meter: Decimal, trld: Decimal) -> None:
    """Set both steps, or neither if a fact is missing."""
    on_one_offer = window.committed is window.final
    step1_mw = trld if on_one_offer or window.soaking_at_trld else _not_lowered_by_own_offer(day, window, trld)
    has_choice = not on_one_offer or window.stand_in is not None
    step1 = _step(day, window, step1_mw, window.soaking_at_trld, lesser_offer=has_choice)
    window.step2 = _step(day, window, meter, window.soaking_at_meter, lesser_offer=False)
    window.step1 = step1
    if step1_mw != trld:
        window.pricing_reason = "own_offer_lowered_trld"


def step1_on_final_offer(day: Day, window: Window) -> Step:
    """What a priced interval's step 1 would be without the committed offer, and so without G5."""
    step, trld = window.step1, window.trld
    if step is None or trld is None:
        raise ValueError("the interval has not been priced")
    if step.mw == trld and (step.offer is None or step.offer is window.final):
        return step
    return _step(day, window, trld, window.soaking_at_trld, lesser_offer=False)


def lesser_cost(day: Day, window: Window, mw: Decimal) -> tuple[Decimal, OfferCurve]:
    """The lesser of the committed and the final offer's cost, and the offer that gave it."""
    final = day.final_offer(window)
    committed = window.stand_in or day.committed_offer(window)
    cost = committed.cost(mw)
    if final is not committed and (final_cost := final.cost(mw)) < cost:
        return final_cost, final
    return cost, committed


def _step(day: Day, window: Window, mw: Decimal, soaking: bool, lesser_offer: bool) -> Step:
    cost, offer = ZERO, None
    if mw > ZERO and not soaking:
        if lesser_offer:
            cost, offer = lesser_cost(day, window, mw)
        else:
            offer = window.final or day.final_offer(window)
            cost = offer.cost(mw)
    # The energy credit has usually worked out the award's value. If not, asking for it notes any gap.
    revenue = (window.da_energy or day.da_value(window)) + day.balancing_value(window, mw)
    if soaking:
        # The start-up cost is net of what the soak's energy earns.
        revenue -= mw * (day.da_lmp(window) if window.award else day.rt_lmp(window).price)
    return _new(Step, (mw, mw, cost, revenue, offer))


def _not_lowered_by_own_offer(day: Day, window: Window, trld: Decimal) -> Decimal:
    """G5. A unit is not made whole for a buy-back that its own derate or raised price caused.

    Where its final offer has lowered LMP-desired, q = max(TRLD, min(DA MW, LMP-desired on the committed offer)).
    """
    if not (day.rules.committed_offer_desired and window.tracked and window.award):
        return trld
    if window.status == "pjm_release" or window.instruction:
        return trld
    as_committed = day.lmp_desired(window, day.committed_offer(window))
    if day.lmp_desired(window, day.final_offer(window)) < as_committed:
        return max(trld, min(window.da_mw, as_committed))
    return trld
