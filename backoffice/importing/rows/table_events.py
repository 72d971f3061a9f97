"""From a table to its events and its problems."""

from collections.abc import Callable, Iterator
from functools import partial

from backoffice.files.decoding import NOT_UTF8
from backoffice.importing.columns.find_table import EventTable, rows_of_data_above
from backoffice.importing.columns.options import Options, Problem
from backoffice.importing.columns.source import Layout, source_of
from backoffice.importing.columns.unread_columns import unread_columns
from backoffice.importing.columns.vocabulary import words
from backoffice.importing.rows.alike_rows import Alike, AlikeRows
from backoffice.importing.rows.alike_rows import Placed as Placed
from backoffice.importing.rows.bad_rows import BadRows
from backoffice.importing.rows.column_reader import ColumnReader
from backoffice.importing.rows.first_pass import Survey
from backoffice.importing.rows.row_reader import BadCell, Event
from backoffice.output.console import InputWarning
from models.fields import shown

_SUM_ROWS = {"total", "totals", "grand total", "subtotal", "sum", "average"}
_Readers = dict[str, list[tuple[Layout, ColumnReader]]]


class TableEvents:
    def __init__(self, source: EventTable, options: Options, warn: Callable[[str], None]) -> None:
        self._source, self._options, self._warn = source, options, warn
        self._name = source.table.name
        self._is_check_list = source.header.is_check_list
        self._noted: set[str] = set()
        self._wanted = {node.lower() for node in options.pnodes}
        self.nodes_found: set[str] = set()
        self.superseded_rows = self._later_versions = 0

    def read(self, on_progress: Callable[[int, int], None]) -> Iterator[Placed | Alike | Problem]:
        """`on_progress` hears the pass, 0 or 1, and how many bytes it has read."""
        source, name, contents = self._source, self._name, self._source.contents
        survey = Survey(source, self._options, self._note, partial(on_progress, 0))
        self._note_assumptions()
        for number in rows_of_data_above(source.table)[:1]:
            reason = "looks like a row of a table, but is above the header; give it a header and a sheet of its own"
            yield Problem(name, reason, number)
        readers = {
            key: [(each, ColumnReader(source, each, survey, self._options, self._note)) for each in layouts]
            for key, layouts in contents.layouts.items()
        }
        count, bad_rows = 0, BadRows(source, survey, self._options)
        read_row = partial(self._row, readers, bad_rows)
        alike = self._alike_rows(readers)
        for block, fits in source.blocks(partial(on_progress, 1)):
            count += block.height
            if not (alike and fits and block.height > 2):
                for number, cells in block.rows():
                    yield from read_row(number, cells, fits)
                continue
            for each in alike.read(block):
                if isinstance(each, Alike):
                    if "current" in contents.all[0].columns:
                        self._later_versions += sum(event.get("revision", 0) > 1 for event in each.events)
                    yield each
                else:
                    number, learn = each
                    yield from read_row(number, block.cells(number), fits, learn)
        yield from self._closing_problems(count)

    def _alike_rows(self, readers: _Readers) -> AlikeRows | None:
        """For a table of one series, all of whose rows are wanted."""
        contents = self._source.contents
        is_sifted = contents.chosen_by is not None or contents.passes_over or contents.warns_of or self._wanted
        if is_sifted or self._is_check_list or len(readers.get("", ())) != 1:
            return None
        _, reader = readers[""][0]
        return AlikeRows(self._name, reader) if reader.has_alike_rows else None

    def _row(
        self,
        readers: _Readers,
        bad_rows: BadRows,
        number: int,
        cells: list[str],
        fits: bool,
        learn: Callable[[Event], None] | None = None,
    ) -> Iterator[Placed | Problem]:
        name, contents = self._name, self._source.contents
        if fits and contents.passes_over and (why := contents.passes_over(cells)):
            self._note(why)
            return
        if fits and contents.warns_of and (why := contents.warns_of(cells)) and why not in self._noted:
            self._noted.add(why)
            self._warn(InputWarning.of("unread_column", why, name))
        key = words(cells[contents.chosen_by]) if fits and contents.chosen_by is not None else ""
        faults: list[tuple[BadCell, Layout | None]] = []
        if not (fits and readers.get(key)):
            faults.append((self._unreadable(cells, fits), None))
        for layout, reader in () if faults else readers[key]:
            if self._wanted and not self._is_wanted(layout, cells):
                continue
            if self._is_check_list and not cells[layout.columns["reason"].at]:
                continue
            if layout.doubts:
                faults.append((BadCell(None, layout.doubts[0]), layout))
                continue
            for event in reader.events(cells):
                if isinstance(event, BadCell):
                    faults.append((event, layout))
                    continue
                is_current = event.get("current", True)
                if "current" not in event or self._keeps(event, layout):
                    if learn and is_current:
                        learn(event)
                    yield Placed(name, number, event)
        if faults and not self._is_sum(cells):
            yield from self._problems(number, cells, fits, faults, bad_rows)

    def _note(self, message: str) -> None:
        if message not in self._noted:
            self._noted.add(message)
            self._warn(f"{self._name}: {message}")

    def _note_assumptions(self) -> None:
        source, layouts = self._source, self._source.contents.all
        for note in source.contents.notes:
            self._note(note)
        if source.table.grid.in_code_page and not all(source_of(each.type).node_fields for each in layouts):
            self._note(NOT_UTF8)
        if source.header.is_check_list:
            return
        unread = unread_columns(source)
        if unread.facts:
            text = (
                f"columns not read: {', '.join(unread.facts)}. They look like money, MW or facts; "
                'rename each, or dismiss it in a mapping file with "" under [columns]'
            )
            self._warn(InputWarning.of("unread_column", text, self._name))
        if unread.others:
            self._note(f"columns not read: {', '.join(unread.others)}")
        for text in unread.misspelt:
            self._warn(InputWarning.of("misspelt_field", text, self._name))

    def _unreadable(self, cells: list[str], fits: bool) -> BadCell:
        at = self._source.contents.chosen_by
        if not fits or at is None:
            return BadCell(None, f"the header has {self._source.table.width} cells, but this row has {len(cells)}")
        readable = ", ".join(key for key, layouts in self._source.contents.layouts.items() if layouts)
        return BadCell(at, f"must be one that the table has the columns for ({readable}), not {shown(cells[at])}")

    def _is_wanted(self, layout: Layout, cells: list[str]) -> bool:
        if not (fields := source_of(layout.type).node_fields):
            return True
        for field in fields:
            text = cells[layout.columns[field].at] if field in layout.columns else ""
            if (node := text.lower().removesuffix(".0")) in self._wanted:
                self.nodes_found.add(node)
                return True
        return False

    def _keeps(self, event: Event, layout: Layout) -> bool:
        current = event.pop("current")
        self._later_versions += event.get("revision", 0) > 1
        self.superseded_rows += not current
        # With no version to rank it, a superseded row would conflict with the current one.
        return bool(current or "revision" in layout.columns)

    def _is_sum(self, cells: list[str]) -> bool:
        """A spreadsheet's total, like a report's last line, has no time of its own."""
        times = [time.at for time in self._source.header.times if time.day_at is None]  # hours may be summed
        timeless = times and not any(any(map(str.isdigit, cells[at])) for at in times if at < len(cells))
        return bool(timeless) and any(
            cell.lower().rstrip(":") in _SUM_ROWS or cell.lower() == "end of report" for cell in cells
        )

    def _problems(
        self, number: int, cells: list[str], fits: bool, faults: list[tuple[BadCell, Layout | None]], bad_rows: BadRows
    ) -> Iterator[Problem]:
        original = (self._source.table.grid.delimiter or ",").join(map(_quoted, cells))
        layouts: dict[tuple[int | None, str], list[Layout]] = {}
        for fault, layout in faults:
            of_fault = layouts.setdefault((fault.at, fault.reason), [])
            if layout and layout not in of_fault:
                of_fault.append(layout)
        for (at, reason), of_fault in layouts.items():
            if of_fault:
                events = [event for layout in of_fault for event in bad_rows.of_layout(layout, number, cells, at)]
            else:
                events = bad_rows.of_any_layout(number, cells) if fits else bad_rows.of_misfit(number, cells)
            column = None if at is None else self._source.heading(at)
            yield Problem(self._name, reason, number, column, original, tuple(events))

    @property
    def _is_of_waivers(self) -> bool:
        return all(layout.type == "waiver" for layout in self._source.contents.all)

    def _closing_problems(self, count: int) -> Iterator[Problem]:
        table = self._source.table
        if not count and not table.grid.sheet and not self._is_of_waivers:
            yield Problem(self._name, "has a header but no rows")
        if (total := table.grid.total_rows) and total > count:
            self._note(f"is one page of a longer reply: it has {count:,} of {total:,} rows; import the other pages too")
        for layout in self._source.contents.all[:1]:
            if "revision" in layout.columns and self.superseded_rows > self._later_versions:
                column = self._source.heading(layout.columns["current"].at)
                yield Problem(self._name, "has superseded prices without the versions that replaced them", None, column)


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if any(mark in cell for mark in ',;"\n') else cell
