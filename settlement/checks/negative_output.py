"""A meter read below minus a quarter of the unit's size, which is more than station service explains."""

from collections.abc import Iterator

from models.eastern import eastern_span
from models.money import decimal_text
from settlement.checks.objection import STORAGE, Objection, mw_text, size_of, span_of, technology_of
from settlement.day import Day


def check(day: Day) -> Iterator[Objection]:
    if technology_of(day) in (*STORAGE, None) or not (size := size_of(day)):
        return
    least = -size / 4
    if found := {window: window.meter for window in day.windows if window.meter and window.meter < least}:
        span = span_of(list(found))
        yield Objection(
            "negative_output",
            "hold",
            span,
            "meter",
            f"the meter reads down to {mw_text(min(found.values()))} {eastern_span(span)}, for a unit of "
            f"{mw_text(size)} that cannot pump or charge",
            "The sign is probably turned over, or the reads are of load. Give output as positive MW.",
            (decimal_text(size), [(window.interval, decimal_text(mw)) for window, mw in found.items()]),
        )
