"""Prices far outside those of PJM's worst days, on a day when the unit ran or had an award."""

from collections.abc import Iterator

from models.calendar import PER_HOUR
from models.eastern import eastern_span
from models.money import cents, decimal_text
from settlement.checks.objection import Objection, is_active
from settlement.day import Day

# Dollars a MWh. At the height of Winter Storm Elliott, Western Hub's hourly price reached $3,794, but no day's
# lowest was above $141.
_MOST = 10_000
_MOST_ALL_DAY = 1000
_ALL_DAY = 20 * PER_HOUR


def check(day: Day) -> Iterator[Objection]:
    if not is_active(day):
        return
    for market, lmps in (("real-time", day.facts.rt_lmps), ("day-ahead", day.facts.da_lmps)):
        prices = [lmp.price for lmp in lmps if lmp]
        if not prices:
            continue
        lowest, highest = min(prices), max(prices)
        if len(prices) >= _ALL_DAY and lowest > _MOST_ALL_DAY:
            least, what = _MOST_ALL_DAY, f"is never below ${cents(lowest):,}"
        elif max(highest, -lowest) > _MOST:
            least, what = _MOST, f"reaches ${cents(max(highest, lowest, key=abs)):,}"
        else:
            continue
        found = [(at, lmp.price) for at, lmp in zip(day.intervals, lmps, strict=True) if lmp and abs(lmp.price) > least]
        span = range(found[0][0], found[-1][0] + 1)
        yield Objection(
            "implausible_price",
            "warning",
            span,
            "lmp",
            f"the {market} price {what} a MWh {eastern_span(span)}",
            "The prices may be in cents, or have their decimal point in the wrong place. Mend them.",
            (market, [(interval, decimal_text(price)) for interval, price in found]),
        )
