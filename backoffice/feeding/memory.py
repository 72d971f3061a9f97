"""What a feed has sent, in one SQLite file. It is committed only once the broker has confirmed."""

import sqlite3
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import orjson

from models.errors import TrueupError

FILE_NAME = "feed.sqlite"
_FORMAT = 2
_TABLES = """
    CREATE TABLE IF NOT EXISTS marks (name TEXT PRIMARY KEY, value BLOB);
    CREATE TABLE IF NOT EXISTS files (id INTEGER PRIMARY KEY, path BLOB UNIQUE, stamp TEXT, reading INTEGER);
    CREATE TABLE IF NOT EXISTS rows (
        digest BLOB, file INTEGER, key BLOB, reading INTEGER, PRIMARY KEY (digest, file)
    ) WITHOUT ROWID;
    CREATE INDEX IF NOT EXISTS rows_of_a_reading ON rows (file, reading);
    CREATE TABLE IF NOT EXISTS pages (key BLOB PRIMARY KEY, page BLOB);
    CREATE TABLE IF NOT EXISTS corrected (key BLOB PRIMARY KEY, revision INTEGER) WITHOUT ROWID;
    CREATE TABLE IF NOT EXISTS names (name TEXT PRIMARY KEY, line BLOB);
    CREATE TABLE IF NOT EXISTS spellings (name TEXT, file INTEGER, PRIMARY KEY (name, file)) WITHOUT ROWID;
    CREATE TABLE IF NOT EXISTS closes (id INTEGER PRIMARY KEY, line BLOB);
"""


class Memory:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        folder.mkdir(parents=True, exist_ok=True)
        try:
            self._db = sqlite3.connect(folder / FILE_NAME, timeout=0)
            # The lock lasts as long as the process.
            self._db.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT;")
            if self._one("PRAGMA user_version") not in (0, _FORMAT):
                raise TrueupError(f"--data-dir {folder}: was written by a later release of trueup")
            self._db.executescript(f"BEGIN; {_TABLES} PRAGMA user_version = {_FORMAT}; COMMIT;")
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise TrueupError(f"--data-dir {folder}: another feed is using it") from None
            raise self.failure(error) from None

    def failure(self, error: sqlite3.Error) -> TrueupError:
        return TrueupError(f"--data-dir {self.folder}: {FILE_NAME} or a temporary file cannot be used: {error}")

    def _one(self, query: str, *values: object) -> Any:
        row = self._db.execute(query, values).fetchone()
        return row[0] if row else None

    def commit(self) -> None:
        self._db.commit()

    def roll_back(self) -> None:
        self._db.rollback()

    def close(self) -> None:
        self._db.close()

    def mark(self, name: str) -> Any:
        return orjson.loads(self._one("SELECT value FROM marks WHERE name = ?", name) or b"null")

    def set_mark(self, name: str, value: object) -> None:
        self._db.execute("REPLACE INTO marks VALUES (?, ?)", (name, orjson.dumps(value)))

    def stamp_of(self, path: bytes) -> str | None:
        stamp: str | None = self._one("SELECT stamp FROM files WHERE path = ?", path)
        return stamp

    def begin_reading(self, path: bytes, stamp: str) -> tuple[int, int]:
        """The file's number, and how many times it was read before."""
        self._db.execute("INSERT OR IGNORE INTO files (path, reading) VALUES (?, 0)", (path,))
        file, before = self._db.execute("SELECT id, reading FROM files WHERE path = ?", (path,)).fetchone()
        self._db.execute("UPDATE files SET stamp = ?, reading = ? WHERE id = ?", (stamp, before + 1, file))
        return file, before

    def readings_with(self, digest: bytes) -> dict[int, int]:
        """Each file that has had a row, with the last reading in which it did."""
        return dict(self._db.execute("SELECT file, reading FROM rows WHERE digest = ?", (digest,)))

    def note_row(self, digest: bytes, key: bytes | None, file: int, reading: int) -> None:
        self._db.execute("REPLACE INTO rows VALUES (?, ?, ?, ?)", (digest, file, key, reading))

    def keys_last_seen_in(self, file: int, reading: int) -> Iterable[bytes]:
        query = "SELECT key FROM rows WHERE file = ? AND reading = ? AND key IS NOT NULL"
        return (key for (key,) in self._db.execute(query, (file, reading)))

    def load_page(self, key: bytes) -> bytes | None:
        page = self._one("SELECT page FROM pages WHERE key = ?", key)
        return zlib.decompress(page) if page else None

    def save_pages(self, pages: Iterable[tuple[bytes, bytes]]) -> None:
        self._db.executemany("REPLACE INTO pages VALUES (?, ?)", ((key, zlib.compress(page, 1)) for key, page in pages))

    def is_our_revision(self, key: bytes, revision: int) -> bool:
        return bool(self._one("SELECT revision FROM corrected WHERE key = ?", key) == revision)

    def note_our_revision(self, key: bytes, revision: int) -> None:
        self._db.execute("REPLACE INTO corrected VALUES (?, ?)", (key, revision))

    def names(self) -> bytes:
        """A log that names every unit and node."""
        return b"\n".join(line for (line,) in self._db.execute("SELECT line FROM names"))

    def note_names(self, names: dict[str, bytes]) -> None:
        self._db.executemany("REPLACE INTO names VALUES (?, ?)", names.items())

    def note_spellings(self, names: Iterable[str], file: int) -> None:
        self._db.executemany("REPLACE INTO spellings VALUES (?, ?)", ((name, file) for name in names))

    def read_again(self, is_misspelt: Callable[[str], bool]) -> None:
        """Spoils the stamps of the files that had such a name."""
        for name in filter(is_misspelt, [name for (name,) in self._db.execute("SELECT DISTINCT name FROM spellings")]):
            files = "SELECT file FROM spellings WHERE name = ?"
            self._db.execute(f"UPDATE files SET stamp = stamp || ' again' WHERE id IN ({files})", (name,))
            self._db.execute("DELETE FROM spellings WHERE name = ?", (name,))

    def hold_close(self, line: bytes) -> None:
        self._db.execute("INSERT INTO closes (line) VALUES (?)", (line,))

    def held_closes(self) -> list[tuple[int, bytes]]:
        return self._db.execute("SELECT id, line FROM closes ORDER BY id").fetchall()

    def drop_close(self, number: int) -> None:
        self._db.execute("DELETE FROM closes WHERE id = ?", (number,))
