"""A meter read below minus a quarter of the unit's size, which is more than station service explains."""

from collections.abc import Iterator

from models.eastern import eastern_span
from models.money import decimal_text
from settlement.checks.objection import STORAGE, Objection, mw_text, reads_below, size_of, technology_of
from settlement.day import Day


def check(day: Day) -> Iterator[Objection]:
    if technology_of(day) in (*STORAGE, None) or not (size := size_of(day)):
        return
    if found := dict(reads_below(day, -size / 4)):
        span = range(min(found), max(found) + 1)
        yield Objection(
            "negative_output",
            "hold",
            span,
            "meter",
            f"the meter reads down to {mw_text(min(found.values()))} {eastern_span(span)}, for a unit of "
            f"{mw_text(size)} that cannot pump or charge",
            "The sign is probably turned over, or the reads are of load. Give output as positive MW.",
            (decimal_text(size), [(interval, decimal_text(mw)) for interval, mw in found.items()]),
        )
