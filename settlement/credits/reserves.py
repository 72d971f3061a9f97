"""Synchronized, non-synchronized and secondary reserves."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple, get_args

from models.events import Market, Product
from models.money import ZERO, from_hourly
from settlement.day import Day, Window
from settlement.gaps import reserve_price_name


class ReserveAmounts(NamedTuple):
    """One product in one interval, in dollars an hour."""

    day_ahead: Decimal
    balancing: Decimal = ZERO
    opportunity: Decimal = ZERO
    excess: Decimal = ZERO
    # None where a fact is missing.
    cost: Decimal | None = None
    # The balancing amount as the opportunity credit counts it.
    recoverable: Decimal = ZERO


def settle(day: Day) -> dict[str, Decimal]:
    totals: defaultdict[str, Decimal] = defaultdict(Decimal)
    for product, window, amounts in reserve_amounts(day):
        totals[f"da_{product}_reserve"] += amounts.day_ahead
        totals[f"balancing_{product}_reserve"] += amounts.balancing
        totals[f"{product}_reserve_opportunity"] += amounts.opportunity
        window.other_offsets += amounts.excess
    return {line: from_hourly(total) for line, total in totals.items()}


def reserve_amounts(day: Day) -> Iterator[tuple[Product, Window, ReserveAmounts]]:
    awards = day.facts.reserve_awards
    nothing = [None] * len(day.windows)
    for product in get_args(Product):
        if (product, "da") not in awards and (product, "rt") not in awards:
            continue
        awarded = zip(
            day.windows, awards.get((product, "da"), nothing), awards.get((product, "rt"), nothing), strict=True
        )
        for window, da_award, rt_award in awarded:
            da_mw = da_award.mw if da_award else ZERO
            if not rt_award and not da_mw:
                continue
            day_ahead = _value(day, window, product, "da", da_mw)
            balancing = _value(day, window, product, "rt", rt_award.mw - da_mw) if rt_award else None
            if not rt_award:
                day.gaps.note(f"reserve_award ({product}, rt)", window.interval)
            if day_ahead is None or balancing is None or not rt_award:
                yield product, window, ReserveAmounts(day_ahead or ZERO, balancing or ZERO)
                continue
            cost = rt_award.mw * rt_award.offer_price + rt_award.loc_per_hour
            # A unit that caused its own buy-back does not recover it.
            recoverable = max(ZERO, balancing) if rt_award.ineligible or window.status == "trip" else balancing
            opportunity = max(ZERO, cost - day_ahead - recoverable)
            excess = max(ZERO, day_ahead + balancing - cost)
            yield product, window, ReserveAmounts(day_ahead, balancing, opportunity, excess, cost, recoverable)


def _value(day: Day, window: Window, product: Product, market: Market, mw: Decimal) -> Decimal | None:
    """MW at the clearing price, or None with the gap noted."""
    if not mw:
        return ZERO
    prices = day.facts.reserve_prices.get((product, market))
    price = prices[window.interval - day.first] if prices else None
    if price is None:
        zone = day.facts.unit.reserve_zone if day.facts.unit else "unknown"
        day.gaps.note(reserve_price_name(product, market, zone), window.interval)
        return None
    return mw * price
