"""B1, B2. An offer, prepared for arithmetic: its prices, its cost and the MW that an LMP calls for.

cost(q) = no-load + the area under the curve up to q MW, for q above 0
"""

from bisect import bisect_left, bisect_right
from decimal import Decimal, localcontext
from itertools import pairwise

from models.calendar import interval_of
from models.events import Offer, StartState, StartupCosts
from models.fields import Pairs
from models.money import ARITHMETIC, KILOWATT, ZERO, rounded


class Curve:
    """The first price holds below the first point, and the last beyond the last."""

    def __init__(self, points: Pairs, sloped: bool) -> None:
        self.mws = [mw for mw, _ in points]
        self.prices = [price for _, price in points]
        self.sloped = sloped
        with localcontext(ARITHMETIC):
            # From each point to the next: how far the price rises, and twice the MW.
            self._slopes = [(price - low, 2 * (mw - low_mw)) for (low_mw, low), (mw, price) in pairwise(points)]
            self._areas = [self.mws[0] * self.prices[0]]
            for mw in self.mws[1:]:
                self._areas.append(self._area_in_step(len(self._areas), mw))
            # A battery's curve may begin below 0 MW, and areas count from 0.
            below_zero = self.area(ZERO) if self.mws[0] < 0 else ZERO
            self._areas = [area - below_zero for area in self._areas]

    def price(self, mw: Decimal) -> Decimal:
        step = bisect_left(self.mws, mw)
        if step == len(self.mws):
            return self.prices[-1]
        if step == 0 or not self.sloped:
            return self.prices[step]
        low_mw, low_price = self.mws[step - 1], self.prices[step - 1]
        return low_price + (self.prices[step] - low_price) * (mw - low_mw) / (self.mws[step] - low_mw)

    def area(self, mw: Decimal) -> Decimal:
        step = bisect_left(self.mws, mw)
        if step == 0:
            return self._areas[0] - (self.mws[0] - mw) * self.prices[0]
        if step == len(self.mws):
            return self._areas[-1] + (mw - self.mws[-1]) * self.prices[-1]
        return self._area_in_step(step, mw)

    def _area_in_step(self, step: int, mw: Decimal) -> Decimal:
        low = step - 1
        width = mw - self.mws[low]
        if not self.sloped:
            return self._areas[low] + width * self.prices[step]
        rise, twice_the_step = self._slopes[low]
        return self._areas[low] + width * self.prices[low] + rise * width * width / twice_the_step

    def exceeds(self, other: "Curve", percent: Decimal = ZERO) -> bool:
        """Whether the price is more than `percent` above the other curve's at some point of either."""
        pairs = ((self.price(mw), other.price(mw)) for mw in {*self.mws, *other.mws})
        return any((price - base) * 100 > abs(base) * percent for price, base in pairs)


class OfferCurve(Curve):
    def __init__(self, event: Offer) -> None:
        super().__init__(event.points, event.sloped)
        self.event = event
        self.schedule = event.schedule
        self.intervals = range(interval_of(event.start), interval_of(event.end))
        self.submitted_at = event.submitted_at
        self.no_load = event.no_load
        self.eco_min = event.eco_min
        self.eco_max = event.eco_max
        # For an LMP below the first price, at each price but the last, and from the last on.
        self._desired = [self._within_limits(mw) for mw in (ZERO, *self.mws[:-1], self.eco_max)]

    def cost(self, mw: Decimal) -> Decimal:
        """Dollars an hour."""
        return self.no_load + self.area(mw) if mw > ZERO else ZERO

    def startup(self, state: StartState) -> Decimal:
        costs = self.event.startup
        amount: Decimal = getattr(costs, state) if isinstance(costs, StartupCosts) else costs
        return amount

    def lmp_desired(self, lmp: Decimal) -> Decimal:
        """The largest MW priced at or below the LMP, held between eco min and eco max."""
        step = bisect_right(self.prices, lmp)
        if not self.sloped or not 0 < step < len(self.prices):
            return self._desired[step]
        mw, price = self.mws[step - 1], self.prices[step - 1]
        return self._within_limits(mw + (lmp - price) * (self.mws[step] - mw) / (self.prices[step] - price))

    def _within_limits(self, mw: Decimal) -> Decimal:
        mw = rounded(mw, KILOWATT)
        return self.eco_min if mw < self.eco_min else self.eco_max if mw > self.eco_max else mw
