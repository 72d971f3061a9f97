"""A steam, cc or ct unit that is online for an hour on end with no energy log in effect."""

from collections.abc import Iterator

from models.calendar import PER_HOUR
from models.eastern import eastern_span
from settlement.carry import ENERGY_LOGS
from settlement.checks.objection import Objection, technology_of
from settlement.day import Day
from settlement.gaps import spans

# A unit takes this long to come down or to warm up. Before midnight, the start's log may be tomorrow's.
_ALLOWED = 3 * PER_HOUR


def check(day: Day) -> Iterator[Objection]:
    if technology_of(day) not in ("steam", "cc", "ct"):
        return
    ends = [log.interval for log in day.logs if log.kind not in ENERGY_LOGS and log.interval < day.end]
    ends += [log.interval for run in day.runs for log in run.logs if log.kind not in ENERGY_LOGS]
    unlogged = {each.interval for each in day.windows if each.meter and each.status not in ENERGY_LOGS and each.online}
    for end in ends:
        unlogged.difference_update(range(end, end + _ALLOWED))
    for start in (*(run.t0 for run in day.runs), day.end):
        unlogged.difference_update(range(start - _ALLOWED, start))
    for span in spans(unlogged):
        if len(span) >= PER_HOUR:
            on_award = any(window.award for window in day.between(span.start, span.stop))
            yield Objection(
                "output_without_log",
                "warning",
                span,
                "meter",
                f"ran {'on an award ' if on_award else ''}with no dispatch log {eastern_span(span)}, so it is not "
                "made whole",
                "A log is probably missing, or has the wrong time or unit. Add the PJM log that started the unit, or "
                "a company log if it ran for itself.",
            )
