"""O1. What can still be read of a bad row, so that it holds its days until it is mended."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta
from difflib import get_close_matches
from typing import get_args

from backoffice.importing.columns.layouts import SPANS
from backoffice.importing.columns.time_columns import TimeColumn
from backoffice.importing.columns.values import NO_VALUE
from backoffice.importing.columns.vocabulary import words
from backoffice.importing.rows.first_pass import text_at
from backoffice.importing.rows.offer_cells import default_submitted_at
from backoffice.importing.rows.row_reader import BadCell, Event, RowReader
from backoffice.tabular.dates import read_day
from backoffice.tabular.eastern_time import NoSuchTime
from models.errors import TrueupError
from models.events import InstructionKind, LogKind

_TEXT_KEPT = 500
LIKE_A_DATE = re.compile(r"\d{1,4}[-/.]\w{1,9}[-/.]\d{1,4}|\d{8}|\w+ \w+,? \d{4}")
_MIDNIGHT = re.compile(r"(^|[\sT])0?0(:00){0,2}$")
_MADE_UP_IDS = {
    "dispatch_log": ("log_id", "effective", get_args(LogKind)),
    "instruction": ("instruction_id", "start", get_args(InstructionKind)),
}


class PartialReader(RowReader):
    """Goes on past a bad cell. Each event has the key that the mended row will have, as far as that can be known."""

    def partial_events(self, cells: list[str], bad_at: int | None = None) -> list[Event]:
        """A cell that cannot be read is kept as text, and a time as its date. `bad_at` may single out an hour."""
        layout, event = self._layout, self._readable_fields(cells)
        for name, column in self._other_times:
            if cells[column.at] not in NO_VALUE:
                try:
                    event[name] = self._day(column, cells) if name in ("day", "from_day") else self._time(column, cells)
                except BadCell:
                    event[name] = self._dates(column, cells)[-1]
        if self._complete:
            self._complete(event)
        if self._start is None:
            events = [event]
        elif layout.hours:
            events = self._hours(event, self._start, cells, bad_at)
        elif layout.type in SPANS:
            events = [self._spanning(event, self._start, cells)]
        else:
            events = self._intervals(event, self._start, cells)
        return [self._with_made_up_id(each) for each in events]

    def _readable_fields(self, cells: list[str]) -> Event:
        event = self._base.copy()
        for name, at, read in self._cells:
            text = cells[at][:_TEXT_KEPT]
            if name != "current" and (text not in NO_VALUE or (text and name in self._required)):
                try:
                    event[name] = read(text)
                except ValueError:
                    event[name] = text
        if points := [[cells[at][:40] for at in pair] for pair in self._layout.curve if any(cells[at] for at in pair)]:
            event["points"] = points[:100]
        if costs := {name.partition(".")[2]: event.pop(name) for name in list(event) if name.startswith("startup.")}:
            event["startup"] = costs
        return event

    def _intervals(self, event: Event, start: TimeColumn, cells: list[str]) -> list[Event]:
        if self._has_minutes and "minutes" not in event:
            try:
                event["minutes"] = self._length(event, start, cells)
            except (BadCell, TrueupError):
                event["minutes"] = "unknown"
        if event.get("minutes") == 5:
            for name in self._in_mwh:
                with suppress(BadCell, ArithmeticError):
                    self._to_mw(event, name)
        end = self._layout.times["end"] if self._is_block else None
        if end and not cells[end.at]:
            end = None
        try:
            minutes = 5 if event.get("minutes") == 5 else 60
            event["start"] = self._interval(start, start.utc, text_at(start, cells), start.is_ending, minutes)
        except ValueError:
            dates = self._dates(start, cells)
            return [event | {"start": day} | ({"end": self._end_or_date(end, cells)} if end else {}) for day in dates]
        if end is None:
            return [event]
        try:
            return self._hours_until_end(event, cells)
        except BadCell:
            return [event | {"end": self._end_or_date(end, cells)}]

    def _hours(self, event: Event, day: TimeColumn, cells: list[str], bad_at: int | None) -> list[Event]:
        layout, events = self._layout, []
        for hour in [hour for hour in layout.hours if hour.at == bad_at] or layout.hours:
            text = cells[hour.at][:_TEXT_KEPT]
            of_hour = event | {layout.value_field: text} | ({"minutes": 60} if self._has_minutes else {})
            with suppress(ValueError):
                of_hour[layout.value_field] = self._number(layout.value_field, hour.unit)(text)
            try:
                starts = [self._interval(day, hour.utc or day.utc, (cells[day.at], hour.label), hour.ending, 60)]
            except ValueError as error:
                is_filler = (isinstance(error, NoSuchTime) or hour.label == "25") and not text.strip("0.,-")
                starts = [] if is_filler else self._dates(day, cells)
            events += [of_hour | {"start": start} for start in starts]
        return events

    def _spanning(self, event: Event, start: TimeColumn, cells: list[str]) -> Event:
        with suppress(BadCell):
            self._span(event, start, cells)
        if "start" not in event:
            event["start"] = self._dates(start, cells)[0]
        elif self._layout.type == "offer" and "submitted_at" not in self._layout.times:
            event["submitted_at"] = default_submitted_at(event["start"])
        if "end" not in event:
            end = self._layout.times.get("end")
            event["end"] = self._end_or_date(end, cells) if end else self._dates(start, cells)[-1]
        return event

    def _with_made_up_id(self, event: Event) -> Event:
        if self._layout.type in _MADE_UP_IDS:
            field, time, kinds = _MADE_UP_IDS[self._layout.type]
            # A misspelt kind will be mended to the one that it is like.
            like = get_close_matches(words(event.get("kind", "")), kinds, n=1, cutoff=0.8)
            if like and is_moment(event.get(time)):
                event.setdefault(field, f"{like[0]} {event[time]}")
        return event

    def _end_or_date(self, end: TimeColumn, cells: list[str]) -> str:
        try:
            return self._ending(end, cells)
        except BadCell:
            return self._dates(end, cells)[-1]

    def _dates(self, column: TimeColumn, cells: list[str]) -> list[str]:
        """The Eastern days on which a time that cannot be read may fall, or else its text."""
        day_text, time = text_at(column, cells)
        day = date_in(day_text or time, self._survey.day_first)
        if day is None:
            return [f"{day_text} {time}".strip()[:_TEXT_KEPT]]
        if column.has_clock and (column.utc or (column.is_ending and _MIDNIGHT.search(time))):
            return [str(day - timedelta(days=1)), str(day)]
        return [str(day)]


def date_in(text: str, day_first: bool) -> date | None:
    for part in (text, *LIKE_A_DATE.findall(text[:100])):
        with suppress(ValueError):
            return read_day(part, day_first)
    return None


def is_moment(value: object) -> bool:
    """As against the date or the text that stands for a time that cannot be read."""
    try:
        return isinstance(value, str) and datetime.fromisoformat(value).tzinfo is not None
    except ValueError:
        return False
