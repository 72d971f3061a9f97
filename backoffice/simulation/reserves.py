"""Reserve awards, and their prices in two zones."""

from collections.abc import Iterator
from typing import get_args

from backoffice.simulation.basics import Event, dollars
from backoffice.simulation.plan import Plan
from backoffice.simulation.prices import Prices
from models.calendar import PER_HOUR, interval_text
from models.events import Ineligibility

_ZONE_PERCENT = {"RTO": 100, "MAD": 130}
_PRODUCT_PERCENT = {"sync": 30, "nonsync": 12, "secondary": 5}
_SLACK_PRICE = 2500  # cents a MWh: below this energy price, reserves are free


def reserve_prices(prices: Prices, market: str, interval: int) -> Iterator[Event]:
    tightness, start = max(0, prices.system(market, interval) - _SLACK_PRICE), interval_text(interval)
    for zone, zone_percent in _ZONE_PERCENT.items():
        for product, percent in _PRODUCT_PERCENT.items():
            price = dollars(tightness * percent * zone_percent // 10_000)
            yield {
                "type": "reserve_price",
                "zone": zone,
                "product": product,
                "market": market,
                "start": start,
                "price": price,
            }


def add_online_reserves(plan: Plan) -> None:
    """Headroom on a running unit, for the last four hours of its award."""
    span, mw = plan.runs[-1].award[-4 * PER_HOUR :], plan.unit.eco_max // 10
    for product in ("sync", "secondary"):
        _add_awards(plan, product, span, mw)


def add_offline_reserves(plan: Plan) -> None:
    """A quick-start unit standing by, for the four hours before its award."""
    start = plan.runs[-1].award.start
    _add_awards(plan, "nonsync", range(start - 4 * PER_HOUR, start), plan.unit.eco_min)


def _add_awards(plan: Plan, product: str, span: range, mw: int) -> None:
    """Real time keeps the award for an hour, adds to it, buys it back, and then finds the unit ineligible."""
    rng = plan.rng
    real_time: tuple[Event, ...] = (
        {"mw": mw},
        {
            "mw": mw * 3 // 2,
            "offer_price": dollars(rng.randint(2, 200)),
            "loc_per_hour": dollars(mw * rng.randint(300, 1500)),
        },
        {"mw": mw // 4},
        {"mw": 0, "ineligible": rng.choice(get_args(Ineligibility))},
    )
    for hour, terms in zip(span[::PER_HOUR], real_time, strict=True):
        award = plan.unit.event("reserve_award", product=product, market="da", start=interval_text(hour), mw=mw)
        plan.day_ahead.append(award)
        for interval in range(hour, hour + PER_HOUR):
            plan.sent_at[interval].append(award | {"market": "rt", "start": interval_text(interval)} | terms)
            plan.withheld_mw[interval] = plan.withheld_mw.get(interval, 0) + terms["mw"]
