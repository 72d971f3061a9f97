"""A unit's offer, and the output that it asks for at a price."""

from dataclasses import dataclass, replace
from itertools import pairwise

from backoffice.simulation.basics import Event, dollars
from backoffice.simulation.fleet import Unit
from models.calendar import interval_text


@dataclass(frozen=True, slots=True)
class Offer:
    unit: Unit
    points: tuple[tuple[int, int], ...]  # MW and cents

    def scaled(self, percent: int) -> "Offer":
        return replace(self, points=tuple((mw, price * percent // 100) for mw, price in self.points))

    def desired_mw(self, lmp: int) -> float:
        for (mw, price), (next_mw, next_price) in pairwise(self.points):
            if lmp < next_price:
                share = max(0, lmp - price) / (next_price - price) if self.unit.sloped else 0
                return mw + (next_mw - mw) * share
        return self.unit.eco_max

    def written_points(self) -> list[list[int | str]]:
        return [[mw, dollars(price)] for mw, price in self.points]

    def event(self, span: range, submitted: int, schedule: str = "price") -> Event:
        unit = self.unit
        usual = unit.technology.startup * unit.eco_max
        return unit.event(
            "offer",
            schedule=schedule,
            start=interval_text(span.start),
            end=interval_text(span.stop),
            submitted_at=interval_text(submitted),
            points=self.written_points(),
            sloped=unit.sloped,
            no_load=dollars(unit.technology.no_load * unit.eco_max),
            startup={"hot": dollars(usual * 4 // 5), "intermediate": dollars(usual), "cold": dollars(usual * 3 // 2)},
            eco_min=unit.eco_min,
            eco_max=unit.eco_max,
        )


def daily_offer(unit: Unit, fuel_percent: int) -> Offer:
    middle = (unit.eco_min + unit.eco_max) // 2
    steps = ((unit.eco_min, 100), (middle, 110), (unit.eco_max, 125))
    return Offer(unit, tuple((mw, unit.price * percent // 100) for mw, percent in steps)).scaled(fuel_percent)
