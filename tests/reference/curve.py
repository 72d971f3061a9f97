"""One offer: its prices, its cost, and the output that a price calls for."""

from fractions import Fraction
from functools import cache
from itertools import pairwise

from tests.reference.clock import interval, seconds


def number(value):
    return Fraction(str(value))


def rounded(value, places):
    """Half away from zero."""
    size = Fraction(int(abs(value) * 10**places + Fraction(1, 2)), 10**places)
    return size if value >= 0 else -size


class Offer:
    def __init__(self, event):
        self.schedule = event.get("schedule", "price")
        self.span = range(interval(event["start"]), interval(event["end"]))
        self.submitted = seconds(event["submitted_at"])
        self.points = [(number(mw), number(price)) for mw, price in event["points"]]
        self.sloped = event.get("sloped", False)
        self.no_load = number(event.get("no_load", 0))
        self.startups = event.get("startup", 0)
        self.eco_min, self.eco_max = number(event["eco_min"]), number(event["eco_max"])
        self.area, self.desired = cache(self._area), cache(self._desired)

    def startup(self, state):
        return number(self.startups[state] if isinstance(self.startups, dict) else self.startups)

    def price(self, mw):
        if mw <= self.points[0][0]:
            return self.points[0][1]
        for (left, low), (right, high) in pairwise(self.points):
            if mw <= right:
                return low + (high - low) * (mw - left) / (right - left) if self.sloped else high
        return self.points[-1][1]

    def _area(self, mw):
        low, high = sorted((Fraction(0), mw))
        edges = [low, *(point for point, _ in self.points if low < point < high), high]
        area = sum((right - left) * self.price((left + right) / 2) for left, right in pairwise(edges))
        return area if mw > 0 else -area

    def cost(self, mw):
        return self.no_load + self.area(mw) if mw > 0 else Fraction(0)

    def _desired(self, price):
        mw = self.eco_max if price >= self.points[-1][1] else Fraction(0)
        for (left, low), (right, high) in pairwise(self.points):
            if low <= price < high:
                mw = left + (right - left) * (price - low) / (high - low) if self.sloped else left
        return min(max(rounded(mw, 3), self.eco_min), self.eco_max)
