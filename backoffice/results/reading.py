"""Reading results, from a folder or a book alike."""

import codecs
from collections.abc import Iterator
from pathlib import Path
from typing import TypeVar

import orjson
from pydantic import BaseModel, ValidationError

from backoffice.files.book_file import BookFile, is_book, reading, unpacked
from models.errors import TrueupError
from models.outputs import DailyCredit, IntervalCredit, Posting, Rejected
from models.parsing import describe_error
from settlement.book.pages import Pages
from settlement.book.revisions import only_entry
from settlement.book.standing import Awaited, all_have_come, waived_refusals, waiver_name

DAILY, INTERVALS, POSTINGS, REJECTED = FILES = "daily.jsonl", "intervals.jsonl", "postings.jsonl", "rejected.jsonl"

Output = TypeVar("Output", bound=BaseModel)


def read_statements(folder: Path) -> Iterator[DailyCredit]:
    return _read(folder, DAILY, DailyCredit)


def read_intervals(path: Path) -> Iterator[IntervalCredit]:
    return _read(path, INTERVALS, IntervalCredit)


def read_refusals(path: Path) -> Iterator[Rejected]:
    """A folder that is handed on for its figures may come without them."""
    return _read(path, REJECTED, Rejected) if path.is_file() or (path / REJECTED).exists() else iter(())


def read_postings(path: Path) -> Iterator[Posting]:
    """In the order in which they were made, without repeats."""
    seen = set()
    for posting in _read(path, POSTINGS, Posting):
        if posting.posting_id not in seen:
            seen.add(posting.posting_id)
            yield posting


def _read(path: Path, name: str, model: type[Output]) -> Iterator[Output]:
    for number, line in enumerate(result_lines(path, name), 1):
        if line := line.removeprefix(codecs.BOM_UTF8).strip():
            try:
                yield model.model_validate_json(line)
            except ValidationError as error:
                raise TrueupError(f"{path / name}, line {number}: {describe_error(error.errors()[0])}") from None


def result_lines(path: Path, name: str) -> Iterator[bytes]:
    """The lines of one of the FILES, with their ends."""
    if is_book(path):
        with reading(path) as book:
            yield from book_lines(book, name)
        return
    if not (path / name).is_file():
        raise TrueupError(
            f"{path}: has no {name}; give the folder that `trueup replay` or `trueup export` wrote, or a book"
        )
    with (path / name).open("rb") as file:
        yield from file


def book_lines(book: BookFile, name: str) -> Iterator[bytes]:
    if name == POSTINGS:
        yield from (line + b"\n" for (line,) in book.db.execute("SELECT posting FROM postings ORDER BY number"))
    elif name == REJECTED:
        yield from (each.model_dump_json().encode() + b"\n" for each in _judged_refusals(book))
    else:
        source = "statement FROM statements" if name == DAILY else "lines FROM intervals"
        for (stored,) in book.db.execute(f"SELECT {source} ORDER BY resource, day"):
            yield from unpacked(stored).splitlines(keepends=True)


def waived_in(book: BookFile) -> set[str]:
    pages, query = Pages(book.load_page), "SELECT key FROM pages WHERE key > ? AND key < ?"
    waivers = (tuple(orjson.loads(key)) for (key,) in book.db.execute(query, (b'["waiver",', b'["waiver"-')))
    named = [key[2] for key in waivers if any(only_entry(pages, key)[1:])]
    if not named:
        return set()
    with_refusals = (line for line in book_lines(book, DAILY) if b'"refusal":"' in line)
    return waived_refusals(map(DailyCredit.model_validate_json, with_refusals), named)


def _judged_refusals(book: BookFile) -> Iterator[Rejected]:
    pages, waived = Pages(book.load_page), None
    for run, awaited, stored in book.db.execute("SELECT run, awaited, refusal FROM refusals ORDER BY number"):
        if waived is None:
            waived = waived_in(book)
        rejected = Rejected.model_validate_json(stored)
        mended = all_have_come(pages, [Awaited(*each) for each in orjson.loads(awaited)])
        if rejected.id is None:
            mended = _is_read_since(book, rejected, run)
        yield rejected.model_copy(update={"stands": not (mended or waiver_name(rejected) in waived)})


def _is_read_since(book: BookFile, rejected: Rejected, run: int) -> bool:
    """What could not be read as rows is mended by another version of its file."""
    name = str(rejected.file).partition(", sheet ")[0]
    query = "SELECT sha256 FROM files WHERE name = ? AND run >= ? ORDER BY run"
    digests = [digest for (digest,) in book.db.execute(query, (name, run))]
    if digests:
        return bool(digests[0] != digests[-1])
    # An archive's member has no digest, and the next archive of that name may lack it.
    return bool(book.value("SELECT 1 FROM lines WHERE file = ? AND run > ?", rejected.file, run))
