"""What a source of importing/sources/ is given, what it returns, and what it declares of itself."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cache
from typing import Any, NamedTuple

from backoffice.importing.columns.options import Options
from backoffice.importing.columns.time_columns import HourColumn, TimeColumn, hour_columns, time_columns
from backoffice.importing.columns.vocabulary import words
from backoffice.tabular.header import Table
from models.discovery import modules_in

_PACKAGE = "backoffice.importing.sources"

_compiled = cache(re.compile)


class Column(NamedTuple):
    at: int
    unit: str = ""


class Header:
    def __init__(self, headings: list[str], sample: list[str], first_rows: Sequence[list[str]] = ()) -> None:
        """`sample` is a cell from each column."""
        self.headings, self.sample, self.first_rows = headings, sample, first_rows
        self.names = [words(heading) for heading in headings]
        self.times = time_columns(self.names, sample)
        self.hours = hour_columns(self.names)
        # The columns that a mapping has named.
        self.mapped: set[int] = set()
        self._named: dict[re.Pattern[str], list[int]] = {}
        self._found: dict[str, list[Column]] = {}

    def named(self, pattern: re.Pattern[str]) -> list[int]:
        """Remembered, since a table with a column for each unit asks once for each."""
        if pattern not in self._named:
            self._named[pattern] = [at for at, name in enumerate(self.names) if pattern.fullmatch(name)]
        return self._named[pattern]

    @property
    def is_check_list(self) -> bool:
        """What `trueup check` writes. A row of it to which a reason has been added is a waiver."""
        return {"severity", "code", "finding"} <= set(self.names)

    def renamed(self, ours: dict[str, str]) -> "Header":
        """`ours` is by the `words` of a heading."""
        return Header([ours.get(words(each), each) for each in self.headings], self.sample, self.first_rows)

    def find(self, ranked: list[str]) -> list[Column]:
        """The columns that fit the best pattern that any fits. MW is taken before the same thing in MWh."""
        for pattern in ranked:
            if pattern not in self._found:
                matches = enumerate(map(_compiled(pattern).fullmatch, self.names))
                self._found[pattern] = [Column(at, each.groupdict().get("unit") or "") for at, each in matches if each]
            if columns := self._found[pattern]:
                in_mw = {self.names[at] + "h" for at, unit in columns if unit == "mw"}
                return [column for column in columns if self.names[column.at] not in in_mw]
        return []


@dataclass
class Layout:
    """Where a table has the fields of one kind of event. A row with both markets' prices has two layouts."""

    type: str
    columns: dict[str, Column] = field(default_factory=dict)
    # `start` may be a column of interval ends.
    times: dict[str, TimeColumn] = field(default_factory=dict)
    constants: dict[str, Any] = field(default_factory=dict)
    # The MW and price columns of an offer's points.
    curve: list[tuple[int, int]] = field(default_factory=list)
    # In a table with a column for each hour, those columns. `times["start"]` is then the day.
    hours: list[HourColumn] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    # Why the columns, though all are there, cannot be read without a guess.
    doubts: list[str] = field(default_factory=list)
    # Our names for the source's units, nodes and zones.
    names: dict[str, str] = field(default_factory=dict)

    @property
    def value_field(self) -> str:
        return source_of(self.type).value_field

    def positions(self) -> set[int]:
        return {
            *(column.at for column in self.columns.values()),
            *(column.at for column in self.times.values()),
            *(at for pair in self.curve for at in pair),
            *(hour.at for hour in self.hours),
        }


class Evidence(IntEnum):
    """How much a match shows. A source gives way to one with more, and two with as much are an error."""

    FEW_COLUMNS = 0
    PLAIN_COLUMNS = 1
    OWN_COLUMNS = 2
    FEED = 3


class Clues(NamedTuple):
    header: Header
    # What the table is called, the surest first.
    labels: list[str]
    # The type that the user gave.
    asked: str | None


@dataclass
class Contents:
    # By the `words` of the cell in column `chosen_by`; without one, all are under "".
    layouts: dict[str, list[Layout]]
    chosen_by: int | None = None
    notes: list[str] = field(default_factory=list)
    # Where the source has given the columns our names.
    header: Header | None = None
    # Gives a note for a row that holds nothing that is settled.
    passes_over: Callable[[list[str]], str | None] | None = None
    # Gives a warning for a row that is read, but may not be what the user wants.
    warns_of: Callable[[list[str]], str | None] | None = None
    # The columns that those two read.
    consulted: tuple[int, ...] = ()

    @property
    def all(self) -> list[Layout]:
        return [layout for layouts in self.layouts.values() for layout in layouts]


@dataclass(frozen=True)
class Source:
    """One that is named after a type of event gives that type's columns, which other sources may use too."""

    name: str
    recognise: Callable[[Clues], Contents | None]
    evidence: Evidence = Evidence.OWN_COLUMNS
    # For each field, patterns for its column's `words`, the best first. MARKET: stands for `da` or `rt`, before or
    # after the name. A group named `unit` is converted from.
    columns: dict[str, list[str]] = field(default_factory=dict)
    # Fields whose column, if it names no market, is of this one.
    markets: dict[str, str] = field(default_factory=dict)
    # Patterns for its file's or sheet's name; for columns that only describe a row; and for columns that may
    # look like money, but change no result.
    called: str = ""
    descriptive: str = ""
    for_information: str = ""
    # Whether a row may hold its events beside those of other such sources.
    shares_rows: bool = False
    # The field that a column for each hour holds.
    value_field: str = "mw"
    # The cell readers check all that the model would, in a fraction of the time.
    checked_by_cell: bool = False
    # Columns that, all together, show a bare `Time` to be a row's start.
    time_is_start_with: frozenset[str] = frozenset()
    # What each event has unless its row says otherwise.
    defaults: dict[str, Any] = field(default_factory=dict)
    # Gives a function that adds to an event what the table as a whole shows.
    completer: Callable[[Table, Header, Options], Callable[[dict[str, Any]], None]] | None = None
    # The length of real-time rows, where the feed shows it.
    minutes: Callable[[Table, Header], int | None] = lambda table, header: None
    # The fields that `--pnode` looks in.
    node_fields: tuple[str, ...] = ()


@cache
def sources() -> dict[str, Source]:
    found: list[Source] = [module.SOURCE for module in modules_in(_PACKAGE)]
    return {source.name: source for source in found}


def source_of(event_type: str) -> Source:
    """A type with no file of its own is read by its fields' names."""
    return sources().get(event_type) or Source(event_type, lambda _: None)
