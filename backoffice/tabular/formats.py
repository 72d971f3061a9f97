"""Recognising a file by its first bytes."""

import re
from pathlib import Path
from typing import Literal

from backoffice.files.archives import ZIP_MAGIC, Unpacked, is_document, open_zip
from backoffice.files.decoding import read_chunks
from backoffice.files.lines import file_name
from backoffice.files.parquet import is_parquet
from backoffice.output.console import warn
from backoffice.tabular.grids import Grid, TextGrid
from backoffice.tabular.json_records import JsonGrid
from backoffice.tabular.power_meter import ROOT, PowerMeterGrid
from backoffice.tabular.workbooks.ods import open_ods
from backoffice.tabular.workbooks.xls import open_xls
from models.errors import TrueupError
from models.events import EVENT_TYPES

# `events` is a log that was saved as a JSON list, or indented. `workbook` is any zip file: xlsx, ods or an archive.
Format = Literal["empty", "log", "events", "json", "workbook", "xls", "power_meter", "parquet", "text"]

HEAD_BYTES = 1 << 16
_EVENT = re.compile(rb'"type"\s*:\s*"(%s)"' % "|".join(EVENT_TYPES).encode())
_REPLY = re.compile(rb'"(items|links)"\s*:\s*\[|"total_lmp_\w\w"|"LMP"', re.IGNORECASE)
_LOG_SUFFIXES = {".jsonl", ".ndjson"}


class ForeignFile(TrueupError):
    """A file or sheet that has none of the tables that were looked for."""


def head_of(path: Path, name: str) -> bytes:
    head = b""
    for chunk in read_chunks(path, name):
        if len(head := head + chunk) >= HEAD_BYTES:
            break
    return head


def format_of(head: bytes, name: str) -> Format:
    if head.startswith(ZIP_MAGIC):
        return "workbook"
    if is_parquet(head):
        return "parquet"
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        return "xls"
    if head.lstrip().startswith(b"<") and ROOT.search(head):
        return "power_meter"
    if head.lstrip().startswith(b"<?xml"):
        raise ForeignFile(f"{name}: is XML, but not Power Meter's, whose root is SubmittedMeterValues or MeterValues")
    lines = [line.strip() for line in head[:HEAD_BYTES].strip().splitlines()[:50]]
    if not lines:
        return "empty"
    if any(line.startswith(b"{") and _EVENT.search(line) for line in lines) and not lines[0].startswith(b"["):
        return "log"
    if re.match(rb"\s*\[\s*[{\]]", head) or lines[0] == b"{" or (lines[0][:1] == b"{" and _REPLY.search(lines[0])):
        return "events" if _EVENT.search(head) else "json"
    if _LOG_SUFFIXES.intersection(Path(name.lower()).suffixes):
        return "log"
    if lines[0].startswith(b"{"):
        return "log" if b'"type"' in lines[0] and not name.lower().endswith(".json") else "json"
    if re.search(rb"[\x01-\x08]", head[:1024]) or head.startswith(b"%PDF"):
        raise ForeignFile(f"{name}: is not text or a workbook, so it is not a file that can be imported")
    return "text"


def source_name(source: Path | Grid) -> str:
    return source.name if isinstance(source, Grid) else str(source)


def open_grids(path: Path, name: str | None = None) -> list[Grid]:
    """A workbook has one for each sheet, an archive has those of its files, and any other file has one."""
    name = name or file_name(path)
    if path.exists() and not path.is_file():
        raise TrueupError(f"{name}: is a folder, pipe or device; name a saved file")
    match format_of(head := head_of(path, name), name):
        case "workbook":
            return _archive_grids(Unpacked(path, name)) if is_archive(path, name) else _zipped_sheets(path, name)
        case "xls":
            return open_xls(path, name)
        case "power_meter":
            return [PowerMeterGrid(path, name, head)]
        case "parquet":
            from backoffice.tabular.columnar import ParquetGrid  # pyarrow is slow to import

            return [ParquetGrid(path, name)]
        case "json" | "events" | "log" if head.lstrip()[:1] in (b"{", b"["):
            return [JsonGrid(path, name, head)]
    return [TextGrid(path, name)]


def is_archive(path: Path, name: str) -> bool:
    """Of a file whose format is `workbook`."""
    with open_zip(path, name) as archive:
        return not is_document(archive)


def _zipped_sheets(path: Path, name: str) -> list[Grid]:
    from backoffice.tabular.workbooks.xlsx import open_sheets  # openpyxl is slow to import

    with open_zip(path, name) as archive:
        is_ods = "content.xml" in archive.namelist()
    return open_ods(path, name) if is_ods else open_sheets(path, name)


def _archive_grids(archive: Unpacked) -> list[Grid]:
    grids = []
    for path in archive.files():
        name = archive.name_of(path)
        try:
            grids += open_grids(path, name)
        except ForeignFile:
            warn(f"{name}: is passed over: it is not a table")
    for grid in grids:
        grid.archive = archive
    return grids
