"""An hourly meter read that stays flat although its hour has telemetry, where that may move money."""

from collections.abc import Iterator

from models.calendar import PER_HOUR
from models.eastern import eastern_span
from models.money import decimal_text
from settlement.checks.objection import Objection, size_of
from settlement.day import Day
from settlement.rules.telemetry import is_far, telemetry_of

_FAR = (
    "telemetry is over 10 MW and 20% from the hourly meter read",
    "The read stays flat. One of the two may be in kW or MWh, an hour off, stuck, or another unit's. Mend it.",
)
_LACKING = (
    "telemetry lacks some values, and shows the unit moving",
    "The hourly meter read stays flat. Send the missing values, and look for any that were refused.",
)


def check(day: Day) -> Iterator[Objection]:
    live = telemetry_of(day.facts)
    found: dict[tuple[str, str], dict[int, list[str]]] = {}
    for at in range(0, len(live), PER_HOUR):
        values = [mw for mw in live[at : at + PER_HOUR] if mw is not None]
        hour = day.windows[at : at + PER_HOUR] if values else ()
        read = next((each.meter for each in hour if each.interval not in day.facts.five_minute_meter), None)
        if read is None:
            continue
        if len(values) == PER_HOUR:
            words = _FAR if is_far(read, values) else None
        else:
            # A value lost while the unit is steady or off changes little, and is common.
            words = _LACKING if 0 < size_of(day) < 10 * (max(values) - min(values)) else None
        if words:
            found.setdefault(words, {})[day.first + at] = list(map(decimal_text, (read, *values)))
    for (saw, advice), hours in found.items():
        span = range(min(hours), max(hours) + PER_HOUR)
        where = eastern_span(span) if len(hours) == 1 else f"in {len(hours)} hours {eastern_span(span)}"
        content = list(hours.items())
        yield Objection("telemetry_unused", "warning", span, "telemetry", f"{saw} {where}", advice, content, "N1")
