"""A short cut for a long series, whose rows mostly differ from an earlier one only in their owner and figures.

The first row of each kind is read with every check, and its event is the pattern for the others. A column with
anything unusual in it is part of a row's kind, so that such a row is read in full. A test holds the two ways alike.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import count
from typing import NamedTuple

from backoffice.importing.rows.column_reader import ColumnReader
from backoffice.importing.rows.row_reader import Event
from backoffice.tabular.blocks import Block
from settlement.book.fact import Fields
from settlement.book.quick_storing import quick_fields
from settlement.interval_credits import as_lines

_PATTERNS_HELD = 1 << 14


class Placed(NamedTuple):
    file: str
    row: int
    event: Event


class Pattern:
    def __init__(self, event: Event) -> None:
        self.event = event

    @cached_property
    def fact(self) -> Fields | None:
        return quick_fields(self.event)


class Alike(NamedTuple):
    """The events of rows that run on, one from each. Each is its pattern with another owner and other figures."""

    file: str
    first_row: int
    owner_field: str
    events: list[Event]
    patterns: list[Pattern]

    def as_log(self) -> bytes:
        return as_lines(self.events)

    def placed(self) -> Iterator[Placed]:
        return (Placed(self.file, row, event) for row, event in enumerate(self.events, self.first_row))


class AlikeRows:
    def __init__(self, file: str, reader: ColumnReader) -> None:
        self._file, self._reader = file, reader
        # By the fields that vary, and then by the other cells that are read.
        self._patterns: dict[tuple[str, ...], dict[tuple[str, ...], Pattern]] = {}

    def read(self, block: Block) -> Iterator[Alike | tuple[int, Callable[[Event], None]]]:
        """For a row that must be read in full, its number and what to call with its event if it is a usual one."""
        varying, others = self._reader.varying(block.columns)
        if sum(map(len, self._patterns.values())) > _PATTERNS_HELD:
            self._patterns.clear()
        patterns = self._patterns.setdefault(tuple(varying), {})
        found: list[Pattern] = []
        for number, kind in zip(count(block.first_row), zip(*others, strict=True)):
            if pattern := patterns.get(kind):
                found.append(pattern)
                continue
            if found:
                yield self._alike(block, number, found, varying)
                found = []

            def learn(event: Event, kind: tuple[str, ...] = kind, number: int = number) -> None:
                if self._reader.stands_alone(event, block.cells(number)):
                    patterns[kind] = Pattern(event.copy())

            yield number, learn
        if found:
            yield self._alike(block, block.first_row + block.height, found, varying)

    def _alike(self, block: Block, stop: int, patterns: list[Pattern], varying: dict[str, Sequence[str]]) -> Alike:
        first, events = stop - len(patterns), [pattern.event.copy() for pattern in patterns]
        for name, values in varying.items():
            for event, value in zip(events, values[first - block.first_row : stop - block.first_row], strict=True):
                event[name] = value
        self._reader.convert_mwh(events, varying)
        return Alike(self._file, first, self._reader.owner_field, events, patterns)
