"""Knowing the files that trueup writes by their content, whatever they are called."""

import hashlib
import re
import zipfile
import zlib
from collections.abc import Iterable
from contextlib import closing, suppress
from enum import Enum
from pathlib import Path

from backoffice.files.book_file import is_book
from backoffice.files.lines import as_utf8
from backoffice.files.parquet import is_our_parquet, is_parquet
from models.errors import TrueupError

# In a folder of inputs, it lists the logs that were imported from that folder into it. A log has no room for a mark.
IMPORTED = ".trueup-imported"

FITTED_MARK = "# Fitted to a bill by `trueup calibrate`."
# The last sheet of a command's workbook, and its first cell.
ABOUT_SHEET, ABOUT_MARK = "About", "Made by trueup"

_HEAD_BYTES = 1 << 16
_PART_BYTES = 1 << 20


class Kind(Enum):
    RESULTS = "trueup's results"
    BOOK = "a trueup book"
    TABLE = "a table that trueup wrote"
    CHECK_LIST = "a list that `trueup check` wrote"
    REPORT = "a trueup report"
    FITTED_RULEBOOK = "a rulebook that `trueup calibrate` wrote"
    LOG = "a log of events"
    # A few words, as a script leaves to reserve a name.
    PLACEHOLDER = "a line of text"
    EMPTY = "nothing"
    OTHER = "something that trueup did not write"


# The headings that each table has had in every format.
_HEADINGS = {
    "resource day status total deviation_mwh offer_deviation_mwh rules missing warnings": Kind.RESULTS,
    "resource day status segment start_ept end_ept step1 step2 credit": Kind.RESULTS,
    "resource day start_utc status trld_mw tracked eligible step1_cost step2_revenue": Kind.RESULTS,
    "resource day line amount kind posting_id": Kind.RESULTS,
    "source row reason original": Kind.RESULTS,
    "resource day status severity code finding text waived waived_by": Kind.RESULTS,
    "resource day severity state code finding text other_file other_row": Kind.CHECK_LIST,
    "row resource line change days days_left_out": Kind.TABLE,
    "finding unit period items lines ours theirs gap note": Kind.TABLE,
    "row resource day line old new change old_status new_status cause": Kind.TABLE,
    "run time_ept rules options run_postings file sha256": Kind.TABLE,
    "row resource month item name lines amount day note": Kind.TABLE,
    "participant line basis_mwh charge": Kind.TABLE,
    "owner supply_mw remaining_mw relief_mw index result mitigated": Kind.TABLE,
}
_OUR_SHEET = re.compile(
    r"(trueup|daily|segments|intervals|postings|rejected|findings"
    rf"|Findings|Changes|Statement|{ABOUT_SHEET})( \d+)?"
)
_RESULT = re.compile(r'\{\s*"type"\s*:\s*"(daily_credit|interval_credit|posting|rejected)"')
_EVENT = re.compile(r'\{.*"type"\s*:\s*"')


def kind_of(path: Path) -> Kind:
    try:
        if not path.is_file():
            return Kind.OTHER
        if is_book(path):
            return Kind.BOOK
        with path.open("rb") as file:
            head = next(as_utf8(file, path.name, lambda _: None, _HEAD_BYTES), b"")
        if head.startswith(b"PK\x03\x04"):
            return _of_workbook(path)
        if is_parquet(head):
            return _of_parquet(path)
    except (OSError, TrueupError, zipfile.BadZipFile, zlib.error, EOFError, LookupError, RuntimeError, ValueError):
        return Kind.OTHER  # reported by whoever reads it
    return _of_text(head.decode(errors="replace"))


def _of_text(head: str) -> Kind:
    if not (text := head.strip()):
        return Kind.EMPTY if len(head) < _HEAD_BYTES // 4 else Kind.OTHER
    first = text.splitlines()[0]
    if _RESULT.match(text):
        return Kind.RESULTS
    if _EVENT.match(first):
        return Kind.LOG
    if text.startswith("<!doctype html>") and "<title>trueup report</title>" in text:
        return Kind.REPORT
    if first == FITTED_MARK:
        return Kind.FITTED_RULEBOOK
    if head == "[]\n":
        return Kind.TABLE
    if text.startswith("["):
        return _of_headings(re.findall(r'"(\w+)[^"]*":', text.partition("}")[0][:4096]))
    if re.fullmatch(r"[A-Za-z ]{1,40}", text):
        return Kind.PLACEHOLDER
    if re.match(r"resource +line .* change.*\n-{20}", text):  # a comparison as text has fewer columns
        return Kind.TABLE
    if re.match(r"row +resource +day +line +old +new +change.*\n-{20}", text):
        return Kind.TABLE
    return _of_headings(re.split(r'[\s,;:"]+', first))


def _of_headings(headings: Iterable[str]) -> Kind:
    present = {heading.partition(":")[0] for heading in headings}
    return next((kind for ours, kind in _HEADINGS.items() if present.issuperset(ours.split())), Kind.OTHER)


def _of_workbook(path: Path) -> Kind:
    """One to which a sheet was added is the user's. Only the beginning of each part is unpacked."""
    with zipfile.ZipFile(path) as book:

        def part(name: str) -> str:
            with book.open(f"xl/{name}.xml") as file:
                return file.read(_PART_BYTES).decode(errors="replace")

        sheets = re.findall(r'<sheet [^<>]*?name="([^"<>]*)"', part("workbook"))
        if not sheets or not all(map(_OUR_SHEET.fullmatch, sheets)):
            return Kind.OTHER
        row = part("worksheets/sheet1").partition("</row>")[0]
        headings = re.findall(r"<t>([^<]*)</t>", row)
        if shared := re.findall(r't="s"><v>(\d+)</v>', row):  # as a spreadsheet saves it again
            strings = [re.sub(r"<[^<>]*>", "", each) for each in part("sharedStrings").split("<si>")[1:]]
            headings += [strings[int(at)] for at in shared]
    return _of_headings(headings)


def _of_parquet(path: Path) -> Kind:
    if not is_our_parquet(path):
        return Kind.OTHER
    import pyarrow.parquet as pq  # slow to import

    with path.open("rb") as file, closing(pq.ParquetFile(file)) as table:
        kind = _of_headings(table.schema_arrow.names)
    return Kind.TABLE if kind in (Kind.TABLE, Kind.CHECK_LIST) else Kind.RESULTS


def fingerprint(path: Path) -> str:
    with path.open("rb") as file:
        return f"{path.stat().st_size}:{hashlib.file_digest(file, 'sha256').hexdigest()}"


def imported_into(folder: Path) -> frozenset[str]:
    """The fingerprints of the logs that were made from the folder's files."""
    with suppress(OSError):
        if (folder / IMPORTED).is_file():
            return frozenset((folder / IMPORTED).read_text("ascii", "replace").split())
    return frozenset()


def is_among(path: Path, fingerprints: frozenset[str]) -> bool:
    size = f"{path.stat().st_size}:"
    return any(each.startswith(size) for each in fingerprints) and fingerprint(path) in fingerprints
