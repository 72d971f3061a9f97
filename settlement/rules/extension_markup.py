"""I1. A unit kept on beyond its commitment is not made whole for marking up its price offer.

The adjacent offer is the cheaper of the committed and final offers in the commitment's nearest interval. It stands in
where the committed offer's cost > (1 + extension_markup_percent / 100) x the cost schedule's rise x its own cost.
"""

from bisect import bisect_left
from decimal import Decimal

from models.calendar import PER_HOUR
from settlement.curves import OfferCurve
from settlement.day import Day, Window
from settlement.gaps import MissingFact
from settlement.rules.offers import OfferBook


def find_stand_ins(day: Day, offers: OfferBook) -> None:
    """Set `stand_in` where the adjacent offer replaces the committed one in an interval's cost."""
    in_blocks = {window for block in day.blocks for window in block.windows}
    for run in day.runs:
        owned = [window for window in day.windows if window.owner is run]
        core = [window for window in owned if window.core]
        base = [window for window in core if window in in_blocks] or core
        if not base:
            continue
        in_base, base_intervals = set(base), [window.interval for window in base]
        judged: dict[object, OfferCurve | None] = {}
        for window in owned:
            if window in in_base or window.committed is None or window.committed.schedule != "price":
                continue
            nearest = base[_nearest(base_intervals, window.interval)]
            key = window.interval // PER_HOUR, window.committed_at, nearest
            if key not in judged:
                judged[key] = _stand_in(day, offers, window, nearest)
            window.stand_in = judged[key]


def _nearest(intervals: list[int], interval: int) -> int:
    """The position of the nearest, or of the earlier of two."""
    after = bisect_left(intervals, interval)
    if after == len(intervals) or (after and interval - intervals[after - 1] <= intervals[after] - interval):
        return after - 1
    return after


def _stand_in(day: Day, offers: OfferBook, window: Window, base: Window) -> OfferCurve | None:
    try:
        committed, final = day.committed_offer(base), day.final_offer(base)
    except MissingFact:
        return None
    mw = committed.eco_max
    adjacent = final if final.cost(mw) < committed.cost(mw) else committed
    if adjacent.cost(mw) <= 0:
        return None
    here, there = _cost_rise(offers, window, base, mw)
    # The ratios are multiplied out, so that an offer exactly at the limit is judged exactly.
    limit = (100 + day.rules.extension_markup_percent) * here * adjacent.cost(mw)
    return adjacent if day.committed_offer(window).cost(mw) * there * 100 > limit else None


def _cost_rise(offers: OfferBook, window: Window, base: Window, mw: Decimal) -> tuple[Decimal, Decimal]:
    """How far the cost schedule rose from the base interval, as a fraction that is at least 1."""
    here, there = (offers.as_of(each.interval, "cost", each.committed_at) for each in (window, base))
    if here and there and here.cost(mw) > there.cost(mw) > 0:
        return here.cost(mw), there.cost(mw)
    return Decimal(1), Decimal(1)
