"""One file or reply, read to its end before any of it is sent. It is kept on disk."""

import asyncio
import sqlite3
import threading
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from contextlib import asynccontextmanager
from hashlib import blake2b
from typing import NamedTuple

import orjson

from backoffice.files.lines import Lines
from backoffice.importing.columns.options import Options, Problem
from backoffice.importing.discovery import Source
from backoffice.importing.pipeline import Reading
from models.parsing import RefusedEvent, read_object
from settlement.book.fact import Fact
from settlement.book.storing import PRICES, VOID, read_fact


class Row(NamedTuple):
    file: str
    number: int
    line: bytes
    # Of its meaning, so that it is the same however the file is saved or sorted.
    digest: bytes
    # A refused row has a reason, and neither of the others.
    key: bytes | None
    fact: Fact | None
    reason: str


class Spool:
    def __init__(self) -> None:
        self._db = sqlite3.connect("", check_same_thread=False)
        self._db.executescript(
            """
            PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;
            CREATE TABLE rows (file, number, line, digest, key, fact, reason, revision);
            """
        )
        self._abandoned = threading.Event()
        # What is wrong, but is no row.
        self.problems: list[Problem] = []
        # Lines that tell later files of this one's units and nodes.
        self.names: dict[str, bytes] = {}
        # The units that it describes, and all that it mentions.
        self.units: set[str] = set()
        self.spellings: set[str] = set()

    def _fill(self, sources: Sequence[Source], options: Options, warn: Callable[[str], None]) -> None:
        for item in Reading(options, warn, lambda _: None).items(sources):
            if self._abandoned.is_set():
                return
            if isinstance(item, Lines):
                for number, line in enumerate(item.lines, item.first_number):
                    if line.strip():
                        self._add(item.file, number, line)
            elif not isinstance(item, Problem):
                self._add(item.file, item.row, orjson.dumps(item.event))
            elif item.is_of_rows:
                for part, line in enumerate(item.lines()):
                    self._add(item.file, item.row or 1, line, ascii((item.original, item.reason, item.events, part)))
            elif item.file != "--pnode":  # no one file need have every node
                self.problems.append(item)
        self._db.execute("CREATE INDEX by_key ON rows (key)")

    def _add(self, file: str, number: int, line: bytes, bad_row: str = "") -> None:
        values: tuple[object, ...]
        try:
            fact = read_fact(line, lambda _: None)
        except RefusedEvent as refusal:
            values = _digest(bad_row.encode() or line), None, None, str(refusal), None
        else:
            stored = orjson.dumps(tuple(fact))
            values = _digest(stored), _digest(orjson.dumps(fact.key)), stored, "", fact.revision
            if fact.type not in PRICES:
                self.spellings.add(fact.owner)
            if fact.type == "resource" and fact.content != VOID:
                self.units.add(fact.owner)
                event = read_object(line)
                named = {name: event[name] for name in ("type", "resource", "pnode", "technology")}
                self.names[f"resource {fact.owner!r} {fact.part}"] = orjson.dumps(named)
            elif fact.type == "lmp" and not fact.owner.isdigit():
                self.names[f"node {fact.owner}"] = orjson.dumps({"type": "lmp", "pnode": fact.owner})
        self._db.execute("INSERT INTO rows VALUES (?, ?, ?, ?, ?, ?, ?, ?)", (file, number, line, *values))

    def rows(self) -> Iterator[Row]:
        for file, number, line, digest, key, fact, reason, _ in self._db.execute("SELECT * FROM rows ORDER BY rowid"):
            yield Row(file, number, line, digest, key, Fact._make(orjson.loads(fact)) if fact else None, reason)

    def has_key(self, key: bytes) -> bool:
        return bool(self._db.execute("SELECT 1 FROM rows WHERE key = ?", (key,)).fetchone())

    def has_rival(self, row: Row, revision: int) -> bool:
        """Whether it has another row for the same fact, at this revision or a higher one."""
        query = "SELECT 1 FROM rows WHERE key = ? AND revision >= ? AND digest != ?"
        return bool(self._db.execute(query, (row.key, revision, row.digest)).fetchone())


@asynccontextmanager
async def spooled(sources: Sequence[Source], options: Options, warn: Callable[[str], None]) -> AsyncIterator[Spool]:
    """The importer runs in a thread, so that a long file holds up neither the metrics nor a stop."""
    spool = Spool()
    try:
        await asyncio.to_thread(spool._fill, sources, options, warn)
    except asyncio.CancelledError:
        spool._abandoned.set()  # the thread still has the database
        raise
    except Exception:
        spool._db.close()
        raise
    try:
        yield spool
    finally:
        spool._db.close()


def _digest(content: bytes) -> bytes:
    return blake2b(content, digest_size=12).digest()
