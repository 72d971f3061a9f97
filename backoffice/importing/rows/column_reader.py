"""Reading a block's owners and figures a column at a time, for the short cut in alike_rows.py."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import cached_property

from backoffice.importing.columns.values import NO_VALUE, NUMBERS, Reader, as_written
from backoffice.importing.rows.row_reader import Event, RowReader
from backoffice.tabular.cells import ERROR_CELLS
from models.events import DECLARED
from models.fields import MAX_MW

_NO_CELL = NO_VALUE | ERROR_CELLS.keys()


class ColumnReader(RowReader):
    @property
    def owner_field(self) -> str:
        return DECLARED[self._layout.type].owner_field or ""

    @property
    def has_alike_rows(self) -> bool:
        """Whether a row gives one event, whose owner and figures bear on nothing else in it."""
        return self._kind.checked_by_cell and bool(self._start) and not (self._layout.hours or self._is_block)

    def varying(self, columns: Sequence[Sequence[str]]) -> tuple[dict[str, Sequence[str]], list[Sequence[str]]]:
        """The owners and figures of the columns that have nothing unusual, and the other columns that are read."""
        values: dict[str, Sequence[str]] = {}
        others = self._consulted.copy()
        held_as: list[Sequence[str]] = []
        readers = {name: read for name, _, read in self._cells}
        for name, (at, unit) in self._layout.columns.items():
            if name not in readers and ERROR_CELLS.keys().isdisjoint(columns[at]):
                continue
            if name in readers and (read := self._column(name, unit, readers[name], columns[at])):
                values[name] = read
            else:
                others.add(at)
                # Where the decimal mark is a comma, a workbook's number 1.037 is not the text 1.037, which it equals.
                if name in NUMBERS and self._survey.mark != ".":
                    held_as.append([type(text).__name__ for text in columns[at]])
        return values, [*(columns[at] for at in sorted(others)), *held_as]

    def _column(self, name: str, unit: str, read: Reader, texts: Sequence[str]) -> Sequence[str] | None:
        if name in NUMBERS and as_written(texts, unit, self._survey.mark):
            values = texts
        elif (name in NUMBERS or name == self.owner_field) and _NO_CELL.isdisjoint(texts):
            try:
                values = list(map(read, texts))
            except ValueError:
                return None
        else:
            return None
        might_overflow = name in self._in_mwh and max(map(abs, map(Decimal, values))) > MAX_MW // 12
        return None if might_overflow else values

    def convert_mwh(self, events: list[Event], fields: Iterable[str]) -> None:
        """For events whose `fields` are as `varying` gave them."""
        for name in filter(self._in_mwh.__contains__, fields):
            for event in events:
                if event["minutes"] == 5:
                    self._to_mw(event, name)

    @cached_property
    def _consulted(self) -> set[int]:
        """The columns that are read for something other than a field's own value."""
        times = [*self._source.header.times, *self._layout.times.values()]
        found = {
            self._zone_at,
            *(at for at, _ in self._checks),
            *(at for each in times for at in (each.at, each.day_at)),
        }
        return {at for at in found if at is not None}

    def stands_alone(self, event: Event, cells: list[str]) -> bool:
        """False for an event that other rows bear on: by their versions, or by ending at the same 01:00."""
        columns = self._layout.columns
        if "current" in columns and "revision" in columns and cells[columns["revision"].at] in NO_VALUE:
            return False
        return not (self._start and self._start.is_ending and "-11-0" in event["start"])
