"""What every part of the simulator uses. Times are intervals, days are ordinals, and money is whole cents."""

from datetime import date, datetime, time
from random import Random
from typing import Any

from models.calendar import EASTERN, interval_of

Event = dict[str, Any]


def dice(seed: int, *purpose: object) -> Random:
    """Each purpose has its own stream, so that a change to one part of the simulation leaves the rest as it was."""
    return Random(repr((seed, *purpose)))


def at_hour(day: int, hour: int) -> int:
    """The interval that begins an hour on the Eastern clock."""
    return interval_of(datetime.combine(date.fromordinal(day), time(hour), EASTERN))


def dollars(cents: int) -> str:
    return f"{'-' if cents < 0 else ''}{abs(cents) // 100}.{abs(cents) % 100:02}"
