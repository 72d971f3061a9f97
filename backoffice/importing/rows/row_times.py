"""From a row's cells to its times, which must agree with one another."""

from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any

from backoffice.importing.columns.declared_units import eastern_twins, repeated_times
from backoffice.importing.columns.find_table import EventTable
from backoffice.importing.columns.source import Layout
from backoffice.importing.columns.time_columns import TimeColumn
from backoffice.importing.columns.values import NO_VALUE
from backoffice.importing.rows.first_pass import Survey, read_time_text, text_at
from backoffice.importing.rows.interval_length import TimeText
from backoffice.tabular.dates import SEASONS, Written, read_day
from backoffice.tabular.eastern_time import (
    Clock,
    hours_in,
    is_out_of_season,
    is_same_moment,
)
from models.calendar import EASTERN, eastern_text, intervals_of, on_grid, start_of, utc_text
from models.fields import shown

Event = dict[str, Any]

_OVERNIGHT = timedelta(hours=18)
OUT_OF_SEASON = (
    "has EST in summer or EDT in winter, which is read as the Eastern clock of the day; "
    "if its clock never changes, give each time an offset, such as -05:00"
)


class BadCell(Exception):
    def __init__(self, at: int | None, reason: str) -> None:
        self.at, self.reason = at, reason


class RowTimes:
    def __init__(self, source: EventTable, layout: Layout, survey: Survey, note: Callable[[str], None]) -> None:
        self._source, self._layout, self._survey, self._note = source, layout, survey, note
        self._moment = lru_cache(maxsize=1 << 14)(self._read_moment)
        self._interval = lru_cache(maxsize=1 << 14)(self._read_interval)
        self._clock: Callable[[TimeColumn, bool], Clock] = lru_cache(survey.clock)
        self._twins = eastern_twins(source, layout)
        self._agree = lru_cache(maxsize=1 << 14)(self._times_agree)
        self._repeated = repeated_times(source, layout)
        unused = [each for each in source.header.times if each not in layout.times.values()]
        self._hour_labels = [each for each in unused if each.minutes == 60 and each.role in ("start", "end")]

    def _check_unused_times(self, cells: list[str]) -> None:
        for utc, eastern in self._twins:
            if not self._agree(text_at(utc, cells), text_at(eastern, cells)):
                raise BadCell(
                    eastern.at,
                    f"{shown(cells[eastern.at])} is not the same time as {shown(cells[utc.at])} in UTC; "
                    "a spreadsheet may have swapped the day and the month",
                )
        for read_at, at in self._repeated:
            if cells[at] and cells[read_at] and cells[at] != cells[read_at]:
                raise BadCell(
                    at,
                    f"is {shown(cells[at])}, but column {self._source.heading(read_at)} is {shown(cells[read_at])}; "
                    "give each day a row of its own, or map the column that is not meant to nothing",
                )

    def _check_hour_labels(self, start: str, cells: list[str]) -> None:
        """An `Hour Ending` beside a row's own time must be of the hour in which the row falls."""
        for label in self._hour_labels:
            with suppress(ValueError):  # it is not needed, so it may be written in any way
                hour = self._interval(label, label.utc, text_at(label, cells), label.is_ending, 60)
                if hour[:13] != start[:13] and not _is_on_a_clock_change(start):
                    begins = eastern_text(datetime.fromisoformat(start))
                    raise BadCell(label.at, f"{shown(cells[label.at])} is not the hour of a row that begins {begins}")

    def _read_moment(self, column: TimeColumn, text: TimeText) -> str:
        written = read_time_text(text, self._survey.day_first)
        # A workbook stores a day as its midnight.
        only_days = not column.has_clock and self._source.header.sample[column.at].endswith(" 00:00:00")
        timeless = written.clock is None or (only_days and not written.clock)
        if timeless and self._layout.type in ("dispatch_log", "instruction"):
            raise ValueError(f"must have a time of day, and {shown(text[1])} has none")
        if timeless and column.role in ("submitted_at", "committed_at"):
            self._note(f"column {self._source.heading(column.at)} has days with no time, which are read as 00:00")
        self._note_season(written, column)
        return utc_text(self._clock(column, column.utc).moment(written))

    def _read_interval(self, column: TimeColumn, utc: bool, text: TimeText, ending: bool, minutes: int) -> str:
        written = read_time_text(text, self._survey.day_first)
        if written.clock is None:
            raise ValueError(f"must have a time of day, and {shown(text[1])} has none")
        if ending and text[0] and not written.clock and not utc:
            raise ValueError("an interval that ends at 0 could be of either day; write the end of a day as 24")
        if not ending and text[0] and written.clock == timedelta(hours=24):
            raise ValueError("no interval of a day begins at 24; if its hours run from 1 to 24, they are hours ending")
        self._note_season(written, column, minutes if ending else 0)
        start = self._clock(column, utc).moment(written, minutes if ending else 0)
        if not on_grid(start, minutes):
            raise ValueError(f"{shown(text[1])} is not on the {minutes}-minute grid")
        return utc_text(start)

    def _note_season(self, written: Written, column: TimeColumn, minutes_before: int = 0) -> None:
        in_heading = [SEASONS[word] for word in self._source.header.names[column.at].split("_") if word in SEASONS]
        if written.zone is None and len(in_heading) == 1:
            written = written._replace(zone=in_heading[0])
        if is_out_of_season(written, minutes_before):
            self._note(OUT_OF_SEASON)

    def _time(self, column: TimeColumn, cells: list[str]) -> str:
        try:
            return self._moment(column, text_at(column, cells))
        except ValueError as error:
            raise self._bad_time(column, cells, error) from None

    def _hour(self, column: TimeColumn, cells: list[str]) -> str:
        try:
            return self._interval(column, column.utc, text_at(column, cells), column.is_ending, 60)
        except ValueError as error:
            raise self._bad_time(column, cells, error) from None

    def _beginning(self, start: TimeColumn, cells: list[str]) -> str:
        return self._hour(start, cells) if start.is_ending else self._time(start, cells)

    def _end(self, beginning: str, cells: list[str]) -> str:
        """Where the start and the end share a date, `22:00` to `02:00` runs over midnight."""
        start, end = self._layout.times["start"], self._layout.times["end"]
        moment = self._ending(end, cells)
        if moment < beginning and end.day_at is not None and end.day_at == start.day_at:
            next_day = cells.copy()
            next_day[end.day_at] = str(read_day(cells[end.day_at], self._survey.day_first) + timedelta(days=1))
            overnight = self._ending(end, next_day)
            # A longer span is more likely a slip.
            if datetime.fromisoformat(overnight) - datetime.fromisoformat(beginning) <= _OVERNIGHT:
                return overnight
        return moment

    def _ending(self, end: TimeColumn, cells: list[str]) -> str:
        return _hour_after(self._hour(end, cells)) if end.minutes == 60 else self._time(end, cells)

    def _day(self, column: TimeColumn, cells: list[str]) -> str:
        try:
            return read_day(cells[column.at], self._survey.day_first).isoformat()
        except ValueError as error:
            raise self._bad_time(column, cells, error) from None

    def _bad_time(self, column: TimeColumn, cells: list[str], error: ValueError) -> BadCell:
        if column.day_at is not None:
            try:
                read_day(cells[column.day_at], self._survey.day_first)
            except ValueError as of_day:
                return BadCell(column.day_at, str(of_day) if cells[column.day_at] else "is empty")
        return BadCell(column.at, str(error) if cells[column.at] else "is empty")

    def _span(self, event: Event, start: TimeColumn, cells: list[str]) -> None:
        if "end" in self._layout.times:
            event["start"] = self._beginning(start, cells)
            if cells[self._layout.times["end"].at] not in NO_VALUE:
                event["end"] = self._end(event["start"], cells)
            if not (end := self._layout.times["end"]).has_clock:
                self._note(f"the day in column {self._source.heading(end.at)} is excluded: a span ends as it begins")
        elif start.has_clock:
            event["start"] = self._hour(start, cells)
            event["end"] = _hour_after(event["start"])
        else:
            day = intervals_of(datetime.fromisoformat(self._day(start, cells)).toordinal())
            event["start"], event["end"] = utc_text(start_of(day.start)), utc_text(start_of(day.stop))

    def _check_span(self, event: Event) -> None:
        """The models would refuse the same, but in UTC."""
        times = self._layout.times
        edges = ("start",) if event.get("void") else ("start", "end")
        moments = {name: datetime.fromisoformat(event[name]) for name in edges if name in event and name in times}
        for name, moment in moments.items():
            if self._layout.type == "offer" and not on_grid(moment, 60):
                raise BadCell(times[name].at, f"{eastern_text(moment)} is not on a whole hour")
        if "end" in moments and moments["end"] <= moments["start"]:
            start, end = map(eastern_text, moments.values())
            raise BadCell(times["end"].at, f"{end} is not after start, {start}")

    def _times_agree(self, utc_time: TimeText, eastern_time: TimeText) -> bool:
        try:
            utc, eastern = (read_time_text(text, self._survey.day_first) for text in (utc_time, eastern_time))
        except ValueError:
            return True
        # Beside a date, an interval that ends at 0 could be of either day.
        if utc.clock is None or eastern.clock is None or (eastern_time[0] and not eastern.clock):
            return True
        return is_same_moment(utc, eastern)


def _hour_after(moment: str) -> str:
    return utc_text(datetime.fromisoformat(moment) + timedelta(hours=1))


def _is_on_a_clock_change(moment: str) -> bool:
    """Systems number the hours of such a day in several ways."""
    return hours_in(datetime.fromisoformat(moment).astimezone(EASTERN).date()) != 24
