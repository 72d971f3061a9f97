"""The stories that a unit's day may have, each as the runs that begin that day.

A run is over by about 04:00 the next day, and none begins before then, so a day need not know the one before it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from random import Random

from backoffice.simulation.basics import at_hour
from backoffice.simulation.fleet import Unit
from models.calendar import INTERVAL_MINUTES, PER_HOUR, intervals_of

NEVER = 2**62


@dataclass(frozen=True, slots=True)
class Run:
    kind: str | None  # its first log; None for an award that is never called
    start: int  # when it is due at eco min
    end: int
    end_kind: str = "pjm_release"
    award: range = range(0)
    late: int = 0  # intervals
    conduct: str = "follows"  # or stays_low, stays_high
    taken_over: int | None = None
    already_online: bool = False


def _day_ahead(unit: Unit, day: int, rng: Random) -> Run:
    start, end = at_hour(day, rng.randint(7, 9)), at_hour(day, rng.randint(19, 21))
    return Run("pjm_future", start, end, award=range(start, end))


def _called_now(unit: Unit, day: int, rng: Random) -> Run:
    start = at_hour(day, 15) + rng.randrange(18)
    min_run = unit.technology.min_run_minutes // INTERVAL_MINUTES
    return Run("pjm_now", start, max(start + min_run, at_hour(day, 19)) + rng.randrange(12))


def _morning_call(day: int, rng: Random) -> Run:
    start = at_hour(day, 6) + rng.randrange(18)
    return Run("pjm_now", start, start + rng.randint(12, 24))


def _overnight(day: int, rng: Random) -> Run:
    return Run("pjm_future", at_hour(day, 21) + rng.randrange(18), intervals_of(day).stop + rng.randint(6, 24))


def _awarded_overnight(day: int, rng: Random) -> Run:
    start, end = at_hour(day, rng.randint(12, 15)), intervals_of(day).stop + PER_HOUR * rng.randint(1, 2)
    return Run("pjm_future", start, end, award=range(start, end))


def _company(day: int, rng: Random) -> Run:
    start = at_hour(day, rng.randint(10, 16))
    end = start + PER_HOUR * rng.randint(2, 5)
    return Run("company", start, end, "company_release", award=range(start, end))


def _not_called(day: int) -> Run:
    start, end = at_hour(day, 16), at_hour(day, 20)
    return Run(None, start, end, award=range(start, end))


def plan_runs(story: str, unit: Unit, day: int, first_day: bool, rng: Random) -> list[Run]:
    awarded, called, midnight = _day_ahead(unit, day, rng), _called_now(unit, day, rng), intervals_of(day).start
    baseload = Run("company", midnight, NEVER, award=range(midnight, NEVER), conduct="stays_high", already_online=True)
    stories: dict[str, Callable[[], list[Run]]] = {
        "idle": list,
        "day_ahead": lambda: [awarded],
        "late_start": lambda: [replace(awarded, late=rng.randint(8, 16))],
        "trip": lambda: [replace(awarded, end=awarded.end - rng.randint(24, 72), end_kind="trip")],
        "released_early": lambda: [replace(awarded, end=at_hour(day, 16) + rng.randrange(9))],
        "extended": lambda: [replace(awarded, end=awarded.end + rng.randint(14, 23))],
        "taken_over": lambda: [replace(awarded, taken_over=at_hour(day, 14), end_kind="company_release")],
        "awarded_overnight": lambda: [_awarded_overnight(day, rng)],
        "called_now": lambda: [called],
        "called_now_late": lambda: [replace(called, late=rng.randint(3, 6))],
        "called_ahead": lambda: [replace(called, kind="pjm_future")],
        "two_calls": lambda: [_morning_call(day, rng), called],
        "ignores_dispatch": lambda: [replace(called, conduct="stays_low")],
        "overgenerates": lambda: [replace(called, conduct="stays_high", end=called.end + 2 * PER_HOUR)],
        "overnight": lambda: [_overnight(day, rng)],
        "company": lambda: [_company(day, rng)],
        "not_called": lambda: [_not_called(day)],
        "baseload": lambda: [baseload] if first_day else [],
    }
    return stories[story]()
