"""JSON as a table: a Data Miner API reply, a list of records, or a record on each line."""

import codecs
import json
import re
from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import ijson

from backoffice.files.decoding import OnProgress, read_chunks
from backoffice.files.json_limits import JsonLimits
from backoffice.files.limits import MAX_COLUMNS, MAX_RECORD_BYTES, PastLimit
from backoffice.tabular.cells import Numeral
from backoffice.tabular.delimited import Row
from backoffice.tabular.grids import Grid
from models.errors import TrueupError

_RECORDS_AT_ONCE = 1000
_FEED = re.compile(rb"api\.pjm\.com\\?/api\\?/v\d\\?/(\w+)")
_TOTAL = re.compile(rb'"totalRows"\s*:\s*(\d{1,15})', re.IGNORECASE)
_ITEMS = re.compile(rb'"(items)"\s*:\s*\[', re.IGNORECASE)


class JsonGrid(Grid):
    """Row 0 is the header, so that a row's number is its record's."""

    def __init__(self, path: Path, file: str, head: bytes) -> None:
        super().__init__(path, file)
        items = _ITEMS.search(head)
        in_list = ["item"] if head.lstrip().startswith(b"[") else []
        self._prefix = ".".join([*in_list, items[1].decode(), "item"] if items else in_list)
        self._scan()

    def _scan(self) -> None:
        tail, decoder = b"", codecs.getincrementaldecoder("utf-8")()
        limits = JsonLimits(self.name)
        for chunk in read_chunks(self.path, self.name):
            limits.check(chunk)
            try:
                decoder.decode(chunk)
            except UnicodeDecodeError:
                self.in_code_page = True
            text, tail = tail + chunk, chunk[-200:]
            if not self.feed and (feed := _FEED.search(text)):
                self.feed = feed[1].decode()
            if total := _TOTAL.search(text):
                self.total_rows = int(total[1])

    def records(self, on_progress: OnProgress | None = None) -> Iterator[dict[str, Any]]:
        found = ijson.sendable_list()
        parser = ijson.items_coro(found, self._prefix, multiple_values=True)
        unfinished = 0
        try:
            for chunk in self._utf8(on_progress):
                parser.send(chunk)
                unfinished = 0 if found else unfinished + len(chunk)
                if unfinished > MAX_RECORD_BYTES:
                    raise PastLimit(self.name, "has a record that is too long", MAX_RECORD_BYTES, "bytes")
                yield from self._objects(found)
            parser.close()
        except (ijson.JSONError, UnicodeError) as error:
            cause = error.args[0].decode(errors="replace") if isinstance(error.args[0], bytes) else str(error)
            raise TrueupError(f"{self.name}: is JSON that is damaged or cut short ({cause.splitlines()[0]})") from None
        yield from self._objects(found)

    def as_log(self) -> Iterator[bytes]:
        """A line for each record."""
        records = self.records()
        while batch := list(islice(records, _RECORDS_AT_ONCE)):
            yield "".join(json.dumps(record, default=str) + "\n" for record in batch).encode()

    def _utf8(self, on_progress: OnProgress | None) -> Iterator[bytes]:
        if self.in_code_page:
            return (chunk.decode("cp1252", "replace").encode() for chunk in read_chunks(self.path, self.name))
        return read_chunks(self.path, self.name, on_progress)

    def _objects(self, found: list[Any]) -> list[dict[str, Any]]:
        records = found[:]
        found.clear()
        if not all(isinstance(record, dict) for record in records):
            raise TrueupError(f"{self.name}: is JSON, but not a list of records")
        return records

    @cached_property
    def _keys(self) -> list[str]:
        """Of every record, since a key may first appear in the last."""
        keys: dict[str, Any] = {}
        for record in self.records():
            keys |= record
            if len(keys) > MAX_COLUMNS:
                raise PastLimit(self.name, "has too many different keys", MAX_COLUMNS)
        return list(keys)

    def rows(self, on_progress: OnProgress | None = None) -> Iterator[Row]:
        if keys := self._keys:
            yield 0, list(keys)
        for number, record in enumerate(self.records(on_progress), 1):
            yield number, [_text(record.get(key)) for key in keys]


def _text(value: object) -> str:
    if isinstance(value, list | dict):
        return json.dumps(value, default=str)
    if isinstance(value, int | Decimal) and not isinstance(value, bool):
        return Numeral(value)
    return "" if value is None else str(value).strip()
