"""Anything with rows of cells: a text file, a workbook's sheet, JSON records, a Parquet file or a frame."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import cast

from backoffice.files.archives import Unpacked
from backoffice.files.decoding import OnProgress, decode_lines, read_batches, read_chunks, read_lines
from backoffice.files.limits import MAX_COLUMNS, MAX_SHEET_ROWS, PastLimit
from backoffice.files.lines import Lines
from backoffice.tabular.blocks import Block, blocks_of, plain_columns
from backoffice.tabular.delimited import BLANK, DELIMITERS, Row, split_rows


class Grid(ABC):
    # Text only: what parts the cells, and whether a line that has been read was not UTF-8.
    delimiter = ""
    in_code_page = False
    # JSON only: the Data Miner feed that a reply names, and the rows that the query has on all its pages.
    feed = ""
    total_rows: int | None = None
    # Parquet and frames only: an empty cell is a null that a program wrote, not one that a person left unfilled.
    has_nulls = False
    # The archive that the file came in, which stays unpacked for as long as a grid refers to it.
    archive: Unpacked | None = None

    def __init__(self, path: Path, file: str, sheet: str = "") -> None:
        self.path, self.file, self.sheet = path, file, sheet
        self.name = f"{file}, sheet {sheet}" if sheet else file

    @property
    def own_name(self) -> str:
        """The file's name without its folders, after that of any archive that it came in."""
        return f"{Path(self.archive.name).name}/{self.path.name}" if self.archive else self.path.name

    @abstractmethod
    def rows(self, on_progress: OnProgress | None = None) -> Iterator[Row]:
        """The rows that are not empty, from the top each time."""

    def blocks(self, on_progress: OnProgress | None = None) -> Iterator[Block]:
        """The same rows."""
        return blocks_of(self.rows(on_progress))

    def readings(self) -> list["Grid"]:
        """The ways in which the rows might be split into cells."""
        return [self]


class TextGrid(Grid):
    def __init__(self, path: Path, file: str, delimiter: str = ",") -> None:
        super().__init__(path, file)
        self.delimiter = delimiter

    def rows(self, on_progress: OnProgress | None = None) -> Iterator[Row]:
        lines = read_lines(read_chunks(self.path, self.name, on_progress), self.name, self._note_code_page)
        return self._rows(lines, 1)

    def blocks(self, on_progress: OnProgress | None = None) -> Iterator[Block]:
        number = 1
        for is_plain, parts in groupby(self._parts(on_progress), lambda part: isinstance(part, Block)):
            if is_plain:
                for block in cast(Iterator[Block], parts):
                    yield block
                    number = block.first_row + block.height
            else:
                yield from blocks_of(
                    self._rows(decode_lines(cast(Iterator[Lines], parts), self._note_code_page), number)
                )

    def _parts(self, on_progress: OnProgress | None) -> Iterator[Block | Lines]:
        batches = read_batches(read_chunks(self.path, self.name, on_progress), self.name)
        for batch in batches:
            if batch.lines and (columns := plain_columns(batch.lines, self.delimiter)):
                yield Block(batch.first_number, columns)
            elif batch.lines:
                yield batch
                # A cell may run over several lines, and from then on a row's number is not its line's.
                if any(line.count(b'"') % 2 for line in batch.lines):
                    yield from batches

    def _rows(self, lines: Iterator[str], first_number: int) -> Iterator[Row]:
        for number, cells in split_rows(self._without_long_gaps(lines), self.delimiter, first_number):
            if len(cells) > MAX_COLUMNS:
                if any(cells[MAX_COLUMNS:]):
                    raise PastLimit(f"{self.name}, row {number}", "has too many cells", MAX_COLUMNS, "columns")
                del cells[MAX_COLUMNS:]
            yield number, cells

    def _without_long_gaps(self, lines: Iterator[str]) -> Iterator[str]:
        gap = 0
        for line in lines:
            gap = 0 if line.strip(BLANK) else gap + 1
            if gap > MAX_SHEET_ROWS:
                raise PastLimit(self.name, "has too many empty rows together", MAX_SHEET_ROWS)
            yield line

    def readings(self) -> list[Grid]:
        readings: list[Grid] = [TextGrid(self.path, self.file, delimiter) for delimiter in DELIMITERS]
        for reading in readings:
            reading.archive = self.archive
        return readings

    def _note_code_page(self) -> None:
        self.in_code_page = True
