"""A day's LMPs: one system price, and congestion and losses at each node."""

from backoffice.simulation.basics import Event, at_hour, dice, dollars
from backoffice.simulation.fleet import node_name
from models.calendar import EASTERN, PER_HOUR, interval_text, intervals_of, start_of

# Dollars a MWh, by the hour of the Eastern clock.
_SHAPE = (24, 22, 21, 21, 22, 25, 29, 33, 35, 35, 36, 37, 39, 41, 43, 46, 49, 53, 52, 46, 40, 35, 30, 26)


class Prices:
    def __init__(self, seed: int, day: int, nodes: int) -> None:
        rng = dice(seed, "prices", day)
        self._intervals = intervals_of(day)
        self.fuel_percent = rng.randint(90, 115)
        self._day_ahead = {
            hour: _SHAPE[start_of(hour).astimezone(EASTERN).hour] * self.fuel_percent + rng.randint(-120, 120)
            for hour in self._intervals[::PER_HOUR]
        }
        # Each evening has a spike, which a unit that ignores dispatch misses, and each night a slump.
        spike, slump = at_hour(day, 17) + rng.randrange(12), at_hour(day, 3) + rng.randrange(12)
        shocks = {spike + step: rng.randint(2500, 5000) for step in range(rng.randint(5, 8))}
        shocks |= {slump + step: -rng.randint(1000, 2800) for step in range(3)}
        self._real_time: dict[int, int] = {}
        drift = 0
        for interval in self._intervals:
            drift = drift * 9 // 10 + rng.randint(-220, 200)
            self._real_time[interval] = (
                self._day_ahead[interval - interval % PER_HOUR] + drift + shocks.get(interval, 0)
            )
        places = (dice(seed, "node", node) for node in range(nodes))
        self._per_mille = [(place.randint(-80, 80), place.randint(-20, 20)) for place in places]

    def system(self, market: str, interval: int) -> int:
        return self._day_ahead[interval - interval % PER_HOUR] if market == "da" else self._real_time[interval]

    def lmp(self, market: str, node: int, interval: int) -> int:
        return sum(self._parts(market, node, interval))

    def event(self, market: str, node: int, interval: int, error: int = 0) -> Event:
        """`error` is added to the congestion, for a price that is to be corrected."""
        energy, congestion, loss = self._parts(market, node, interval)
        return {
            "type": "lmp",
            "pnode": node_name(node),
            "market": market,
            "start": interval_text(interval),
            "price": dollars(energy + congestion + error + loss),
            "energy": dollars(energy),
            "congestion": dollars(congestion + error),
            "loss": dollars(loss),
        }

    def _parts(self, market: str, node: int, interval: int) -> tuple[int, int, int]:
        energy, (congestion, loss) = self.system(market, interval), self._per_mille[node]
        return energy, energy * congestion // 1000, energy * loss // 1000
