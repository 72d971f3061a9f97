"""An hour or two with no award, not even one of 0 MW, between awarded hours, while the unit ran on."""

from collections.abc import Iterator

from models.calendar import PER_HOUR
from models.eastern import eastern_span
from settlement.checks.objection import Objection
from settlement.day import Day

# A longer break is likely to be the trough between two real blocks.
_LONGEST = 2 * PER_HOUR


def check(day: Day) -> Iterator[Objection]:
    awarded_until = day.first if day.carried.last_hour_awarded else None
    for window in day.windows[::PER_HOUR]:
        if window.interval not in day.facts.hours_with_award:
            continue
        if awarded_until is not None and window.da_mw > 0:
            span = range(awarded_until, window.interval)
            if 0 < len(span) <= _LONGEST and all(each.online for each in day.between(span.start, span.stop)):
                yield Objection(
                    "missing_award_hour",
                    "warning",
                    span,
                    "da_award",
                    f"there is no award {eastern_span(span)}, though the unit ran on between awarded hours",
                    "A row may be missing, or have the wrong time or unit. Add the award, with 0 MW if there was none.",
                )
        awarded_until = window.interval + PER_HOUR if window.da_mw > 0 else None
