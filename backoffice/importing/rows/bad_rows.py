"""Which events a bad row was meant to give, even if its type, its unit or the places of its cells are in question."""

from bisect import bisect
from collections.abc import Iterator
from difflib import get_close_matches
from functools import cached_property
from typing import NamedTuple

from backoffice.importing.columns.find_table import EventTable
from backoffice.importing.columns.layouts import lay_out
from backoffice.importing.columns.options import Options
from backoffice.importing.columns.source import Layout
from backoffice.importing.columns.vocabulary import words
from backoffice.importing.rows.first_pass import Survey
from backoffice.importing.rows.partial_events import PartialReader, is_moment
from backoffice.importing.rows.row_reader import BadCell, Event
from backoffice.tabular.cells import read_text
from models.events import DECLARED

_PLACES_TRIED = 12
_MOST_UNITS_SUSPECTED = 50


class UnitCells(NamedTuple):
    names: dict[str, None]
    # Where the unit changes, and to what.
    rows: list[int]
    changes: list[str]
    # The units take turns row by row, so the row above says nothing of the next.
    take_turns: bool


class BadRows:
    def __init__(self, source: EventTable, survey: Survey, options: Options) -> None:
        self._source, self._survey, self._options = source, survey, options
        self._readers: dict[int, tuple[Layout, PartialReader]] = {}
        self._incomplete: dict[str, Layout] = {}
        units = (each.columns["resource"].at for each in source.contents.all if "resource" in each.columns)
        self._unit_at = next(units, None)

    def of_layout(self, layout: Layout, number: int, cells: list[str], bad_at: int | None = None) -> list[Event]:
        events = self._reader(layout).partial_events(cells, bad_at)
        if "resource" not in layout.columns or layout.type == "resource":
            return events
        if _is_name(cells[layout.columns["resource"].at]):
            return events
        return [event | {"resource": unit} for unit in self._likely_units(number) for event in events] or events

    def of_any_layout(self, number: int, cells: list[str]) -> list[Event]:
        return [event for layout in self._likely_layouts(cells) for event in self.of_layout(layout, number, cells)]

    def of_misfit(self, number: int, cells: list[str]) -> list[Event]:
        """A row with too few or too many cells is read in the way that gives a unit of the table and a time."""
        best: list[Event] = []
        best_score = -1
        for aligned in self._alignments(cells):
            events = self.of_any_layout(number, aligned)
            if (score := self._score(events[0]) if events else 0) > best_score:
                best, best_score = events, score
            if score == 4:
                break
        return best

    def _score(self, event: Event) -> int:
        """From 0 to 4."""
        time = event.get("start") or event.get("effective") or ""
        is_known = "resource" not in event or event["resource"] in self._units.names
        return 2 * is_known + (2 if is_moment(time) else int(len(time) == len("2025-06-10") and time[:2] == "20"))

    def _alignments(self, cells: list[str]) -> Iterator[list[str]]:
        """With the cells lost or added at the end, and then at each of the first places."""
        width, added = len(self._source.table.headings), self._source.added
        yield (cells + [""] * width)[:width] + added
        extra = len(cells) - self._source.table.width
        for at in range(min(width, len(cells), _PLACES_TRIED)):
            if extra < 0:
                ways = [[""] * -extra + cells[at:]]
            else:
                # A name may have had a comma in it.
                joined = [mark.join(cells[at : at + extra + 1]) for mark in (", ", ",")]
                ways = [cells[at + extra :], *([name, *cells[at + extra + 1 :]] for name in joined)]
            for rest in ways:
                yield (cells[:at] + rest + [""] * width)[:width] + added

    def _likely_layouts(self, cells: list[str]) -> list[Layout]:
        contents = self._source.contents
        if contents.chosen_by is None:
            return contents.all
        for key in get_close_matches(words(cells[contents.chosen_by][:100]), contents.layouts, n=1, cutoff=0.8):
            if not contents.layouts[key] and key not in self._incomplete:
                self._incomplete[key] = lay_out(self._source.header, key, plain_mw=True)
            return contents.layouts[key] or [self._incomplete[key]]
        timed = [each for each in contents.all if DECLARED[each.type].owner_field and each.times]
        whole = [each for each in contents.all if not each.doubts and self._reads_whole(each, cells)]
        # Any row with a unit and an hour would do for a mitigation.
        return [each for each in whole if DECLARED[each.type].content_fields] or whole or timed

    def _reads_whole(self, layout: Layout, cells: list[str]) -> bool:
        return not any(isinstance(each, BadCell) for each in self._reader(layout).events(cells))

    def _reader(self, layout: Layout) -> PartialReader:
        if id(layout) not in self._readers:
            reader = PartialReader(self._source, layout, self._survey, self._options, lambda _: None)
            self._readers[id(layout)] = layout, reader
        return self._readers[id(layout)][1]

    def _likely_units(self, number: int) -> list[str]:
        """Of a row that names none, as under a merged cell."""
        units = self._units
        if units.take_turns and len(units.names) <= _MOST_UNITS_SUSPECTED:
            return list(units.names)
        above = max(0, bisect(units.rows, number) - 1)
        return units.changes[above : above + 1]

    @cached_property
    def _units(self) -> UnitCells:
        rows: list[int] = []
        changes: list[str] = []
        count = 0
        if (at := self._unit_at) is not None:
            for number, cells, fits in self._source.rows():
                count += 1
                if fits and _is_name(cells[at]):
                    name = self._source.mapping.names.get(cells[at]) or cells[at]
                    if changes[-1:] != [name]:
                        rows.append(number)
                        changes.append(name)
        return UnitCells(dict.fromkeys(changes), rows, changes, take_turns=len(changes) * 2 > count)


def _is_name(text: str) -> bool:
    try:
        return bool(text and read_text(text))
    except ValueError:
        return False
