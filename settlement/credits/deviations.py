"""L1 to L4. Deviations from dispatch, deviations by changing an offer, and the charge for both.

An hour's deviation = the mean of |meter - reference|, and counts only outside the band (L2). The reference is TRLD, or
desired MW under the single-step method (L1). An interval within the following margin is no deviation (M4), nor under
the two-step method are its regulation MW (N2).
offer deviation = sum of |LMP-desired on the committed offer - on the final offer| / 12, under PJM status (L3)
deviation_charge = -(the rate + the region's rate) x (both) (L4, N3)
"""

from decimal import Decimal
from typing import NamedTuple

from models.calendar import PER_HOUR
from models.money import KILOWATT, ZERO, from_hourly
from settlement.carry import PJM_LOGS
from settlement.credits.declaration import Credit, Line
from settlement.credits.single_step import desired_mw, is_within
from settlement.day import Day, Window
from settlement.gaps import MissingFact
from settlement.rulebook import Rules


class Deviations(NamedTuple):
    mwh: Decimal
    offer_mwh: Decimal
    lines: dict[str, Decimal]


def settle(day: Day) -> dict[str, Decimal]:
    deviations = settle_deviations(day)
    day.deviation_mwh, day.offer_deviation_mwh = deviations.mwh, deviations.offer_mwh
    return deviations.lines


def settle_deviations(day: Day) -> Deviations:
    hours = (day.between(start, start + PER_HOUR) for start in day.intervals[::PER_HOUR])
    # Each hour that counts, by its first window.
    counted = day.workings["deviation_charge"] = [(hour[0], mw) for hour in hours if (mw := hour_deviation(day, hour))]
    dispatch = sum((mw for _, mw in counted), ZERO)
    changed = (each for each in day.windows if each.committed is not each.final and each.status in PJM_LOGS)
    offer = sum((offer_deviation(day, window) for window in changed), ZERO) if day.rules.offer_deviations else ZERO
    rate = day.facts.deviation_rate
    lines = (
        {}
        if rate is None
        else {"deviation_charge": from_hourly(-(rate + day.facts.regional_rate) * (dispatch + offer))}
    )
    return Deviations(from_hourly(dispatch, KILOWATT), from_hourly(offer, KILOWATT), lines)


def hour_deviation(day: Day, hour: list[Window]) -> Decimal:
    """The sum of the hour's differences in MW, or 0 if their mean is within the band."""
    rules = day.rules
    apart, references = ZERO, []
    for window in hour:
        if (meter := window.meter) is None:
            continue
        reference = window.trld if rules.two_step else single_step_reference(day, window, meter)
        if reference is not None:
            references.append(reference)
            # An untracked interval's TRLD is its meter.
            if reference is not meter:
                apart += interval_deviation(rules, window, meter, reference)
    if apart < rules.deviation_band_mw * PER_HOUR:
        return ZERO
    return apart if apart * 100 >= sum(map(abs, references), ZERO) * rules.deviation_band_percent else ZERO


def interval_deviation(rules: Rules, window: Window, meter: Decimal, reference: Decimal) -> Decimal:
    if not rules.two_step:
        return ZERO if is_within(meter, reference, rules.following_margin_percent) else abs(meter - reference)
    return max(ZERO, abs(meter - reference) - window.regulation.mw) if window.regulation else abs(meter - reference)


def single_step_reference(day: Day, window: Window, meter: Decimal) -> Decimal | None:
    if window.award and window.status in ("trip", "company_release"):
        return window.da_mw
    try:
        return desired_mw(day, window, meter)
    except MissingFact:
        return None


def offer_deviation(day: Day, window: Window) -> Decimal:
    try:
        committed, final = day.committed_offer(window), day.final_offer(window)
        return abs(day.lmp_desired(window, committed) - day.lmp_desired(window, final))
    except MissingFact:
        return ZERO


CREDIT = Credit(
    title="Deviation charge",
    rule="L4",
    mark="PJM",
    formula="Deviations are charged, before rounding, at the day's rate",
    lines=(
        Line("deviation_charge", "Deviation charge", {"1375": "Balancing operating reserve charge"}, confirmed=True),
    ),
    settle=settle,
)
