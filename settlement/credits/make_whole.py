"""Balancing operating reserve: each segment's shortfalls and credit."""

from decimal import Decimal

from models.calendar import start_of
from models.money import TWELVE, ZERO, cents
from models.outputs import SegmentCredit, StepParts
from settlement.credits import single_step, two_step
from settlement.day import Day, Segment, Step, Window
from settlement.gaps import MissingFact
from settlement.rounding import cents_from_hourly


def settle_segments(day: Day) -> list[SegmentCredit]:
    """Profit in one segment does not offset loss in another. Run this after the credits that offset it."""
    credits = (_settle(day, segment) for segment in day.segments)
    return sorted(filter(None, credits), key=lambda credit: credit.start)


def offsets(window: Window) -> Decimal:
    """What other credits have already paid toward this interval, in dollars an hour."""
    return window.da_reserve_share + window.other_offsets if window.eligible else window.da_reserve_share


def _settle(day: Day, segment: Segment) -> SegmentCredit | None:
    for window in segment.windows:
        _price_interval(day, window)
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
    return SegmentCredit(
        number=1 if segment.number == 1 else 2,
        start=start_of(eligible[0]),
        end=start_of(eligible[-1] + 1),
        step1=step1,
        step2=step2,
        credit=cents(max(ZERO, step2 if step1 is None else min(step1, step2))),
        step1_parts=parts1,
        step2_parts=parts2,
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
    lesser, final, over = segment.startup[:3]
    known = sum(1 for window in over if window.step2)
    if known == len(over):
        return lesser, final
    return lesser * known / len(over), final * known / len(over)


def _shortfall(startup: Decimal, steps: list[Step], offset: Decimal) -> tuple[Decimal, StepParts]:
    cost = sum((step.cost for step in steps), ZERO)
    revenue = sum((step.revenue for step in steps), ZERO)
    parts = StepParts(
        startup=cents(startup),
        cost=cents_from_hourly(cost),
        revenue=cents_from_hourly(revenue),
        offsets=cents_from_hourly(offset),
    )
    return cents_from_hourly(startup * TWELVE + cost - revenue - offset), parts
