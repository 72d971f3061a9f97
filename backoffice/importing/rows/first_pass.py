"""A first pass through a table, to learn what no single row shows."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import date
from itertools import compress, repeat
from typing import NamedTuple

from backoffice.files.decoding import OnProgress
from backoffice.importing.columns.find_table import EventTable
from backoffice.importing.columns.options import Options
from backoffice.importing.columns.source import Layout
from backoffice.importing.columns.time_columns import TimeColumn
from backoffice.importing.columns.values import COSTS, NO_VALUE, NUMBERS
from backoffice.importing.columns.vocabulary import words
from backoffice.importing.rows.interval_length import Spacing, TimeText
from backoffice.tabular.blocks import Block
from backoffice.tabular.dates import Written, read_clock, read_day, read_written
from backoffice.tabular.eastern_time import Clock
from backoffice.tabular.locale_detection import AmbiguousDates, DecimalMarks, check_not_swapped, is_day_first
from models.errors import TrueupError
from models.events import DECLARED

_PROOFS_OF_A_MARK = 2000
_MARK = re.compile("[.,]")
_HOUR_25 = re.compile(r"(.*?)(?:^|\s)(?:HE ?)?25(?::00){0,2}")


def text_at(column: TimeColumn, cells: list[str]) -> TimeText:
    return "" if column.day_at is None else cells[column.day_at], cells[column.at]


def _texts_at(column: TimeColumn, columns: Sequence[Sequence[str]]) -> Iterable[TimeText]:
    return zip(repeat("") if column.day_at is None else columns[column.day_at], columns[column.at], strict=False)


def read_time_text(text: TimeText, day_first: bool) -> Written:
    day, time = text
    return read_clock(time, read_day(day, day_first)) if day else read_written(time, day_first)


class _Watcher(NamedTuple):
    # Takes in a row, and returns whether its times are ones that have been seen before.
    watch: Callable[[int, list[str]], bool]
    # Takes in a block that shows nothing new but its times, and returns False for any other.
    skim: Callable[[Block], bool]


class Survey:
    """It grows with a table's distinct times and names, not with its rows."""

    def __init__(
        self, source: EventTable, options: Options, note: Callable[[str], None], on_progress: OnProgress | None
    ) -> None:
        self._source = source
        self._texts: defaultdict[TimeColumn, set[TimeText]] = defaultdict(set)
        self._spacings: defaultdict[str, Spacing] = defaultdict(Spacing)
        # For each type, the minutes past the hour of each of the times that `_spacings` has seen.
        self._past: defaultdict[str, dict[TimeText, int | None]] = defaultdict(dict)
        self._hour_labels: set[tuple[TimeColumn, str, str]] = set()
        # For each type, the COSTS that some row gives.
        self.costs_given: defaultdict[str, set[str]] = defaultdict(set)
        self._marks = DecimalMarks()
        self._read(on_progress)
        for texts in self._texts.values():
            check_not_swapped(source.table, {day or time for day, time in texts})
        self.mark = self._marks.mark(source.table)
        self.day_first = self._order(note) if options.day_first is None else options.day_first

    def _read(self, on_progress: OnProgress | None) -> None:
        source, chosen_by = self._source, self._source.contents.chosen_by
        watchers = {key: [self._watcher(each) for each in layouts] for key, layouts in source.contents.layouts.items()}
        skims = [each.skim for each in watchers.get("", ())] if chosen_by is None else []
        for block, fits in source.blocks(on_progress):
            if fits and skims and all(skim(block) for skim in skims):
                continue
            for number, cells in block.rows():
                usual = fits
                if fits:
                    for watcher in watchers.get("" if chosen_by is None else words(cells[chosen_by]), ()):
                        usual = watcher.watch(number, cells)
                if not usual and not any(cell[:1].isdigit() for cell in cells) and source.is_another_header(cells):
                    raise TrueupError(
                        f"{source.table.name}, row {number}: begins a table with other columns; split the file"
                    )

    def _watcher(self, layout: Layout) -> _Watcher:
        columns, marks = layout.columns, self._marks
        times = [(column, self._texts[column]) for column in layout.times.values()]
        numbers = [column.at for name, column in columns.items() if name in NUMBERS]
        numbers += [at for pair in layout.curve for at in pair] + [hour.at for hour in layout.hours]
        owner = next((column.at for name, column in columns.items() if name == DECLARED[layout.type].owner_field), None)
        start = None if layout.hours or layout.constants.get("market") == "da" else layout.times.get("start")
        market = columns["market"].at if "market" in columns else None
        spacing, pasts = self._spacings[layout.type], self._past[layout.type]
        costs = [(cost, column.at) for name, column in columns.items() if (cost := name.partition(".")[0]) in COSTS]

        def watch(number: int, cells: list[str]) -> bool:
            seen = bool(times)
            for column, texts in times:
                if (text := text_at(column, cells)) not in texts:
                    texts.add(text)
                    seen = False
            for cost, at in costs:
                if cells[at] not in NO_VALUE:
                    self.costs_given[layout.type].add(cost)
            if marks.proofs < _PROOFS_OF_A_MARK:
                for at in numbers:
                    marks.see(cells[at])
            if start and (market is None or not words(cells[market]).startswith("da")):
                if (text := text_at(start, cells)) not in pasts:
                    pasts[text] = _past_the_hour(text)
                if (past := pasts[text]) is not None:
                    spacing.see(number, "" if owner is None else cells[owner], text, past)
            for hour in layout.hours:
                # A 0 may only fill the place of an hour that the day does not have, and a * says so by being there.
                if hour.label.endswith("*") or cells[hour.at].strip("0.,-"):
                    day = layout.times["start"]
                    self._hour_labels.add((day, cells[day.at], hour.label))
            return seen

        def skim(block: Block) -> bool:
            if costs or layout.hours or not times:
                return False
            if marks.proofs < _PROOFS_OF_A_MARK and any(_MARK.search("".join(block.columns[at])) for at in numbers):
                return False
            found = [(texts, set(_texts_at(column, block.columns))) for column, texts in times]
            # A row with a cell that begins with a digit is not another table's header.
            if not all(day[:1].isdigit() or time[:1].isdigit() for _, new in found for day, time in new):
                return False
            if start and not is_spaced_as_before(start, block.columns):
                return False
            for texts, new in found:
                texts |= new
            return True

        def is_spaced_as_before(start: TimeColumn, cells: Sequence[Sequence[str]]) -> bool:
            starts = _texts_at(start, cells)
            owners: Iterable[str] = [""] if owner is None else cells[owner]
            if market is not None:
                real_time = {each for each in set(cells[market]) if not words(each).startswith("da")}
                chosen = list(map(real_time.__contains__, cells[market]))
                starts, owners = compress(starts, chosen), owners if owner is None else compress(owners, chosen)
            distinct = set(starts)
            pasts.update({text: _past_the_hour(text) for text in distinct.difference(pasts)})
            return spacing.knows(set(owners), not any(map(pasts.get, distinct)))

        return _Watcher(watch, skim)

    def _order(self, note: Callable[[str], None]) -> bool:
        texts = sorted({day or time for each in self._texts.values() for day, time in each})
        try:
            return is_day_first(self._source.table, texts)
        except AmbiguousDates as ambiguity:
            if (proven := self._order_by_days()) is not None:
                return proven
            if not ambiguity.likely_month_first or "datetime_beginning_utc" in self._source.header.names:
                raise
            with suppress(ValueError):
                day = read_written(ambiguity.example, day_first=False).day
                note(f"{ambiguity.example!r} is read month first, as {day.day} {day:%B %Y}; if not, add --day-first")
            return False

    def _order_by_days(self) -> bool | None:
        """A * is on the day when the clocks go back, and readings are of days running, not of a day each month."""
        starts = [layout.times["start"] for layout in self._source.contents.all if "start" in layout.times]
        fitting = []
        for day_first in (False, True):
            times = [written for column in starts for written in self._written(column, day_first).values()]
            days = {written.day.toordinal() for written in times}
            starred = any(each.starred and each.day.month == 11 and each.day.weekday() == 6 for each in times)
            if starred or any(day + 1 in days for day in days):
                fitting.append(day_first)
        return fitting[0] if len(fitting) == 1 else None

    def _all_texts(self, column: TimeColumn) -> set[TimeText]:
        return {(day, label) for each, day, label in self._hour_labels if each == column} or self._texts[column]

    def _written(self, column: TimeColumn, day_first: bool) -> dict[TimeText, Written]:
        found = {}
        for text in self._all_texts(column):
            with suppress(ValueError):  # reported when the events are read
                found[text] = read_time_text(text, day_first)
        return found

    def clock(self, column: TimeColumn, utc: bool) -> Clock:
        numbered_to_25: list[date] = []
        for day, time in self._all_texts(column):
            if found := _HOUR_25.fullmatch(time):
                with suppress(ValueError):
                    numbered_to_25.append(read_day(day or found[1], self.day_first))
        return Clock(utc, self._written(column, self.day_first).values(), numbered_to_25)

    def is_divided(self, event_type: str) -> bool:
        """Whether any time is within an hour."""
        return self._spacings[event_type].is_divided

    def minutes(self, layout: Layout) -> int:
        """The length of the real-time rows, by their spacing."""
        pasts = self._past[layout.type]
        written = self._written(layout.times["start"], self.day_first)
        times = {text: each for text, each in written.items() if pasts.get(text) is not None}
        noun = "unit" if "resource" in layout.columns else "node"
        return self._spacings[layout.type].minutes(self._source.table.name, times, noun)


def _past_the_hour(text: TimeText) -> int | None:
    """None for a time that cannot be read, or is off the five-minute grid."""
    for day_first in (False, True):
        with suppress(ValueError):
            clock = read_time_text(text, day_first).clock
            return None if clock is None or clock.seconds % 300 else clock.seconds // 60 % 60
    return None
