"""From a row's cells to the events of one layout."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from functools import cached_property, lru_cache
from typing import Any

from backoffice.importing.columns.declared_units import ZONE_COLUMN, stated_checks
from backoffice.importing.columns.find_table import EventTable
from backoffice.importing.columns.layouts import BLOCKS, SPANS
from backoffice.importing.columns.options import Options
from backoffice.importing.columns.source import Layout, source_of
from backoffice.importing.columns.time_columns import HourColumn, TimeColumn
from backoffice.importing.columns.values import (
    COSTS,
    NO_VALUE,
    POWER,
    five_minute_mw,
    number_reader,
    reader_for,
)
from backoffice.importing.columns.vocabulary import words
from backoffice.importing.rows.first_pass import Survey, read_time_text, text_at
from backoffice.importing.rows.offer_cells import complete_offer
from backoffice.importing.rows.row_times import OUT_OF_SEASON, RowTimes
from backoffice.importing.rows.row_times import BadCell as BadCell
from backoffice.importing.rows.row_times import Event as Event
from backoffice.tabular.cells import ERROR_CELLS
from backoffice.tabular.dates import read_day
from backoffice.tabular.eastern_time import (
    NoSuchTime,
    ends_as_clocks_go_back,
    hours_in,
)
from models.calendar import EASTERN, utc_text
from models.events import EVENT_TYPES, key_fields
from models.parsing import RefusedEvent, parse_event

_HOURS_IN_A_ROW = 168


class RowReader(RowTimes):
    def __init__(
        self, source: EventTable, layout: Layout, survey: Survey, options: Options, note: Callable[[str], None]
    ) -> None:
        super().__init__(source, layout, survey, note)
        self._options = options
        fields = EVENT_TYPES[layout.type][1].model_fields
        self._kind = kind = source_of(layout.type)
        self._required = {name for name, about in fields.items() if about.is_required() and name not in kind.defaults}
        self._required |= {"current"}
        # Telemetry has no `minutes`, but its rows' length is found all the same, so that an hour's is refused.
        always_five = EVENT_TYPES[layout.type][1].fixed_minutes == 5
        self._has_minutes = "minutes" in fields or always_five
        self._said_minutes = None if always_five and options.rt_minutes == 60 else options.rt_minutes
        names = layout.names | source.mapping.names
        self._complete = kind.completer(source.table, source.header, options) if kind.completer else None
        self._cells = [
            (name, at, reader_for(layout.type, name, unit, survey.mark, names, survey.day_first))
            for name, (at, unit) in layout.columns.items()
            if name in fields or name not in kind.node_fields
        ]
        self._in_mwh = [name for name, (_, unit) in layout.columns.items() if name in POWER and unit.endswith("wh")]
        self._in_mwh = self._in_mwh if self._has_minutes else []
        self._start = layout.times.get("start")
        self._other_times = [(n, c) for n, c in layout.times.items() if n not in ("start", "end")]
        self._is_block = layout.type in BLOCKS and "end" in layout.times
        self._checks = [] if layout.missing else stated_checks(source, layout)
        self._zone_at = next(iter(source.header.named(ZONE_COLUMN)), None)
        self._ending_at_one: dict[tuple[Any, ...], Event] = {}
        self._base: Event = {"type": layout.type, **kind.defaults, **layout.constants}
        if unit := self._base.get("resource"):
            self._base["resource"] = names.get(unit, unit)
        self._number = lru_cache(lambda field, unit: number_reader(field, unit, survey.mark))

    def events(self, cells: list[str]) -> Iterator[Event | BadCell]:
        try:
            if not ERROR_CELLS.keys().isdisjoint(cells):
                for at in sorted(self._layout.positions()):
                    if cells[at] in ERROR_CELLS:
                        raise BadCell(at, ERROR_CELLS[cells[at]])
            for at, fault_in in self._checks:
                if fault := fault_in(cells[at]):
                    raise BadCell(at, fault)
            self._check_unused_times(cells)
            event = self._fields(cells)
            if not self._layout.hours:
                event = self._finish(event, cells)
                # In a table of several types, the column of ends may be for the others.
                if self._is_block and (cells[self._layout.times["end"].at] or self._source.contents.chosen_by is None):
                    yield from self._each_hour(event, cells)
                else:
                    yield event
                return
            self._day(self._layout.times["start"], cells)
        except BadCell as bad:
            yield bad
            return
        for hour in self._layout.hours:
            try:
                if of_hour := self._of_hour(event, cells, hour):
                    yield of_hour
            except BadCell as bad:
                yield bad

    def _fields(self, cells: list[str]) -> Event:
        event, empty = self._base.copy(), []
        for name, at, read in self._cells:
            text = cells[at]
            if text in NO_VALUE and not (text and name in self._required):
                empty.append((name, at))
                continue
            try:
                event[name] = read(text)
            except ValueError as error:
                raise BadCell(at, str(error)) from None
        for name, at in empty:
            if name == "revision" and "current" in event:
                if not event["current"]:
                    raise BadCell(at, "is empty")
                event[name] = self._superseded.get(self._row_key(cells), -1) + 1
            if event.get("void") and name not in key_fields(event["type"]):
                continue
            if name in self._required and not (name == "points" and self._layout.curve):
                raise BadCell(at, "is empty")
            if (cost := name.partition(".")[0]) in COSTS and not any(key.startswith(cost) for key in event):
                self._lacks_cost(cost, at)
        return event

    def _row_key(self, cells: list[str]) -> tuple[str, ...]:
        layout, chosen_by = self._layout, self._source.contents.chosen_by
        keys = [layout.columns[name].at for name in key_fields(layout.type) if name in layout.columns]
        keys += [] if chosen_by is None else [chosen_by]
        return (*text_at(layout.times["start"], cells), *(cells[at] for at in keys))

    @cached_property
    def _superseded(self) -> dict[tuple[str, ...], int]:
        """The last superseded version of each row, which a current row with no version must outrank."""
        versions: dict[tuple[str, ...], int] = {}
        readers = [(name, at, read) for name, at, read in self._cells if name in ("current", "revision")]
        for _, cells, fits in self._source.rows():
            with suppress(ValueError):  # reported when that row is read
                if fits and not (said := {name: read(cells[at]) for name, at, read in readers})["current"]:
                    key = self._row_key(cells)
                    versions[key] = max(said["revision"], versions.get(key, 0))
        return versions

    def _check_interval(self, event: Event, start: TimeColumn, cells: list[str], minutes: int) -> None:
        """Against the row's own end and hour, and against an earlier row that ended at the same 01:00."""
        end = self._layout.times.get("end")
        if self._hour_labels:
            self._check_hour_labels(event["start"], cells)
        if end and self._has_minutes and cells[end.at]:
            with suppress(ValueError):
                first = datetime.fromisoformat(event["start"])
                span = (datetime.fromisoformat(self._moment(end, text_at(end, cells))) - first) // timedelta(minutes=1)
                # An end at 02:00 does not say which side of the repeated hour it is on.
                longest = 120 if span == 120 and hours_in(first.astimezone(EASTERN).date()) == 25 else 60
                is_other = span in (5, 60) and span != minutes and self._layout.constants.get("market") != "da"
                if is_other or span > longest:
                    raise BadCell(end.at, f"is {span} minutes after the start, but the row is of {minutes} minutes")
        if not start.is_ending or start.utc or "-11-0" not in event["start"]:
            return
        has_zone = read_time_text(text_at(start, cells), self._survey.day_first).zone
        if not has_zone and ends_as_clocks_go_back(datetime.fromisoformat(event["start"]), minutes):
            key = tuple(event.get(name) for name in (*key_fields(event["type"]), "revision", "current"))
            if self._ending_at_one.setdefault(key, event.copy()) != event:
                raise BadCell(
                    start.at,
                    "an earlier row ends at 01:00 too, on the day when the clocks go back; "
                    "add a UTC column or an offset, or label the hours 01, 02, 02*, 03",
                )

    def _lacks_cost(self, cost: str, at: int) -> None:
        """Only a column that is not in use, as for a wind farm, can be taken for no cost."""
        if self._source.is_frame_of_events:
            self._note(f"where column {self._source.heading(at)} is empty, that cost is 0, as in an event without it")
            return
        given = self._survey.costs_given[self._layout.type]
        if cost in given or (given and self._layout.type == "offer"):
            raise BadCell(at, "is empty; write 0 if there is no such cost")
        self._note(f"column {self._source.heading(at)} is empty in every row, so that cost is 0")

    def _finish(self, event: Event, cells: list[str]) -> Event:
        layout, start = self._layout, self._start
        for name, column in self._other_times:
            if cells[column.at] not in NO_VALUE:
                is_day = name in ("day", "from_day")
                event[name] = self._day(column, cells) if is_day else self._time(column, cells)
        if self._source.is_frame_of_events and event.get("void") and "instruction_id" in event:
            return self._checked(event)
        if start and layout.type in SPANS:
            self._span(event, start, cells)
            self._check_span(event)
        elif start:
            minutes = 60
            if self._has_minutes:
                minutes = event["minutes"] = event.get("minutes") or self._length(event, start, cells)
            try:
                event["start"] = self._interval(start, start.utc, text_at(start, cells), start.is_ending, minutes)
            except ValueError as error:
                raise self._bad_time(start, cells, error) from None
            self._check_interval(event, start, cells, minutes)
            if minutes == 5:
                if layout.type == "meter" and not layout.columns["mw"].unit:
                    self._note(
                        "has five-minute figures with no unit, read as MW; if they are MWh, say so in the heading"
                    )
                for name in self._in_mwh:
                    self._to_mw(event, name)
        if self._zone_at is not None and (said := cells[self._zone_at].upper()) in ("EST", "EDT"):
            moment = event.get("start") or event.get("effective")
            if moment and datetime.fromisoformat(moment).astimezone(EASTERN).tzname() != said:
                self._note(OUT_OF_SEASON)
        if layout.type == "offer":
            complete_offer(event, cells, layout, self._number, self._note)
        elif layout.type == "dispatch_log":
            event.setdefault("log_id", f"{event.get('kind')} {event.get('effective')}")
        elif layout.type == "instruction":
            event.setdefault("instruction_id", f"{event.get('kind')} {event['start']}")
        return self._checked(event)

    def _each_hour(self, event: Event, cells: list[str]) -> list[Event]:
        events = self._hours_until_end(event, cells)
        if len(events) > 1 and any(unit.endswith("wh") for _, unit in self._layout.columns.values()):
            raise BadCell(
                self._layout.times["end"].at, "MWh over several hours could be of each hour or of all; give MW"
            )
        return events

    def _hours_until_end(self, event: Event, cells: list[str]) -> list[Event]:
        """A row with a start and an end is of every hour between."""
        end, start = self._layout.times["end"], datetime.fromisoformat(event["start"])
        hours, rest = divmod(datetime.fromisoformat(self._end(event["start"], cells)) - start, timedelta(hours=1))
        if rest or not 0 < hours <= _HOURS_IN_A_ROW:
            raise BadCell(end.at, f"must be 1 to {_HOURS_IN_A_ROW} whole hours after the start")
        return [event | {"start": utc_text(start + timedelta(hours=hour))} for hour in range(hours)]

    def _of_hour(self, shared: Event, cells: list[str], hour: HourColumn) -> Event | None:
        day, text, field = self._layout.times["start"], cells[hour.at], self._layout.value_field
        try:
            start = self._interval(day, hour.utc or day.utc, (cells[day.at], hour.label), hour.ending, 60)
        except ValueError as error:
            hours = hours_in(read_day(cells[day.at], self._survey.day_first))
            no_such_hour = isinstance(error, NoSuchTime) or (hour.label == "25" and not (text and hours == 25))
            if no_such_hour and not text.strip("0.,-"):
                return None
            raise BadCell(hour.at, str(error)) from None
        if not text:
            raise BadCell(hour.at, "is empty")
        try:
            event = {**shared, "start": start, field: self._number(field, hour.unit)(text)}
        except ValueError as error:
            raise BadCell(hour.at, str(error)) from None
        return self._checked(event | {"minutes": 60} if self._has_minutes else event)

    def _checked(self, event: Event) -> Event:
        layout = self._layout
        if self._complete:
            self._complete(event)
        if not self._kind.checked_by_cell or "resource" in layout.constants:
            try:
                parse_event(event)
            except RefusedEvent as refusal:
                field, reason = refusal.faults[0] if refusal.faults else ("", "")
                column = layout.columns.get(field) or layout.times.get(field)
                if column:
                    raise BadCell(column.at, reason if field in event else "is empty") from None
                at = layout.curve[0][0] if layout.curve and field.startswith("points") else None
                raise BadCell(at, str(refusal)) from None
        return event

    def _to_mw(self, event: Event, name: str) -> None:
        try:
            if name in event:
                event[name] = five_minute_mw(event[name])
        except ValueError as error:
            raise BadCell(self._layout.columns[name].at, f"as MW, {error}") from None

    def _length(self, event: Event, start: TimeColumn, cells: list[str]) -> int:
        columns, end = self._layout.columns, self._layout.times.get("end")
        if event.get("market") == "da":
            return 60
        if "market" in columns and (said := words(cells[columns["market"].at])) != "rt":
            return 60 if said == "rt_hourly" else 5
        if end is None or not cells[end.at]:
            return (
                self._default_minutes if "minutes" in columns and self._source.is_frame_of_events else self._rt_minutes
            )
        first = self._beginning(start, cells)
        last = self._end(first, cells)
        minutes = (datetime.fromisoformat(last) - datetime.fromisoformat(first)) / timedelta(minutes=1)
        if minutes not in (5, 60):
            raise BadCell(end.at, f"is {minutes:g} minutes after the start, and must be 5 or 60")
        return int(minutes)

    @cached_property
    def _default_minutes(self) -> int:
        if said := self._layout.times["start"].minutes or self._said_minutes:
            return said
        self._note("where column minutes is empty, a real-time row is of five minutes, as in an event without it")
        return 5

    @cached_property
    def _rt_minutes(self) -> int:
        source, start = self._source, self._layout.times["start"]
        is_priced = self._layout.value_field == "price"
        beside_day_ahead = any(each.constants.get("market") == "da" for each in source.contents.all)
        if beside_day_ahead and self._kind.shares_rows and is_priced and not self._survey.is_divided(self._layout.type):
            return 60
        if said := start.minutes or self._said_minutes:
            return said
        return self._kind.minutes(source.table, source.header) or self._survey.minutes(self._layout)
