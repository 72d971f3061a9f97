"""Finding the table of events in a file or sheet."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby, islice, pairwise, takewhile

from backoffice.files.decoding import OnProgress
from backoffice.importing.columns.classify import TwoMatches, labels_of, nearest, recognise
from backoffice.importing.columns.layouts import TYPE_COLUMNS
from backoffice.importing.columns.mapping import Mapping
from backoffice.importing.columns.source import Contents, Header
from backoffice.importing.columns.vocabulary import words
from backoffice.tabular.blocks import Block, blocks_of
from backoffice.tabular.dates import read_written
from backoffice.tabular.delimited import Row
from backoffice.tabular.formats import ForeignFile
from backoffice.tabular.grids import Grid
from backoffice.tabular.header import Table, candidate_tables, not_found
from models.errors import TrueupError

_ROWS_SAMPLED = 20
_UNIT = re.compile(
    r"[(\[]?([-$%]|usd|([$]|usd)/\w+|[mk]wh?|mw/\w+|min(ute)?s?|h(ou)?rs?|utc|gmt|ept|)[)\]]?",
    re.IGNORECASE,
)
_WORDS_IN_A_VALUE = 5
_LABEL = re.compile(r":$|\b(date|time|timestamp|period|from|to|report|printed|generated|created|page)\b", re.IGNORECASE)
_FIGURE = re.compile(r"-?\$?\d[\d.,]*")
_NAME_THE_MARKET = (
    "To name the market, add a Market column of DA or RT, put da or rt in the file's name, "
    'or write market = "da" or "rt" under [values] in a mapping file.'
)
_HELP = "`trueup import --template FILE.xlsx` shows the tables that are read, and --mapping takes other names."


class NothingWaived(ForeignFile):
    """A list from `trueup check` with no column of reasons, which can be passed over without loss."""


class Skipped(NothingWaived):
    """A file or sheet that the mapping leaves out."""


@dataclass(frozen=True)
class EventTable:
    table: Table
    header: Header
    contents: Contents
    mapping: Mapping
    # The mapping's values, which follow each row's own cells.
    added: list[str]

    @property
    def is_frame_of_events(self) -> bool:
        """Events that a program has put in one frame, where a null is a field that the event did not have."""
        at = self.contents.chosen_by
        return self.table.grid.has_nulls and at is not None and self.header.names[at] in TYPE_COLUMNS

    def rows(self, on_progress: OnProgress | None = None) -> Iterator[tuple[int, list[str], bool]]:
        """Each row's number and cells, and whether it fits under the header."""
        return self._fitted(self.table.rows(on_progress))

    def blocks(self, on_progress: OnProgress | None = None) -> Iterator[tuple[Block, bool]]:
        """The same rows."""
        for block in self.table.blocks(on_progress):
            if len(block.columns) == len(self.table.headings) > 1:
                yield Block(block.first_row, [*block.columns, *([each] * block.height for each in self.added)]), True
                continue
            for fits, rows in groupby(self._fitted(block.rows()), lambda row: row[2]):
                yield from ((each, fits) for each in blocks_of(row[:2] for row in rows))

    def _fitted(self, rows: Iterable[Row]) -> Iterator[tuple[int, list[str], bool]]:
        width, full, added = self.table.width, len(self.table.headings), self.added
        # A short row may have lost a cell anywhere, unless all that it lacks is an offer's last points or the like.
        is_ragged = self.header.is_check_list or any(each.curve or each.hours for each in self.contents.all)
        least = 2 if is_ragged else width
        for number, cells in rows:
            if len(cells) == width == full and not added:
                yield number, cells, True
            elif len(cells) < least or any(cells[full:]):
                yield number, cells, False
            else:
                yield number, cells[:full] + [""] * (full - len(cells)) + added, True

    def heading(self, at: int) -> str:
        """As the user wrote it."""
        return self.table.headings[at] if at < len(self.table.headings) else self.header.headings[at]

    def is_another_header(self, cells: list[str]) -> bool:
        headings = self.mapping.headings(cells)[0]
        sample = (self.header.sample + [""] * len(headings))[: len(headings)]
        try:
            return recognise(Header(headings, sample), [], None) is not None
        except TwoMatches:
            return True


def find_event_table(grid: Grid, mapping: Mapping, asked: str | None) -> EventTable:
    """Raises ForeignFile if there is none."""
    mapping = mapping.of(grid.file, grid.sheet)
    if mapping.skip:
        raise Skipped(f"{grid.name}: is passed over, as the mapping says")
    candidates, headers = candidate_tables(grid), []
    for table in candidates:
        rows = list(islice(table.rows(), _ROWS_SAMPLED))
        headings, added = mapping.headings(table.headings)
        mapped = {at for at, heading in enumerate(table.headings) if heading != headings[at]}
        first_number, units = rows[0] if rows else (0, [])
        if rows and all(map(_UNIT.fullmatch, units)):  # a row of units is part of the header
            headings = list(map(_with_unit, headings, units + [""] * len(headings)))
            table, rows = replace(table, header_row=first_number), rows[1:]
        header = Header(headings, _sample(table, rows) + added, [cells for _, cells in rows])
        header.mapped = mapped
        labels = [words(grid.feed), *labels_of(grid.file, grid.sheet, table.title)]
        try:
            contents = recognise(header, labels, asked)
        except TwoMatches as error:
            raise TrueupError(f"{table.name}, row {table.header_row}: {error}") from None
        if contents and any(min(layout.positions()) < len(table.headings) for layout in contents.all):
            is_of_one_type = contents.chosen_by is None or contents.passes_over is not None
            if is_of_one_type and (unclear := [why for each in contents.all for why in each.doubts]):
                raise TrueupError(f"{table.name}, row {table.header_row}: {unclear[0]}")
            return EventTable(table, contents.header or header, contents, mapping, added)
        if header.is_check_list:
            raise NothingWaived(f"{table.name}: is passed over: it lists findings; to waive one, add a Reason column")
        headers.append(header)
    raise not_found(grid.name, candidates, " ".join([*_hints(headers), _HELP]))


def _hints(headers: list[Header]) -> Iterator[str]:
    if near := next(filter(None, map(nearest, headers)), None):
        yield f"A table of {near.type} events would also need: {', '.join(near.missing)}."
        if "market" in near.missing:
            yield _NAME_THE_MARKET
        if {"mw", "price", "rate", "points"}.intersection(near.missing):
            yield "Before renaming a column, check its unit: MW are of real power, and prices are in $/MWh."
    elif any(each.times and sum(name.endswith(("_mw", "_mwh")) for name in each.names) > 1 for each in headers):
        yield "If its columns are named after units, add --type meter, basepoint or da_award."


def _with_unit(heading: str, unit: str) -> str:
    if not heading or words(heading).endswith(words(unit)):
        return heading
    return unit if words(heading) == "mw" else f"{heading} {unit}"


def _sample(table: Table, rows: list[Row]) -> list[str]:
    """From each column, a cell of middling length, so that one slip does not mislead."""
    sample = []
    rows = [(number, cells) for number, cells in rows if not any(cells[len(table.headings) :])] or rows
    for at in range(len(table.headings)):
        filled = sorted((cells[at] for _, cells in rows if at < len(cells) and cells[at]), key=len)
        sample.append(filled[len(filled) // 2] if filled else "")
    return sample


def looks_like_a_table(grid: Grid) -> bool:
    """As against prose, which can be passed over without loss."""
    for reading in grid.readings():
        rows = [list(filter(None, cells)) for _, cells in islice(reading.rows(), 50)]
        if sum(len(cells) > 1 and any(cell[0].isdigit() for cell in cells) for cells in rows) * 3 >= len(rows) > 1:
            return True
        if any(_is_headed(above, cells) for above, cells in pairwise(rows)):
            return True
    return False


def rows_of_data_above(table: Table) -> list[int]:
    """Rows with a date that are taken for titles, though they have no label such as `Start Date:` as a title would."""
    found, width_above = [], 0
    for number, cells in takewhile(lambda row: row[0] < table.header_row, table.grid.rows()):
        filled = list(filter(None, cells))
        others = [cell for cell in filled if not _is_time(cell)]
        has_values = len(filled) == width_above or any(map(_FIGURE.fullmatch, others))
        if has_values and len(filled) > max(2, len(others)) and not any(map(_LABEL.search, others)):
            found.append(number)
        width_above = len(filled)
    return found


def _is_headed(above: list[str], cells: list[str]) -> bool:
    """Whether these could be headings and a row of values."""
    headings, values = ([cell for cell in row if len(cell.split()) <= _WORDS_IN_A_VALUE] for row in (above, cells))
    if len(above) == len(cells) == 1:
        return bool(headings) and _is_time(cells[0])
    if min(len(headings), len(values)) < 2 or len(headings) * 2 <= len(above):
        return False
    return len(values) > 2 or any(character.isdigit() for cell in values for character in cell)


def _is_time(text: str) -> bool:
    try:
        read_written(text[:100], day_first=False)
    except ValueError:
        return False
    return True
