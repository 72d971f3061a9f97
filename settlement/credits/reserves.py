"""J1 to J3. Synchronized, non-synchronized and secondary reserves. For each product, in each interval:

day-ahead = DA MW x DA price / 12, and balancing = (RT MW - DA MW) x RT price / 12 (J1)
opportunity = max(0, cost - day-ahead - balancing), where cost = (RT MW x offer_price + loc_per_hour) / 12 (J2)
excess = max(0, day-ahead + balancing - cost), which offsets the make-whole (J3)
"""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple, get_args

from models.events import Market, Product
from models.money import ZERO, from_hourly
from settlement.credits.declaration import Column, Credit, Line
from settlement.day import Day, Reason, Window
from settlement.gaps import reserve_price_name
from settlement.rounding import cents_from_hourly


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


class ProductLines(NamedTuple):
    day_ahead: str
    balancing: str
    opportunity: str


def lines_of(product: str) -> ProductLines:
    """A product's workings and remark are recorded under its opportunity line."""
    return ProductLines(f"da_{product}_reserve", f"balancing_{product}_reserve", f"{product}_reserve_opportunity")


def settle(day: Day) -> dict[str, Decimal]:
    found: dict[Product, list[tuple[Window, ReserveAmounts]]] = {}
    for product, window, amounts in reserve_amounts(day):
        found.setdefault(product, []).append((window, amounts))
        window.other_offsets += amounts.excess
    totals = {}
    for product, rows in found.items():
        lines = lines_of(product)
        totals[lines.day_ahead] = from_hourly(sum([each.day_ahead for _, each in rows], ZERO))
        totals[lines.balancing] = from_hourly(sum([each.balancing for _, each in rows], ZERO))
        totals[lines.opportunity] = from_hourly(sum([each.opportunity for _, each in rows], ZERO))
        day.workings[lines.opportunity] = rows
        lost = sum([each.recoverable - each.balancing for _, each in rows if each.cost is not None], ZERO)
        if amount := cents_from_hourly(lost):
            day.remarks[lines.opportunity] = Reason("buy_back_not_recovered", {"amount": amount})
    return totals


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
                day.gaps.note(f"reserve_award ({product}, rt)", window.interval, "reserve_award")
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
        day.gaps.note(reserve_price_name(product, market, zone), window.interval, "reserve_price")
        return None
    return mw * price


def _declared(product: Product, name: str, da_item: str, balancing_item: str, confirmed: bool) -> tuple[Line, ...]:
    """`confirmed` is for the balancing item. No day-ahead item is."""
    lines, day_ahead, balancing = lines_of(product), f"Day-ahead {name} reserve", f"Balancing {name} reserve"
    return (
        Line(lines.day_ahead, day_ahead, {da_item: day_ahead}),
        Line(lines.balancing, balancing, {balancing_item: balancing}, confirmed),
        Line(lines.opportunity, f"{name.capitalize()} reserve opportunity", {balancing_item: balancing}, confirmed),
    )


CREDIT = Credit(
    title="Reserves",
    rule="J1",
    mark="PJM",
    formula="Any excess over the cost lowers the make-whole where the interval is eligible",
    lines=(
        *_declared("sync", "synchronized", "2366", "2360", confirmed=True),
        *_declared("secondary", "secondary", "2367", "2361", confirmed=False),
        *_declared("nonsync", "non-synchronized", "2368", "2362", confirmed=False),
    ),
    settle=settle,
    columns=(
        Column("day-ahead", "day_ahead"),
        Column("balancing", "balancing"),
        Column("cost", "cost"),
        Column("opportunity", "opportunity"),
        Column("excess", "excess"),
    ),
)
