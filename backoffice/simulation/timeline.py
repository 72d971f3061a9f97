"""The whole fleet's events, in the order that a live system would see them."""

from collections.abc import Iterator
from datetime import date

from backoffice.simulation.basics import Event
from backoffice.simulation.corrections import add_mistakes, price_errors
from backoffice.simulation.fleet import make_unit, resource_event
from backoffice.simulation.plan import Plan, plan_day
from backoffice.simulation.plant import Plant
from backoffice.simulation.prices import Prices
from backoffice.simulation.reserves import reserve_prices
from backoffice.simulation.runs import Run
from backoffice.simulation.specialties import FULL_MARKET_UNITS, add_specialties, deviation_rate
from models.calendar import PER_HOUR, day_text, intervals_of
from models.errors import TrueupError
from models.fields import YEARS

DEFAULT_START = date(2025, 6, 10)
MAX_UNITS = 100_000
# Offers are submitted the day before, and run to the midnight after; both must be in the years that events allow.
_FIRST_DAY, _LAST_DAY = date(YEARS[0], 1, 2), date(YEARS[-1], 12, 30)


def simulate(units: int, days: int, seed: int, start: date = DEFAULT_START) -> Iterator[Event]:
    """JSON-ready events, the same for the same arguments. Memory grows with the units, not with the days."""
    if not 1 <= units <= MAX_UNITS:
        raise TrueupError(f"units: must be 1 to {MAX_UNITS:,}, not {units}")
    if days < 1:
        raise TrueupError(f"days: must be 1 or more, not {days}")
    if start < _FIRST_DAY or days - 1 > (_LAST_DAY - start).days:
        raise TrueupError(f"start and days: every day must lie between {_FIRST_DAY} and {_LAST_DAY}")
    return _events(units, range(start.toordinal(), start.toordinal() + days), seed)


def _events(units: int, days: range, seed: int) -> Iterator[Event]:
    plants = [Plant(make_unit(seed, number)) for number in range(units)]
    yield from (resource_event(plant.unit) for plant in plants)
    nodes = plants[-1].unit.node + 1
    runs: dict[int, list[Run]] = {}
    for day in days:
        prices = Prices(seed, day, nodes)
        plans = []
        for number, plant in enumerate(plants):
            plan = plan_day(seed, plant.unit, day, prices, runs.get(number))
            if units >= FULL_MARKET_UNITS:
                add_specialties(plan)
            add_mistakes(plan, units, day == days.start)
            runs[number] = plan.runs
            plans.append(plan)
        yield from _day(seed, day, nodes, prices, list(zip(plants, plans, strict=True)))


def _day(seed: int, day: int, nodes: int, prices: Prices, fleet: list[tuple[Plant, Plan]]) -> Iterator[Event]:
    intervals, errors = intervals_of(day), price_errors(seed, day, nodes)
    full_market = len(fleet) >= FULL_MARKET_UNITS
    for _, plan in fleet:
        yield from plan.day_ahead
    for hour in intervals[::PER_HOUR]:
        yield from (prices.event("da", node, hour) for node in range(nodes))
        if full_market:
            yield from reserve_prices(prices, "da", hour)

    for interval in intervals:
        yield from (prices.event("rt", node, interval, errors.get((node, interval), 0)) for node in range(nodes))
        if full_market:
            yield from reserve_prices(prices, "rt", interval)
        lmps = [prices.lmp("rt", node, interval) for node in range(nodes)]
        for plant, plan in fleet:
            yield from plan.sent_at.pop(interval, ())
            yield from plant.step(plan, interval, lmps[plant.unit.node])

    for _, plan in fleet:
        yield from plan.before_close
    if full_market:
        yield deviation_rate(seed, day)
    yield {"type": "day_close", "day": day_text(day)}
    yield from (prices.event("rt", node, interval) | {"revision": 1} for node, interval in errors)
    for _, plan in fleet:
        yield from plan.after_close
