"""A meter read or a day-ahead award that the unit is too small for: a hold above 3 times its size."""

from collections.abc import Iterator
from decimal import Decimal

from models.eastern import eastern_span
from models.money import decimal_text
from models.outputs import Severity
from settlement.checks.objection import Objection, mw_text, size_of, span_of
from settlement.day import Day, Window

_HOLD_ABOVE = 3
_WARN_ABOVE = Decimal("1.25")

_ADVICE = (
    "The figures may be kW, or MW under a heading of five-minute MWh, or another unit's; or the offer's MW are too "
    "low. Mend them, or the heading that gives their unit."
)


def check(day: Day) -> Iterator[Objection]:
    if not (size := size_of(day)):
        return
    most = size * _WARN_ABOVE
    reads = [(window, window.meter) for window in day.windows if window.meter and window.meter > most]
    awards = [(window, window.da_mw) for window in day.awarded if window.da_mw > most]
    for event_type, what, found in (("meter", "the meter reads", reads), ("da_award", "the award is", awards)):
        if far := [(window, mw) for window, mw in found if mw > size * _HOLD_ABOVE]:
            yield _objection("hold", event_type, what, far, size)
        if near := [(window, mw) for window, mw in found if mw <= size * _HOLD_ABOVE]:
            yield _objection("warning", event_type, what, near, size)


def _objection(
    severity: Severity, event_type: str, what: str, found: list[tuple[Window, Decimal]], size: Decimal
) -> Objection:
    span = span_of([window for window, _ in found])
    highest = max(mw for _, mw in found)
    saw = f"{what} up to {mw_text(highest)} {eastern_span(span)}, and the unit offers at most {mw_text(size)}"
    content = decimal_text(size), [(window.interval, decimal_text(mw)) for window, mw in found]
    return Objection("beyond_capacity", severity, span, event_type, saw, _ADVICE, content)
