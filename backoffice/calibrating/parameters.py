"""The parameters of `tariff` that rest on report, recall or our own reading, and the values to try for each."""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

from backoffice.replaying.rulebooks import load_rulebook
from settlement.rulebook import Rulebook, build_rulebook

START = "tariff"

# A flag is 0 or 1.
Changes = Mapping[str, int]


class Parameter(NamedTuple):
    rule: str
    values: tuple[int, ...] = (False, True)
    # Between two of `values`, the search goes by this step.
    step: int = 1


UNCERTAIN = {
    "day_ahead_offset": Parameter("M1"),
    "ramp_limited_desired": Parameter("M2"),
    "ancillary_exemption": Parameter("M3"),
    "following_margin_percent": Parameter("M4", (0, 5, 10, 15, 20)),
    "cost_allowance_percent": Parameter("M5", (0, 5, 10, 15, 20)),
    "flexible_ct_only": Parameter("M6"),
    "offer_deviations": Parameter("M7"),
    "extension_cap": Parameter("M8"),
    "committed_offer_desired": Parameter("H4"),
    "following_dispatch_percent": Parameter("H3", (5, 10, 20, 30, 40)),
    "prompt_release_minutes": Parameter("E7", (0, 30, 60, 120), 5),
    "single_step_ramp_down_minutes": Parameter("H1", (0, 30, 60, 180, 360), 15),
    "deviation_band_mw": Parameter("L2", (0, 5, 10, 20)),
    "deviation_band_percent": Parameter("L2", (0, 5, 10, 20)),
}
# The lines that those bear on.
MOVABLE = frozenset({"da_operating_reserve", "balancing_operating_reserve", "ct_loc", "deviation_charge"})


@cache
def _start() -> Rulebook:
    return load_rulebook(START)


def value_of(name: str, changes: Changes) -> int:
    value = changes.get(name, getattr(_start().on(0), name))
    return value if isinstance(value, bool) else int(value)


def changed(changes: Changes, name: str, value: int) -> Changes:
    """Without any parameter that is as in `tariff`."""
    return {each: to for each, to in {**changes, name: value}.items() if to != value_of(each, {})}


def values_near(name: str, value: int) -> list[int]:
    """Each step between `value` and the listed values on either side of it, the nearest first."""
    _, values, step = UNCERTAIN[name]
    low = max((each for each in values if each < value), default=value)
    high = min((each for each in values if each > value), default=value)
    return sorted(set(range(low + step, high, step)) - {value}, key=lambda each: (abs(each - value), each))


def rulebook_with(changes: Changes, name: str = START) -> Rulebook:
    return build_rulebook(name, changes, _start())


def as_toml(value: int) -> str:
    return str(value).lower()
