"""Times as an analyst reads them: Eastern, with hours known by their end."""

from datetime import datetime

from models.calendar import EASTERN, PER_HOUR, day_of, day_text, interval_from, interval_of, intervals_of, start_of


def exact_eastern_text(moment: datetime) -> str:
    """`2025-06-10 14:05 EDT`, with any seconds, since they may be why a time is refused."""
    local = moment.astimezone(EASTERN)
    clock = local.time().isoformat("auto" if local.second or local.microsecond else "minutes")
    return f"{local:%Y-%m-%d} {clock} {local:%Z}"


def hour_ending(interval: int) -> str:
    """As on PJM's reports, where the second of the two autumn hours is 02*."""
    local = start_of(interval).astimezone(EASTERN)
    return f"{local.hour + 1:02}{'*' if local.fold else ''}"


def hours_ending(first: int, last: int) -> str:
    return "-".join(dict.fromkeys(map(hour_ending, (first, last))))


def eastern_span(span: range) -> str:
    """Intervals of one day: `on 2025-06-10`, or `from 2025-06-10 14:00 to 16:00 EDT (HE 15-16)`."""
    day = day_of(span.start)
    if span == intervals_of(day):
        return f"on {day_text(day)}"
    start, end = (start_of(edge).astimezone(EASTERN) for edge in (span.start, span.stop))
    first = f"{start:%Y-%m-%d %H:%M}" if start.tzname() == end.tzname() else f"{start:%Y-%m-%d %H:%M %Z}"
    last = f"24:00 {end:%Z}" if span.stop == intervals_of(day).stop else f"{end:%H:%M %Z}"
    whole_hours = not span.start % PER_HOUR and not span.stop % PER_HOUR
    return f"from {first} to {last}" + (f" (HE {hours_ending(span.start, span.stop - 1)})" if whole_hours else "")


def intervals_between(start: datetime, end: datetime) -> range:
    return range(interval_of(start), interval_from(end))
