"""The units: what they are, and what sorts of day each may have."""

from dataclasses import dataclass
from typing import NamedTuple

from backoffice.simulation.basics import Event, dice

UNITS_PER_NODE = 3


class Technology(NamedTuple):
    eco_max: tuple[int, int]  # MW, least and most
    eco_min_percent: int
    full_ramp_minutes: int  # the time that eco max would take at the ramp rate
    price: tuple[int, int]  # cents a MWh at eco min, least and most
    no_load: int  # cents an hour for each MW of eco max
    startup: int  # cents for each MW of eco max
    startup_minutes: int
    min_run_minutes: int


TECHNOLOGIES = {
    "ct": Technology((45, 180), 50, 20, (4800, 6200), 500, 2500, 10, 60),
    "cc": Technology((250, 700), 50, 60, (3000, 3900), 350, 2500, 25, 240),
    "steam": Technology((200, 800), 40, 120, (2700, 3300), 300, 4000, 30, 480),
    "hydro": Technology((30, 150), 20, 10, (1500, 3000), 0, 200, 5, 60),
    "battery": Technology((10, 60), 10, 5, (4500, 6500), 0, 0, 5, 15),
    "nuclear": Technology((900, 1300), 95, 400, (600, 900), 0, 20000, 240, 10080),
}


class Role(NamedTuple):
    technology: str
    soak: bool
    stories: tuple[str, ...]  # see runs.py
    specialties: tuple[str, ...] = ()  # see specialties.py


# Units take these roles in turn. On the first day, the first unit in a role has its first story, so that a small
# fleet is sure to show them.
ROLES = (
    Role("ct", False, ("ignores_dispatch", "called_now", "called_now", "called_now_late", "two_calls", "idle")),
    Role("cc", False, ("late_start", "day_ahead", "day_ahead", "extended", "called_ahead")),
    Role("steam", True, ("trip", "day_ahead", "day_ahead", "extended", "late_start", "taken_over")),
    Role("cc", False, ("released_early", "day_ahead", "extended", "awarded_overnight", "overgenerates")),
    Role("ct", False, ("overnight", "called_ahead", "called_now", "ignores_dispatch", "idle")),
    Role("hydro", False, ("company",)),
    Role("cc", True, ("overgenerates", "called_now", "day_ahead", "trip", "released_early")),
    Role("nuclear", True, ("baseload",)),
    Role("ct", False, ("not_called",), ("offline_reserves", "assessment")),
    Role("steam", False, ("day_ahead",), ("instructions", "hourly_meter")),
    Role("cc", False, ("extended",), ("offer_updates",)),
    Role("cc", False, ("day_ahead",), ("online_reserves", "pricing_run", "regulation")),
    Role("battery", False, ("called_now", "two_calls", "company")),
    Role("ct", False, ("two_calls", "called_now", "called_ahead", "overgenerates", "idle")),
)


@dataclass(frozen=True, slots=True)
class Unit:
    number: int
    name: str
    node: int
    zone: str
    role: Role
    technology: Technology
    eco_min: int
    eco_max: int
    ramp_mw_per_min: float
    price: int
    sloped: bool

    @property
    def startup_minutes(self) -> int:
        return self.technology.startup_minutes + (60 if self.role.soak else 0)

    @property
    def notification_minutes(self) -> int:
        return 30 if self.role.soak else 10

    def event(self, event_type: str, **fields: object) -> Event:
        return {"type": event_type, "resource": self.name, **fields}


def node_name(node: int) -> str:
    return f"NODE-{node + 1:03}"


def make_unit(seed: int, number: int) -> Unit:
    rng, role = dice(seed, "unit", number), ROLES[number % len(ROLES)]
    technology, node = TECHNOLOGIES[role.technology], number // UNITS_PER_NODE
    eco_max = rng.randint(*technology.eco_max)
    return Unit(
        number=number,
        name=f"{role.technology.upper()}-{number + 1:03}",
        node=node,
        zone="MAD" if node % 2 else "RTO",
        role=role,
        technology=technology,
        eco_min=eco_max * technology.eco_min_percent // 100,
        eco_max=eco_max,
        ramp_mw_per_min=round(eco_max / technology.full_ramp_minutes * rng.uniform(0.8, 1.2), 1),
        price=rng.randint(*technology.price),
        sloped=rng.random() < 0.4,
    )


def resource_event(unit: Unit) -> Event:
    return unit.event(
        "resource",
        pnode=node_name(unit.node),
        technology=unit.role.technology,
        soak=unit.role.soak,
        ramp_mw_per_min=unit.ramp_mw_per_min,
        notification_minutes=unit.notification_minutes,
        startup_minutes=unit.startup_minutes,
        min_run_minutes=unit.technology.min_run_minutes,
        reserve_zone=unit.zone,
        region="east" if unit.zone == "MAD" else "west",
    )
