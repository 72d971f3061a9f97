"""A meter read, an award or a capacity commitment that the unit is too small for."""

from collections.abc import Iterator
from decimal import Decimal

from models.eastern import eastern_span
from models.events import PerformanceAssessment
from models.money import decimal_text
from models.outputs import Severity
from settlement.checks.objection import Figures, Objection, mw_text, reads_above, size_of
from settlement.day import Day

# Times the size, above which it is a warning and then a hold.
_LIMITS = Decimal("1.25"), 3
# A derated unit offers far less than its commitment, and that is just when it is charged. Only kW is sure.
_COMMITMENT_LIMITS = 10, 100

_ADVICE = (
    "The figures may be kW, or MW under a heading of five-minute MWh, or another unit's; or the offer's MW are too "
    "low. Mend them, or the heading that gives their unit."
)


def check(day: Day) -> Iterator[Objection]:
    if not (size := size_of(day)):
        return
    most = size * _LIMITS[0]
    awards = [(window.interval, window.da_mw) for window in day.awarded if window.da_mw > most]
    regulation = [(window.interval, window.regulation.mw) for window in day.windows if window.regulation]
    assessments = zip(day.intervals, day.facts.of(PerformanceAssessment), strict=True)
    commitments = [(interval, each.committed_mw) for interval, each in assessments if each]
    for event_type, what, figures, (warn_above, hold_above) in (
        ("meter", "the meter reads", reads_above(day, most), _LIMITS),
        ("da_award", "the award is", awards, _LIMITS),
        ("regulation_award", "the regulation award is", regulation, _LIMITS),
        ("performance_assessment", "the capacity commitment is", commitments, _COMMITMENT_LIMITS),
    ):
        found = [(interval, mw) for interval, mw in figures if mw > size * warn_above]
        if far := [(interval, mw) for interval, mw in found if mw > size * hold_above]:
            yield _objection("hold", event_type, what, far, size)
        if near := [(interval, mw) for interval, mw in found if mw <= size * hold_above]:
            yield _objection("warning", event_type, what, near, size)


def _objection(severity: Severity, event_type: str, what: str, found: Figures, size: Decimal) -> Objection:
    span = range(found[0][0], found[-1][0] + 1)
    highest = max(mw for _, mw in found)
    saw = f"{what} up to {mw_text(highest)} {eastern_span(span)}, and the unit offers at most {mw_text(size)}"
    content = decimal_text(size), [(interval, decimal_text(mw)) for interval, mw in found]
    return Objection("beyond_capacity", severity, span, event_type, saw, _ADVICE, content)
