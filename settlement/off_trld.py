"""Finding the spells in which a unit is away from TRLD, and what not following dispatch has cost it by then.

The cost is step 2 less step 1, apart from a raised offer or a trip. Where step 1 is a shortfall, that is the
statement's `not_following_dispatch` (credits/make_whole.py); where it is a profit, it also has the margin forgone.
It is read off after each interval, so a spell is the same whether its reads came one by one or all at once.
"""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal, localcontext
from typing import Literal, NamedTuple

from models.calendar import PER_HOUR
from models.money import ARITHMETIC, TWELVE, ZERO
from settlement.credits.make_whole import offsets
from settlement.credits.two_step import step1_on_final_offer
from settlement.day import Day, Segment, Window
from settlement.rounding import cents_from_hourly
from settlement.rules.tracking import ramp_toward

Ending = Literal["back", "run_ended", "day_ended"]


@dataclass(frozen=True)
class Limits:
    """A unit is away when it is further from TRLD than both `mw` and `percent` of TRLD."""

    intervals: int = 3
    mw: Decimal = Decimal(5)
    percent: Decimal = Decimal(10)
    # What a spell must have added to the day's cost.
    dollars: Decimal = Decimal(25)


class Spell(NamedTuple):
    intervals: range
    # Output less TRLD, in its last interval.
    mw: Decimal
    cost: Decimal
    ending: Ending | None


def costly_spells(day: Day, limits: Limits) -> list[Spell]:
    if not (day.segments and day.rules.two_step):
        return []
    with localcontext(ARITHMETIC):
        spells, costs = [], None
        for away, ending in _spells(day, limits):
            if len(away) < limits.intervals:
                continue
            costs = costs or [_RunningCost(day, segment) for segment in day.segments]
            intervals = list(away)
            first, last = intervals[0], intervals[-1]
            before = _cost(costs, first - 1)
            added = (_cost(costs, each) - before for each in intervals[limits.intervals - 1 :])
            if any(each > 0 and each >= limits.dollars for each in added):
                spells.append(Spell(range(first, last + 1), away[last], _cost(costs, last), ending))
        return spells


def _spells(day: Day, limits: Limits) -> Iterator[tuple[dict[int, Decimal], Ending | None]]:
    """Each with its MW from TRLD, by interval. An interval that lacks a fact neither counts nor ends one."""
    away: dict[int, Decimal] = {}
    share, five_minute = limits.percent / 100, day.facts.five_minute_meter
    last_read = next((window.interval for window in reversed(day.windows) if window.meter is not None), day.first)
    for window in day.between(day.first, day.end if day.facts.closed else last_read + 2):
        if not (window.follows and window.eligible) or window.status == "trip":
            if away:
                yield away, "run_ended"
                away = {}
            continue
        if window.step2 is None or window.meter is None:
            continue
        trld = window.trld if window.interval in five_minute else _hours_trld(day, window)
        if trld is None:
            continue
        band = max(limits.mw, share * abs(trld)) + (window.regulation.mw if window.regulation else ZERO)
        if abs(window.meter - trld) <= band:
            if away:
                yield away, "back"
                away = {}
        elif len(away) >= limits.intervals or not _does_its_best(day, window, window.meter, trld, band):
            away[window.interval] = window.meter - trld
    if away:
        yield away, "day_ended" if day.facts.closed or last_read == day.end - 1 else None


def _does_its_best(day: Day, window: Window, meter: Decimal, trld: Decimal, band: Decimal) -> bool:
    """It is at a basepoint that PJM holds below the pricing run, or it is ramping toward TRLD. That starts no spell."""
    asked, unit = window.basepoint, day.facts.unit
    if asked and asked.mw < (asked.pricing_run_mw or ZERO) and asked.mw - band <= meter < trld:
        return True
    if window.interval not in day.facts.five_minute_meter:
        return False
    before = day.at(max(window.interval - 1, day.first)).meter
    if before is None or unit is None or not (possible := ramp_toward(unit, before, trld) - before):
        return False
    # A read is an average, so a full ramp shows as half of one in its first interval.
    return 3 * (meter - before) / possible >= 1


def _hours_trld(day: Day, window: Window) -> Decimal | None:
    """An hourly read can be held only against a whole hour's mean."""
    start = window.interval - window.interval % PER_HOUR
    levels = [each.trld for each in day.between(start, start + PER_HOUR) if each.tracked and each.trld is not None]
    return sum(levels, ZERO) / TWELVE if len(levels) == PER_HOUR else None


class _RunningCost:
    """A segment's shortfalls as running sums, so that its cost can be read off at any interval."""

    def __init__(self, day: Day, segment: Segment) -> None:
        self._startup = startup = segment.startup
        self._started = sorted(window.interval for window in startup.over if window.step2) if startup else []
        self._intervals: list[int] = []
        self._sums: list[tuple[Decimal, Decimal, Decimal, Decimal]] = []
        step1 = with_offer = with_trip = step2 = ZERO
        for window in segment.windows:
            if window.step1 and window.step2:
                paid, final = offsets(window), step1_on_final_offer(day, window)
                tripped = window.step2 if window.status == "trip" else final
                step1 += window.step1.cost - window.step1.revenue - paid
                with_offer += final.cost - final.revenue - paid
                with_trip += tripped.cost - tripped.revenue - paid
                step2 += window.step2.cost - window.step2.revenue - paid
                self._intervals.append(window.interval)
                self._sums.append((step1, with_offer, with_trip, step2))

    def through(self, interval: int) -> Decimal:
        if not (count := bisect_right(self._intervals, interval)):
            return ZERO
        lesser = final = ZERO
        if startup := self._startup:
            lesser, final = startup.lesser, startup.final
            if (known := bisect_right(self._started, interval)) < len(startup.over):
                lesser, final = lesser * known / len(startup.over), final * known / len(startup.over)
        step1, with_offer, with_trip, step2 = self._sums[count - 1]
        lesser, final = lesser * TWELVE, final * TWELVE
        explained = max(lesser + step1, final + with_offer, final + with_trip)
        return max(ZERO, cents_from_hourly(final + step2) - cents_from_hourly(explained))


def _cost(segments: list[_RunningCost], interval: int) -> Decimal:
    return sum((each.through(interval) for each in segments), ZERO)
