"""A book on disk: one SQLite file, known by its first bytes, and changed by one transaction a run."""

import os
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from backoffice.files.drafts import Drafts
from backoffice.files.lines import Lines
from models.errors import TrueupError

FORMAT = 2

_SQLITE, _MARK, _MARK_AT = b"SQLite format 3\0", b"TrUp", 68
_READER_WAITS, _WRITER_WAITS = 10, 2
# A run that fits in this leaves the file alone until it commits.
_CACHE_KIB = 64 * 1024

# docs/reference/stored-formats.md describes each table.
_TABLES = f"""
PRAGMA page_size = 8192; PRAGMA application_id = {int.from_bytes(_MARK)}; PRAGMA user_version = {FORMAT};
CREATE TABLE runs (run INTEGER PRIMARY KEY, time TEXT, rulebook BLOB, options BLOB);
CREATE TABLE files (run INTEGER, name TEXT, sha256 TEXT, PRIMARY KEY (run, name));
CREATE TABLE lines (number INTEGER PRIMARY KEY, run INTEGER, file TEXT, lines BLOB);
CREATE TABLE refusals (number INTEGER PRIMARY KEY, run INTEGER, id TEXT, awaited BLOB, refusal BLOB);
CREATE INDEX refusals_by_id ON refusals (id);
CREATE TABLE pages (key BLOB PRIMARY KEY, page BLOB);
CREATE TABLE history (number INTEGER PRIMARY KEY, run INTEGER, key BLOB, versions BLOB);
CREATE INDEX history_by_key ON history (key);
CREATE TABLE names (key BLOB PRIMARY KEY, line BLOB);
CREATE TABLE unclosed (day INTEGER PRIMARY KEY);
CREATE TABLE statements (resource TEXT, day TEXT, status TEXT, statement BLOB, PRIMARY KEY (resource, day));
CREATE INDEX unfinished ON statements (resource, day) WHERE status != 'final';
CREATE TABLE intervals (resource TEXT, day TEXT, lines BLOB, PRIMARY KEY (resource, day));
CREATE TABLE replaced (run INTEGER, resource TEXT, day TEXT, statement BLOB, PRIMARY KEY (run, resource, day));
CREATE TABLE carried (resource TEXT, day INTEGER, run INTEGER, PRIMARY KEY (resource, day));
CREATE TABLE postings (number INTEGER PRIMARY KEY, run INTEGER, resource TEXT, day TEXT, posting BLOB);
CREATE INDEX postings_by_day ON postings (resource, day);
CREATE INDEX postings_by_run ON postings (run);
"""

# Closing any handle on a file drops the whole process's locks on it, so a book that is open is never peeked at.
_open: dict[object, os.stat_result] = {}


def is_book(path: Path) -> bool:
    with suppress(OSError, ValueError):
        if not path.is_file():
            return False
        if any(os.path.samestat(each, path.stat()) for each in [*_open.values()]):
            return True
        with path.open("rb") as file:
            head = file.read(_MARK_AT + len(_MARK))
        return head.startswith(_SQLITE) and head[_MARK_AT:] == _MARK
    return False


def packed(content: bytes) -> bytes:
    return zlib.compress(content, 1)


def unpacked(stored: bytes) -> bytes:
    return zlib.decompress(stored)


class BookFile:
    def __init__(self, path: Path, db: sqlite3.Connection) -> None:
        self.path, self.db = path, db

    def value(self, query: str, *arguments: object) -> Any:
        """The first column of the first row, or None."""
        row = self.db.execute(query, arguments).fetchone()
        return row[0] if row else None

    @property
    def last_run(self) -> int:
        return self.value("SELECT max(run) FROM runs") or 0

    def load_page(self, key: bytes) -> bytes | None:
        stored = self.value("SELECT page FROM pages WHERE key = ?", key)
        return unpacked(stored) if stored else None

    def save_pages(self, pages: Iterable[tuple[bytes, bytes]]) -> None:
        self.db.executemany("REPLACE INTO pages VALUES (?, ?)", ((key, packed(page)) for key, page in pages))

    def add_lines(self, run: int, file: str, numbered: Iterable[tuple[int, bytes]]) -> None:
        content = b"\n".join(b"%d %s" % each for each in numbered)
        self.db.execute("INSERT INTO lines VALUES (NULL, ?, ?, ?)", (run, file, packed(content)))

    def lines(self, only_file: str | None = None, runs: range = range(1 << 62)) -> Iterator[Lines]:
        """The book as a log, in which each line has the file and row that it came from."""
        query = "SELECT file, lines FROM lines WHERE file = coalesce(?, file) AND run >= ? AND run < ? ORDER BY number"
        for file, stored in self.db.execute(query, (only_file, runs.start, runs.stop)):
            batch = Lines(file, 0, [])
            for numbered in unpacked(stored).split(b"\n"):
                number, _, line = numbered.partition(b" ")
                if int(number) != batch.first_number + len(batch.lines):
                    if batch.lines:
                        yield batch
                    batch = Lines(file, int(number), [])
                batch.lines.append(line)
            yield batch

    def names(self) -> bytes:
        """A short log that names each of the book's units and nodes."""
        return b"\n".join(line for (line,) in self.db.execute("SELECT line FROM names"))


@contextmanager
def reading(path: Path) -> Iterator[BookFile]:
    """No run can change the book until the block ends."""
    with _failing_clearly(path, "cannot be read: {}"), _opened(path, _READER_WAITS, "BEGIN") as book:
        book.db.execute("PRAGMA query_only = ON")
        yield book


@contextmanager
def writing(path: Path, keep: bool = True) -> Iterator[BookFile]:
    """All of the block's changes are kept, or none. A book that is absent appears only if the block ends well."""
    with _failing_clearly(path, "the run could not be stored ({}), and the book is as it was"):
        if path.exists():
            with _opened(path, _WRITER_WAITS, "BEGIN EXCLUSIVE") as book:
                yield book
                book.db.execute("COMMIT" if keep else "ROLLBACK")
        elif keep:
            with Drafts(str(path)) as drafts, _made(path, drafts.reserve_new(path)) as book:
                yield book
        else:
            with _made(path, "") as book:
                yield book


@contextmanager
def _made(path: Path, draft: Path | str) -> Iterator[BookFile]:
    with closing(sqlite3.connect(draft, isolation_level=None)) as db:
        db.executescript(f"PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; {_TABLES} BEGIN;")
        yield BookFile(path, db)
        db.execute("COMMIT")


@contextmanager
def _opened(path: Path, seconds: int, begin: str) -> Iterator[BookFile]:
    status = path.stat()
    if not is_book(path):
        if path.is_file():
            path.open("rb").close()  # fails if it is only that we may not read it
        raise TrueupError(f"{path}: is not a trueup book, and is left as it is")
    _open[this := object()] = status
    try:
        # Even a reader asks to write: it may have to undo a run that was killed.
        address = f"{path.absolute().as_uri()}?mode=rw"
        with closing(sqlite3.connect(address, seconds, isolation_level=None, uri=True)) as db:
            db.executescript(f"PRAGMA trusted_schema = OFF; {begin};")
            book = BookFile(path, db)
            if (found := book.value("PRAGMA user_version")) != FORMAT:
                raise TrueupError(f"{path}: is a book of format {found}, and this trueup reads {FORMAT}; upgrade it")
            # SQLite would read the rest of a part of a page as zeros.
            if path.stat().st_size % book.value("PRAGMA page_size"):
                raise TrueupError(f"{path}: is damaged (it is cut short); restore it from a copy")
            if begin != "BEGIN":
                db.execute(f"PRAGMA cache_size = -{_CACHE_KIB}")
            try:
                yield book
            except sqlite3.Error:
                # After a failed write, it is the next read that puts the file back.
                with suppress(sqlite3.Error):
                    db.rollback()
                    book.value("PRAGMA user_version")
                raise
    finally:
        del _open[this]


@contextmanager
def _failing_clearly(path: Path, otherwise: str) -> Iterator[None]:
    try:
        yield
    except (sqlite3.DatabaseError, zlib.error) as error:
        name = getattr(error, "sqlite_errorname", "")
        if name.startswith("SQLITE_BUSY"):
            problem = "is in use by another trueup command; nothing was done, so try again when that one has ended"
        elif isinstance(error, zlib.error) or name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
            problem = f"is damaged ({error}); restore it from a copy"
        elif name.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN")):
            problem = otherwise.format("it or its folder is read-only")
        else:
            problem = otherwise.format(f"{error}; the disk may be full" if name.startswith("SQLITE_IOERR") else error)
        raise TrueupError(f"{path}: {problem}") from None
