"""Anything with rows of cells: a text file, a workbook's sheet, JSON records, a Parquet file or a frame."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from pathlib import Path

from backoffice.files.decoding import OnProgress, read_chunks, read_lines
from backoffice.tabular.delimited import DELIMITERS, Row, split_rows


class Grid(ABC):
    # Text only: what parts the cells, and whether a line that has been read was not UTF-8.
    delimiter = ""
    in_code_page = False
    # JSON only: the Data Miner feed that a reply names, and the rows that the query has on all its pages.
    feed = ""
    total_rows: int | None = None
    # Parquet and frames only: an empty cell is a null that a program wrote, not one that a person left unfilled.
    has_nulls = False

    def __init__(self, path: Path, file: str, sheet: str = "") -> None:
        self.path, self.file, self.sheet = path, file, sheet
        self.name = f"{file}, sheet {sheet}" if sheet else file

    @abstractmethod
    def rows(self, on_progress: OnProgress | None = None) -> Iterator[Row]:
        """The rows that are not empty, from the top each time."""

    def readings(self) -> list["Grid"]:
        """The ways in which the rows might be split into cells."""
        return [self]


class TextGrid(Grid):
    def __init__(self, path: Path, file: str, delimiter: str = ",") -> None:
        super().__init__(path, file)
        self.delimiter = delimiter

    def rows(self, on_progress: OnProgress | None = None) -> Iterator[Row]:
        lines = read_lines(read_chunks(self.path, self.name, on_progress), self.name, self._note_code_page)
        return split_rows(lines, self.delimiter)

    def readings(self) -> list[Grid]:
        return [TextGrid(self.path, self.file, delimiter) for delimiter in DELIMITERS]

    def _note_code_page(self) -> None:
        self.in_code_page = True
