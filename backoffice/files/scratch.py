"""A scratch database on disk, so that memory does not grow with the length of a log."""

import sqlite3
from collections.abc import Iterable, Iterator


class Scratch:
    def __init__(self) -> None:
        # With no name, SQLite keeps the database in a temporary file that goes when the process does.
        self._db = sqlite3.connect("")
        self._db.executescript(
            """
            PRAGMA page_size = 32768; PRAGMA cache_size = -4096; PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;
            CREATE TABLE pages (key BLOB PRIMARY KEY, page BLOB);
            CREATE TABLE records (file TEXT, resource TEXT, time TEXT, lines BLOB, PRIMARY KEY (file, resource, time));
            """
        )
        # Most look-ups are for a kind of page, such as refusals, of which none has been saved.
        self._kinds: set[bytes] = set()

    def load_page(self, key: bytes) -> bytes | None:
        if _kind(key) not in self._kinds:
            return None
        row = self._db.execute("SELECT page FROM pages WHERE key = ?", (key,)).fetchone()
        return row[0] if row else None

    def save_pages(self, pages: Iterable[tuple[bytes, bytes]]) -> None:
        pages = list(pages)
        self._kinds.update(_kind(key) for key, _ in pages)
        self._db.executemany("REPLACE INTO pages VALUES (?, ?)", pages)

    def keep_latest(self, file: str, resource: str, time: str, lines: bytes) -> None:
        """Hold an output file's lines for one resource and time, in place of any earlier ones."""
        self._db.execute("REPLACE INTO records VALUES (?, ?, ?, ?)", (file, resource, time, lines))

    def in_order(self, file: str) -> Iterator[bytes]:
        for (lines,) in self._db.execute("SELECT lines FROM records WHERE file = ? ORDER BY resource, time", (file,)):
            yield lines

    def records(self, file: str) -> Iterator[tuple[str, str, str, bytes]]:
        """As `keep_latest` takes them, in order."""
        return self._db.execute("SELECT * FROM records WHERE file = ? ORDER BY resource, time", (file,))

    def close(self) -> None:
        self._db.close()


def _kind(key: bytes) -> bytes:
    return key.partition(b",")[0]
