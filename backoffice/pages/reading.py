"""Reading outputs into a store, from a results folder or one record at a time."""

import codecs
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from pydantic import ValidationError

from backoffice.files.book_file import is_book, reading
from backoffice.output.console import progress_bar
from backoffice.pages.store import Output, Store
from backoffice.results.reading import DAILY, INTERVALS, POSTINGS, REJECTED, book_lines
from models.errors import TrueupError
from models.outputs import DailyCredit, IntervalCredit, Posting, Rejected
from models.parsing import describe_error

_KINDS: dict[str, type[Output]] = {DAILY: DailyCredit, INTERVALS: IntervalCredit, POSTINGS: Posting, REJECTED: Rejected}


def parse(kind: type[Output], record: bytes) -> Output:
    """Raises ValueError, with the field and what is wrong with it."""
    try:
        output = kind.model_validate_json(record)
    except ValidationError as error:
        raise ValueError(describe_error(error.errors()[0])) from None
    if isinstance(output, DailyCredit | IntervalCredit) and not 1999 <= output.day.year <= 2100:
        raise ValueError("day: must be in the years 2000 to 2099")
    if any(moment.tzinfo is None for moment in _times(output)):
        raise ValueError("a time has no offset or Z")
    return output


def _times(output: Output) -> Iterator[datetime]:
    if isinstance(output, IntervalCredit):
        yield output.start
    elif isinstance(output, DailyCredit):
        yield from (log.effective for log in output.logs)
        yield from (moment for segment in output.segments for moment in (segment.start, segment.end))
        yield from (moment for each in output.findings for moment in (each.start, each.end))
        yield from (moment for each in output.gaps for moment in (each.start, each.end))


def read_folder(folder: Path, store: Store) -> None:
    if is_book(folder):
        with reading(folder) as book:
            for name, kind in _KINDS.items():
                for line in book_lines(book, name):
                    _read_line(kind, line, store)
        return
    for name in _KINDS:
        if not (folder / name).is_file():
            raise TrueupError(f"{folder}: has no {name}; give the folder that `trueup replay` or `trueup export` wrote")
    with progress_bar() as bar:
        for name, kind in _KINDS.items():
            with bar.open(folder / name, "rb", description=f"Reading {name}") as file:
                for number, line in enumerate(file, 1):
                    try:
                        _read_line(kind, line, store)
                    except ValueError as error:
                        raise TrueupError(f"{folder / name}, line {number}: {error}") from None


def _read_line(kind: type[Output], line: bytes, store: Store) -> None:
    if line.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raise ValueError("is UTF-16; save it as UTF-8, as trueup wrote it")
    if not (line := line.removeprefix(codecs.BOM_UTF8).strip()):
        return
    output = parse(kind, line)
    if isinstance(output, DailyCredit) and store.statement(output.resource, output.day) not in (None, output):
        raise ValueError(f"is a second, different statement for {output.resource} on {output.day}")
    store.keep(output)
