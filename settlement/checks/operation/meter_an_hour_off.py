"""Meter reads that fit the unit's logs and basepoints far better when they are moved by an hour."""

from collections.abc import Iterator
from decimal import Decimal

from models.calendar import PER_HOUR
from models.money import ZERO, decimal_text
from settlement.carry import ENERGY_LOGS
from settlement.checks.objection import Objection, size_of
from settlement.day import Day, Window


def check(day: Day) -> Iterator[Objection]:
    if not day.segments or not (size := size_of(day)):
        return
    errors = list(filter(None, _errors(day, 0)))
    # A late start alone is too little output. A wrong clock gives too much as well.
    over, under = sum([each for each in errors if each > ZERO]), -sum([each for each in errors if each < ZERO])
    if min(over, under) < size * PER_HOUR / 8:
        return
    for shift, word in ((PER_HOUR, "later"), (-PER_HOUR, "earlier")):
        if 3 * sum(map(abs, _errors(day, shift))) < over + under:
            yield Objection(
                "meter_an_hour_off",
                "warning",
                day.intervals,
                "meter",
                f"the meter follows the logs and basepoints, but an hour {word}",
                "One of them may give the hour ending as its beginning, or standard time for daylight time. Mend "
                "its times.",
                (shift, [read if read is None else decimal_text(read) for read in day.facts.meter]),
            )


def _errors(day: Day, shift: int) -> list[Decimal]:
    """Leaving out the day's first and last hours, so that each shift is judged on the same windows."""
    reads = day.facts.meter[PER_HOUR + shift :]
    pairs = zip(day.windows[PER_HOUR:-PER_HOUR], reads, strict=False)
    return [
        read - window.basepoint.mw if window.basepoint else _error_by_logs(window, read)
        for window, read in pairs
        if read is not None
    ]


def _error_by_logs(window: Window, read: Decimal) -> Decimal:
    """Without a basepoint, the logs say only whether the unit should be at eco min or off."""
    eco_min = window.final.eco_min if window.final else ZERO
    return min(max(read, ZERO), eco_min) - (eco_min if window.status in ENERGY_LOGS else ZERO)
