"""The sheets of an xlsx workbook.

The XML is read here because openpyxl and calamine fill in every empty cell up to the last, and show a formula that has
no saved value as an empty cell.
"""

import posixpath
import re
from collections.abc import Iterator
from functools import lru_cache, partial
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.cell import column_index_from_string
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel, from_ISO8601

from backoffice.files.archives import open_zip, part_chunks
from backoffice.files.decoding import OnProgress
from backoffice.files.limits import MAX_HELD_BYTES, MAX_SHEETS, PastLimit
from backoffice.files.xml_elements import read_elements
from backoffice.tabular.cells import ERROR_CELLS, NOT_CALCULATED, Numeral
from backoffice.tabular.grids import Grid
from backoffice.tabular.workbooks.sheets import Sheet, SparseRow, value_text
from models.errors import TrueupError

_TRUE = ("1", "true")
_LONGEST_FORMAT = 255


def open_sheets(path: Path, file: str) -> list[Grid]:
    """Hidden ones too."""
    try:
        book = _Workbook(open_zip(path, file), file, path.stat().st_size)
    except (LookupError, ValueError):
        raise TrueupError(f"{file}: is damaged, or is not an xlsx, xls or ods workbook; save it as xlsx") from None
    if len(book.sheets) > MAX_SHEETS:
        raise PastLimit(file, "has too many sheets", MAX_SHEETS)
    return [Sheet(path, file, title, partial(book.rows, part)) for title, part in book.sheets]


class SheetGrid(Sheet):
    """A sheet that a program has opened with openpyxl."""

    def __init__(self, path: Path, file: str, sheet: Any) -> None:
        def read(_: OnProgress) -> Iterator[SparseRow]:
            for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
                yield number, {at: value_text(value) for at, value in enumerate(row) if value not in (None, "")}

        super().__init__(path, file, sheet.title, read)


class _Workbook:
    def __init__(self, archive: ZipFile, file: str, size: int) -> None:
        self._archive, self._file, self._size = archive, file, size
        main = dict(self._links("").values())["officeDocument"]
        if main.endswith(".bin"):
            raise ValueError("xlsb")
        links = self._links(main)
        self.sheets: list[tuple[str, str]] = []
        self._epoch, self._awaits_calculation = WINDOWS_EPOCH, False
        for element in self._held(main):
            if element.tag == "sheet":
                kind, part = links[{key.rpartition("}")[2]: value for key, value in element.items()}["id"]]
                if kind != "chartsheet":
                    self.sheets.append((element.attrib["name"], part))
            elif element.tag == "workbookPr" and element.get("date1904") in _TRUE:
                self._epoch = MAC_EPOCH
            elif element.tag == "calcPr":
                self._awaits_calculation = element.get("fullCalcOnLoad") in _TRUE
        if len({part for _, part in self.sheets}) < len(self.sheets):
            raise ValueError("two sheets are one part")
        parts = dict(links.values())
        shared = self._held(parts.get("sharedStrings"), "si")
        self._strings = [_string(element) for element in shared if element.tag == "si"]
        self._formats = self._number_formats(parts.get("styles"))

    def _held(self, part: str | None, *whole: str) -> Iterator[Element]:
        if part is None or part not in self._archive.namelist():
            return iter(())
        if self._archive.getinfo(part).file_size > MAX_HELD_BYTES:
            raise PastLimit(self._file, "has too much text or formatting", MAX_HELD_BYTES, "bytes")
        return read_elements(part_chunks(self._archive, part, self._file), self._file, whole)

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """By its id, the kind and the name of each part that this one refers to."""
        folder, name = posixpath.split(part)
        return {
            link.attrib["Id"]: (
                posixpath.basename(link.attrib["Type"]),
                posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
            )
            for link in self._held(posixpath.join(folder, "_rels", f"{name}.rels"))
            if link.tag == "Relationship"
        }

    def _number_formats(self, part: str | None) -> dict[str, str]:
        """By the number of a cell's style."""
        codes, section = dict(BUILTIN_FORMATS), ""
        formats: dict[str, str] = {}
        for element in self._held(part):
            if element.tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
                section = element.tag
            elif (section, element.tag) == ("numFmts", "numFmt"):
                codes[int(element.attrib["numFmtId"])] = element.get("formatCode", "")[:_LONGEST_FORMAT]
            elif (section, element.tag) == ("cellXfs", "xf"):
                formats[str(len(formats))] = codes.get(int(element.get("numFmtId", 0)), "")
        return formats

    def rows(self, part: str, on_progress: OnProgress) -> Iterator[SparseRow]:
        number = 0
        for row in read_elements(self._chunks(part, on_progress), self._file, ("row",)):
            if row.tag != "row":
                continue
            number = int(float(row.get("r", number + 1)))
            filled, column = {}, 0
            for cell in row:
                letters = cell.get("r", "").rstrip("0123456789")
                column = column_index_from_string(letters) if letters else column + 1
                if len(cell) and (text := self._text(cell)):
                    filled[column - 1] = text
            yield number, filled

    def _chunks(self, part: str, on_progress: OnProgress) -> Iterator[bytes]:
        done, whole = 0, self._archive.getinfo(part).file_size
        for chunk in part_chunks(self._archive, part, self._file):
            done += len(chunk)
            on_progress(self._size * done // whole)
            yield chunk

    def _text(self, cell: Element) -> str:
        kind, value = cell.get("t", "n"), cell.findtext("v")
        if kind == "inlineStr" and (inline := cell.find("is")) is not None:
            return _string(inline)
        if cell.find("f") is not None:
            # A formula may well give empty text. Some programs write 0 for every formula, and ask Excel to calculate.
            is_saved = bool(value) or (kind == "str" and value is not None)
            if not is_saved or (value == "0" and self._awaits_calculation):
                return NOT_CALCULATED
        if not value:
            return ""
        match kind:
            case "n":
                return self._number(value, self._formats.get(cell.get("s", "0"), ""))
            case "s":
                return self._strings[int(value)]
            case "b":
                return str(value in _TRUE)
            case "d":
                return value_text(from_ISO8601(value))
            case "e":
                return value if value in ERROR_CELLS else "#VALUE!"
        return value.strip()

    def _number(self, value: str, code: str) -> str:
        if _is_date(code):
            try:
                return value_text(from_excel(float(value), self._epoch, timedelta=is_timedelta_format(code)))
            except (OverflowError, ValueError):
                return "#VALUE!"
        if set(code) == {"0"} and re.fullmatch(r"-?\d+", value):  # 007
            return Numeral(str(int(value)).zfill(len(code)))
        return value_text(float(value))


@lru_cache(maxsize=1024)
def _is_date(code: str) -> bool:
    return bool(is_date_format(code))


def _string(element: Element) -> str:
    """Its runs of text, without any guide to pronunciation."""
    runs = (run.text if run.tag == "t" else run.findtext("t") for run in element if run.tag in ("t", "r"))
    return "".join(filter(None, runs)).replace("_x005F_", "_").strip()
