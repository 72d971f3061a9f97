"""From a time as written to a moment, across Eastern time's changes of the clocks."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta

from backoffice.tabular.dates import Written
from models.calendar import EASTERN, PER_HOUR, intervals_of
from models.fields import read_time

_HOUR = timedelta(hours=1)


class NoSuchTime(ValueError):
    """The Eastern day does not have this hour."""


def hours_in(day: date) -> int:
    return len(intervals_of(day.toordinal())) // PER_HOUR


def is_out_of_season(written: Written, minutes_before: int = 0) -> bool:
    """Whether it says EST in summer or EDT in winter. People write either for the Eastern clock of the day."""
    if written.zone is None or (said := written.zone.tzname(None)) not in ("EST", "EDT"):
        return False
    moment = datetime.combine(written.day, time(), written.zone) + (written.clock or timedelta())
    edges = (moment, moment - timedelta(minutes=minutes_before))
    return all(edge.astimezone(EASTERN).tzname() != said for edge in edges)


def ends_as_clocks_go_back(start: datetime, minutes: int) -> bool:
    """Whether the interval ends at the first of the two times when the clock shows 01:00."""
    end = (start + timedelta(minutes=minutes)).astimezone(EASTERN)
    return end.time() == time(1) and not end.fold and hours_in(end.date()) == 25


def is_same_moment(utc: Written, eastern: Written) -> bool:
    """On a day when the clocks change, systems label the hours in ways that are up to an hour apart."""
    moment = datetime.combine(utc.day, time(), utc.zone or UTC) + (utc.clock or timedelta())
    zone = EASTERN if eastern.zone is None or is_out_of_season(eastern) else eastern.zone
    shown = datetime.combine(eastern.day, time()) + (eastern.clock or timedelta())
    apart = abs(moment.astimezone(zone).replace(tzinfo=None) - shown)
    return apart < timedelta(minutes=1) or (apart <= _HOUR and hours_in(eastern.day) != 24)


class Clock:
    """Reads one column's times. It is shown them all first, to see how the file labels a day of 23 or 25 hours."""

    def __init__(self, utc: bool, times: Iterable[Written] = (), numbered_to_25: Iterable[date] = ()) -> None:
        self._utc = utc
        self._starred: set[date] = set()
        self._clocks: defaultdict[date, set[timedelta | None]] = defaultdict(set)
        self._numbered_to_25 = {day for day in numbered_to_25 if hours_in(day) == 25}
        for written in times:
            if written.starred:
                self._starred.add(written.day)
            if hours_in(written.day) == 23:
                self._clocks[written.day].add(written.clock)

    def moment(self, written: Written, minutes_before: int = 0) -> datetime:
        """With `minutes_before`, the time is the end of an interval of that length, and the result is its start."""
        back = timedelta(minutes=minutes_before)
        shown = datetime.combine(written.day, time()) + (written.clock or timedelta())
        if is_out_of_season(written, minutes_before):
            written = written._replace(zone=None)
        if zone := written.zone or (UTC if self._utc else None):
            return read_time(shown.replace(tzinfo=zone) - back)
        self._check_numbering(written, back)
        # PJM labels an interval by the clock at its start, plus its length.
        start = (shown - back).replace(tzinfo=EASTERN)
        first, second = start.astimezone(UTC), start.replace(fold=1).astimezone(UTC)
        if first > second:
            if minutes_before == 5 and shown.time() == time(3):  # the clock's own reading as 01:55 ends
                return second
            absent = "hour ending 03" if minutes_before == 60 else f"{start:%H:%M}"
            raise NoSuchTime(f"{start.date()} has no {absent} in Eastern time: the clocks went forward")
        if written.starred and first == second:
            raise NoSuchTime(f"a * marks the repeated hour of the day on which the clocks go back, not {shown:%F %R}")
        if first < second and written.day not in self._starred:
            raise ValueError(
                f"the hour from 01:00 Eastern came twice on {start.date()}, and nothing says which this is; "
                "add a UTC column or an offset, or mark the second with *, as in 02*"
            )
        return read_time(second if written.starred else first)

    def _check_numbering(self, written: Written, back: timedelta) -> None:
        """Some systems count a day's hours, so that all after the change are one away from PJM's labels."""
        if (written.clock or back) - back < _HOUR:
            return
        clocks = self._clocks.get(written.day, set())
        if written.day in self._numbered_to_25:
            raise ValueError(
                f"{written.day} has an hour 25, which may be the repeated hour or the last; "
                "label its hours 01, 02, 02*, 03 to 24, or add a UTC column"
            )
        counted_to_23 = back == _HOUR and {2 * _HOUR, 3 * _HOUR, 23 * _HOUR} <= clocks and 24 * _HOUR not in clocks
        if counted_to_23 and written.clock and written.clock > 3 * _HOUR:
            raise ValueError(
                f"the hours of {written.day} are counted from 1 to 23, but PJM's labels skip 03 and end at 24; "
                "label them so, or add a UTC column"
            )
