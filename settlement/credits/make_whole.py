"""G2, H6. Balancing operating reserve: the make-whole for what a segment's revenue leaves of its costs.

A step's shortfall = start-up + sum of (cost - revenue - other credits) / 12
A segment's credit = max(0, min(step 1, step 2)), or max(0, the one shortfall) under the single-step method
"""

from decimal import Decimal

from models.calendar import start_of
from models.money import TWELVE, ZERO, cents
from models.outputs import SegmentCredit, StepParts, UnpaidParts
from settlement.credits import single_step, two_step
from settlement.credits.declaration import BALANCING_OPERATING_RESERVE, Credit, Line
from settlement.day import Day, Reason, Segment, Step, Window
from settlement.gaps import MissingFact
from settlement.rounding import cents_from_hourly

_ESTIMATED = Reason("startup_estimated")
_ALL_PAID = UnpaidParts(not_following_dispatch=cents(ZERO), raised_offer=cents(ZERO), trip=cents(ZERO))


def settle(day: Day) -> dict[str, Decimal]:
    return {"balancing_operating_reserve": sum((segment.credit for segment in settle_segments(day)), ZERO)}


def settle_segments(day: Day) -> list[SegmentCredit]:
    """Profit in one segment does not offset loss in another. Run this after the credits that offset it."""
    for segment in day.segments:
        segment.credit = _settle(day, segment)
    return segment_credits(day)


def segment_credits(day: Day) -> list[SegmentCredit]:
    """Those of a settled day, in order of time."""
    return sorted((segment.credit for segment in day.segments if segment.credit), key=lambda credit: credit.start)


def offsets(window: Window) -> Decimal:
    """What other credits have already paid toward this interval, in dollars an hour."""
    return window.da_reserve_share + window.other_offsets if window.eligible else window.da_reserve_share


def _settle(day: Day, segment: Segment) -> SegmentCredit | None:
    for window in segment.windows:
        _price_interval(day, window)
        if window.step2 is None and window.eligible:
            window.pricing_reason = "left_out"
    known = [window for window in segment.windows if window.step2]
    if not any(window.eligible for window in known):
        return None
    offset = sum(map(offsets, known), ZERO)
    lesser_startup, final_startup = _startups(segment)
    step1 = parts1 = None
    if day.rules.two_step:
        step1, parts1 = _shortfall(lesser_startup, [window.step1 for window in known if window.step1], offset)
    startup = final_startup if day.rules.two_step else lesser_startup
    step2, parts2 = _shortfall(startup, [window.step2 for window in known if window.step2], offset)
    eligible = [window.interval for window in segment.windows if window.eligible]
    credit, outcome = _credit(step1, step2)
    return SegmentCredit(
        number=1 if segment.number == 1 else 2,
        start=start_of(eligible[0]),
        end=start_of(eligible[-1] + 1),
        step1=step1,
        step2=step2,
        credit=cents(credit),
        step1_parts=parts1,
        step2_parts=parts2,
        outcome=outcome,
        unpaid_parts=_split_unpaid(day, known, startup, offset, credit, step2) if credit < step2 else _ALL_PAID,
    )


def _credit(step1: Decimal | None, step2: Decimal) -> tuple[Decimal, str]:
    """The credit, and the reason for it."""
    if step2 <= 0:
        return ZERO, "nothing_owed"
    if step1 is None:
        return step2, "paid_in_full"
    if step2 <= step1:
        return step2, "step2_binds"
    return (step1, "step1_binds") if step1 > 0 else (ZERO, "step1_leaves_nothing")


def _split_unpaid(
    day: Day, windows: list[Window], final_startup: Decimal, offset: Decimal, credit: Decimal, step2: Decimal
) -> UnpaidParts:
    """Go from step 1 to step 2 one cause at a time. A cause's part is what that would add to the credit."""

    def credit_with(steps: list[Step], at_least: Decimal) -> Decimal:
        shortfall, _ = _shortfall(final_startup, steps, offset)
        return min(max(shortfall, at_least), step2)

    steps = [two_step.step1_on_final_offer(day, window) for window in windows]
    with_offer = with_trip = credit_with(steps, credit)
    if any(window.status == "trip" for window in windows):
        pairs = zip(windows, steps, strict=True)
        steps = [window.step2 if window.step2 and window.status == "trip" else step for window, step in pairs]
        with_trip = credit_with(steps, with_offer)
    return UnpaidParts(
        raised_offer=cents(with_offer - credit),
        trip=cents(with_trip - with_offer),
        not_following_dispatch=cents(step2 - with_trip),
    )


def _price_interval(day: Day, window: Window) -> None:
    if window.meter is None or window.trld is None:
        return
    try:
        if not day.rules.two_step:
            single_step.price_interval(day, window, window.meter)
        elif window.tracked or not window.follows:
            # A following unit is untracked only for want of a fact, and its meter must not pass for its TRLD.
            two_step.price_interval(day, window, window.meter, window.trld)
    except MissingFact:
        return


def _startups(segment: Segment) -> tuple[Decimal, Decimal]:
    """The lesser and the final start-up.

    Day-ahead operating reserve is spread over its block, so an estimate takes in the start-up at the same pace.
    Otherwise each morning would show a start-up as owed twice.
    """
    if segment.startup is None:
        return ZERO, ZERO
    lesser, final, over = segment.startup.lesser, segment.startup.final, segment.startup.over
    known = sum(1 for window in over if window.step2)
    if known == len(over):
        return lesser, final
    if _ESTIMATED not in segment.startup_reasons:
        segment.startup_reasons += (_ESTIMATED,)
    return lesser * known / len(over), final * known / len(over)


def _shortfall(startup: Decimal, steps: list[Step], offset: Decimal) -> tuple[Decimal, StepParts]:
    cost = sum([step.cost for step in steps], ZERO)
    revenue = sum([step.revenue for step in steps], ZERO)
    parts = StepParts(
        startup=cents(startup),
        cost=cents_from_hourly(cost),
        revenue=cents_from_hourly(revenue),
        offsets=cents_from_hourly(offset),
    )
    return cents_from_hourly(startup * TWELVE + cost - revenue - offset), parts


CREDIT = Credit(
    title="Balancing operating reserve",
    rule="G2",
    mark="PJM",
    formula="Each segment is paid its lesser shortfall, if that is positive",
    lines=(
        Line("balancing_operating_reserve", "Balancing operating reserve", BALANCING_OPERATING_RESERVE, confirmed=True),
    ),
    settle=settle,
    offset_by_others=True,
)
