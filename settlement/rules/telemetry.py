"""N1. Telemetry shapes an hourly meter read, and stands in for the meter on an open day.

With M for the hour's read and x for its twelve telemetry values:
an interval's meter = x + (12 M - sum x) |x| / sum |x|.
"""

from dataclasses import replace
from decimal import Decimal

from models.calendar import PER_HOUR, intervals_of
from models.events import Telemetry
from models.money import KILOWATT, ZERO, rounded
from settlement.facts import DayFacts

# Telemetry whose mean is further than both of these from the meter is not trusted to shape it.
_TOLERANCE_MW = 10
_TOLERANCE_PERCENT = 20


def with_telemetry(facts: DayFacts) -> DayFacts:
    """The facts with their meter shaped or estimated, and with the reason for each interval where it is."""
    if not (live := telemetry_of(facts)):
        return facts
    intervals = intervals_of(facts.day)
    meter, reasons = list(facts.meter), {}
    for start in range(0, len(intervals), PER_HOUR):
        hour = range(start, start + PER_HOUR)
        flat = {at: mw for at in hour if (mw := meter[at]) is not None and intervals[at] not in facts.five_minute_meter}
        values = [mw for mw in live[start : hour.stop] if mw is not None]
        if flat and len(values) == PER_HOUR:
            shaped = _shaped(next(iter(flat.values())), values)
            for at in flat:
                reasons[intervals[at]] = "meter_shaped" if shaped else "meter_left_flat"
                meter[at] = shaped[at - start] if shaped else flat[at]
        for at in () if facts.closed else hour:
            if meter[at] is None and (mw := live[at]) is not None:
                meter[at], reasons[intervals[at]] = mw, "meter_estimated"
    five_minute = {
        interval
        for interval in intervals
        if interval in facts.five_minute_meter or reasons.get(interval) in ("meter_shaped", "meter_estimated")
    }
    return replace(facts, meter=meter, five_minute_meter=five_minute, meter_reasons=reasons, meter_as_read=facts.meter)


def telemetry_of(facts: DayFacts) -> list[Decimal | None]:
    """Each interval's MW; empty on a day with none."""
    return [each.mw if each else None for each in facts.of(Telemetry)] if facts.has(Telemetry) else []


def is_far(read: Decimal, values: list[Decimal]) -> bool:
    apart = abs(PER_HOUR * read - sum(values, ZERO))
    return apart > PER_HOUR * _TOLERANCE_MW and apart * 100 > PER_HOUR * abs(read) * _TOLERANCE_PERCENT


def _shaped(read: Decimal, values: list[Decimal]) -> list[Decimal] | None:
    """None where the read stays flat."""
    size, apart = sum(map(abs, values), ZERO), PER_HOUR * read - sum(values, ZERO)
    if not size or is_far(read, values):
        return None
    return [rounded(mw + apart * abs(mw) / size, KILOWATT) for mw in values]
