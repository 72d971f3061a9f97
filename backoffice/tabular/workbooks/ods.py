"""The sheets of an OpenDocument workbook.

The XML is read here because calamine writes out every repeated cell, and shows an error as an empty cell.
"""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element

from backoffice.files.archives import open_zip, part_chunks
from backoffice.files.decoding import OnProgress
from backoffice.files.limits import MAX_CELL_LENGTH, MAX_COLUMNS, MAX_SHEETS, PastLimit, check_unpacked
from backoffice.files.xml_elements import read_elements
from backoffice.tabular.cells import ERROR_CELLS, NOT_CALCULATED, Numeral
from backoffice.tabular.grids import Grid
from backoffice.tabular.workbooks.sheets import Sheet, SparseRow, value_text
from models.errors import TrueupError

_OFFICE, _TABLE, _TEXT = (f"urn:oasis:names:tc:opendocument:xmlns:{each}:1.0}}" for each in ("office", "table", "text"))
_CALC_TYPE = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
# About what a cell takes when it is written out, which is how a repeated one is counted.
_BYTES_IN_A_CELL = 50
_MAX_CELLS = 5_000_000

# A row's number, how many times it is repeated, and its cells.
_Run = tuple[int, int, dict[int, str]]


def open_ods(path: Path, file: str) -> list[Grid]:
    """All the sheets are in one stream, so they are read once and held."""
    sheets: list[tuple[str, list[_Run]]] = []
    number, cells, size, packed = 1, 0, 0, path.stat().st_size
    with open_zip(path, file) as archive:
        try:
            for element in read_elements(part_chunks(archive, "content.xml", file), file, ("table-row",)):
                if element.tag == "table":
                    sheets.append((element.get(_TABLE + "name", ""), []))
                    number = 1
                elif element.tag == "table-row":
                    repeats = _count(element, _TABLE + "number-rows-repeated")
                    if filled := _filled(element):
                        sheets[-1][1].append((number, repeats, filled))
                        cells += repeats * len(filled)
                        size += repeats * (_BYTES_IN_A_CELL * len(filled) + sum(map(len, filled.values())))
                    number += repeats
                check_unpacked(file, packed, size)
                if cells > _MAX_CELLS:
                    raise PastLimit(file, "has too many cells for an ods workbook", _MAX_CELLS)
                if len(sheets) > MAX_SHEETS:
                    raise PastLimit(file, "has too many sheets", MAX_SHEETS)
        except (ValueError, LookupError, ArithmeticError) as error:
            raise TrueupError(f"{file}: is damaged ({str(error)[:100]})") from None
    return [Sheet(path, file, title, partial(_rows, runs)) for title, runs in sheets]


def _rows(runs: list[_Run], _: OnProgress) -> Iterator[SparseRow]:
    return ((number, filled) for first, repeats, filled in runs for number in range(first, first + repeats))


def _count(element: Element, attribute: str) -> int:
    return max(1, int(element.get(attribute, 1)))


def _filled(row: Element) -> dict[int, str]:
    filled: dict[int, str] = {}
    column = 0
    for cell in row:
        repeats = _count(cell, _TABLE + "number-columns-repeated")
        if text := _text(cell):
            # One cell past the limit is enough for the row to be refused.
            filled |= dict.fromkeys(range(column, column + min(repeats, MAX_COLUMNS + 1)), text)
            if column + repeats > MAX_COLUMNS:
                break
        column += repeats
    return filled


def _text(cell: Element) -> str:
    paragraphs = cell.findall("p")
    kind, shown = cell.get(_OFFICE + "value-type"), "\n".join(map(_words, paragraphs)).strip()
    if shown in ERROR_CELLS or cell.get(_CALC_TYPE) == "error":
        return shown if shown in ERROR_CELLS else "#VALUE!"
    match kind:
        case "float" | "percentage" | "currency" if value := cell.get(_OFFICE + "value"):
            is_padded = shown.isdigit() and shown.lstrip("0") == value  # 007
            return Numeral(shown) if is_padded else value_text(float(value))
        case "date" if value := cell.get(_OFFICE + "date-value"):
            return value_text(datetime.fromisoformat(value))
        case "time" if found := _DURATION.fullmatch(cell.get(_OFFICE + "time-value", "")):
            days, hours, minutes, seconds = (float(part or 0) for part in found.groups()[1:])
            length = timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
            return value_text(-length if found[1] else length)
        case "boolean" if value := cell.get(_OFFICE + "boolean-value"):
            return str(value.lower() == "true")
    if _TABLE + "formula" in cell.attrib and kind != "string" and not paragraphs:
        return NOT_CALCULATED
    return cell.get(_OFFICE + "string-value", "").strip() or shown


def _words(element: Element) -> str:
    if element.tag == "s":
        return " " * min(_count(element, _TEXT + "c"), MAX_CELL_LENGTH)
    text = {"tab": "\t", "line-break": "\n"}.get(element.tag, element.text or "")
    for child in element:
        if len(text) <= MAX_CELL_LENGTH:
            text += _words(child) + (child.tail or "")
    return text
