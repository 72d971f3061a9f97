"""The sheets of an Excel 97 to 2003 workbook. calamine gives the values, and the error cells are found here."""

import pickle
import struct
import subprocess
import sys
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from backoffice.files.decoding import OnProgress, whole_content
from backoffice.files.limits import MAX_SHEETS, PastLimit
from backoffice.tabular.grids import Grid
from backoffice.tabular.workbooks.sheets import Sheet, SparseRow, value_text
from models.errors import TrueupError

_SECONDS_ALLOWED = 20
_SHEET, _FORMULA, _FLAG_OR_ERROR, _BEGIN, _END = 0x85, 0x06, 0x205, 0x809, 0x0A
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_LAST_SECTOR = 0xFFFFFFFA
_SMALL_STREAM, _SMALL_SECTOR, _ENTRY = 4096, 64, 128

_Values = dict[int, dict[int, object]]


def open_xls(path: Path, file: str) -> list[Grid]:
    content = whole_content(path, file)
    command = [sys.executable, "-P", str(Path(__file__).with_name("xls_process.py"))]
    try:
        stream = _workbook_stream(content)
        starts = [int.from_bytes(body[:4], "little") for kind, body in _records(stream, 0) if kind == _SHEET]
        if len(starts) > MAX_SHEETS:
            raise PastLimit(file, "has too many sheets", MAX_SHEETS)
        done = subprocess.run(command, input=content, capture_output=True, check=True, timeout=_SECONDS_ALLOWED)
        sheets: list[tuple[str, _Values]] = pickle.loads(done.stdout)
        for (_, values), start in zip(sheets, starts, strict=True):
            for number, column, error in _error_cells(stream, start):
                values.setdefault(number, {})[column] = error
    except (subprocess.SubprocessError, struct.error, ValueError, LookupError):
        raise TrueupError(
            f"{file}: has a password, is damaged or too large, or is not a workbook; save it as xlsx or CSV"
        ) from None
    return [Sheet(path, file, title, partial(_rows, values)) for title, values in sheets]


def _rows(values: _Values, _: OnProgress) -> Iterator[SparseRow]:
    for number in sorted(values):
        yield number, {at: text for at, value in values[number].items() if (text := value_text(value))}


def _error_cells(stream: bytes, start: int) -> Iterator[tuple[int, int, str]]:
    for kind, body in _records(stream, start):
        if kind == _FLAG_OR_ERROR and body[7]:
            code = body[6]
        elif kind == _FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff":
            code = body[8]
        else:
            continue
        row, column = struct.unpack_from("<HH", body)
        yield row + 1, column, _ERRORS.get(code, "#VALUE!")


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Of the workbook's heading or of one sheet, which may have charts inside."""
    depth = 0
    while at < len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        depth += (kind == _BEGIN) - (kind == _END)
        if depth <= 0:
            return
        yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _workbook_stream(content: bytes) -> bytes:
    """An .xls is a small file system (MS-CFB), whose streams are chains of sectors."""
    size = {9: 512, 12: 4096}[content[30]]
    directory_at, _, _, small_table_at, _, more_at = struct.unpack_from("<6I", content, 48)
    sectors = _split(content[size:], size)
    places = _numbers(content[76:512])
    while more_at < _LAST_SECTOR and len(places) < len(sectors):
        *more, more_at = _numbers(sectors[more_at])
        places += more
    table = _numbers(b"".join(sectors[at] for at in places[: len(sectors)] if at < len(sectors)))
    entries = _split(_chain(sectors, table, directory_at), _ENTRY)
    named = {entry[:64].decode("utf-16-le", "replace").partition("\0")[0].lower(): entry for entry in entries[::-1]}
    first, length = struct.unpack_from("<II", named.get("workbook") or named["book"], 116)
    if length < _SMALL_STREAM:
        small = _chain(sectors, table, struct.unpack_from("<I", entries[0], 116)[0])
        sectors, table = _split(small, _SMALL_SECTOR), _numbers(_chain(sectors, table, small_table_at))
    return _chain(sectors, table, first)[:length]


def _chain(sectors: list[bytes], table: Sequence[int], at: int) -> bytes:
    parts: list[bytes] = []
    while at < _LAST_SECTOR:
        if len(parts) > len(sectors):
            raise ValueError("the chain of sectors is a loop")
        parts.append(sectors[at])
        at = table[at]
    return b"".join(parts)


def _split(content: bytes, size: int) -> list[bytes]:
    return [content[at : at + size] for at in range(0, len(content), size)]


def _numbers(content: bytes) -> list[int]:
    return [number for (number,) in struct.iter_unpack("<I", content)]
