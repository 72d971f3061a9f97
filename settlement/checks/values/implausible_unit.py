"""A steam, cc, ct or nuclear unit whose ramp rate looks like MW an hour, or whose minimum run looks like hours."""

from collections.abc import Iterator

from models.money import decimal_text
from settlement.checks.objection import Objection, mw_text, size_of
from settlement.day import Day

# A ramp rate above this percentage of the size each minute is not believed.
_FASTEST_PERCENT = {"ct": 100, "cc": 75, "steam": 25, "nuclear": 25}


def check(day: Day) -> Iterator[Objection]:
    unit = day.facts.unit
    if unit is None or unit.technology not in _FASTEST_PERCENT or not day.segments:
        return
    ramps = (ramp for ramp in (unit.ramp_mw_per_min, unit.ramp_down_mw_per_min) if ramp is not None)
    fastest = max(max(rate for _, rate in ramp) if isinstance(ramp, tuple) else ramp for ramp in ramps)
    if (size := size_of(day)) and fastest * 100 > size * _FASTEST_PERCENT[unit.technology]:
        yield _objection(
            day,
            f"a {unit.technology} unit of {mw_text(size)} ramps at {mw_text(fastest)} a minute",
            "The rate may be in MW an hour, or in kW. Give it in MW a minute.",
        )
    if 0 < unit.min_run_minutes <= (8 if unit.technology == "ct" else 24):
        yield _objection(
            day,
            f"a {unit.technology} unit has a minimum run of {decimal_text(unit.min_run_minutes)} minutes",
            "That may be hours. Give it in minutes.",
        )


def _objection(day: Day, saw: str, advice: str) -> Objection:
    return Objection("implausible_unit", "warning", day.intervals, "resource", saw, advice, saw)
