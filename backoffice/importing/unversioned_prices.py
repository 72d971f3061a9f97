"""Prices with no version, held against those that PJM has numbered.

Nothing says which of the two is the later. So where they differ, the one with no version is sent again at the other's
version: a conflict like any other, which a log keeps.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress

import orjson

from backoffice.files.scratch import Scratch
from backoffice.importing.columns.find_table import EventTable
from backoffice.importing.rows.alike_rows import Alike
from backoffice.importing.rows.row_reader import Event
from backoffice.importing.rows.table_events import Placed
from backoffice.output.console import counted
from models.parsing import RefusedEvent
from settlement.book.fact import Fact
from settlement.book.pages import Pages
from settlement.book.quick_storing import quick_fact
from settlement.book.revisions import merge, read_entry
from settlement.book.serialising import VOID, fields_of
from settlement.book.storing import PRICES, fact_from

_VERSIONED, _UNVERSIONED = "versioned", "unversioned"
_BYTES_IN_A_BATCH = 1 << 20
_FACTS_HELD = 200_000


def has_pjm_versions(table: EventTable) -> bool:
    """As against a user's own `revision` column, which is there to correct a price."""
    return not {"version_nbr", "version_number", "row_is_current"}.isdisjoint(table.table.columns)


class UnversionedPrices:
    def __init__(self, scratch: Scratch) -> None:
        self._scratch, self._pages = scratch, Pages(scratch.load_page)
        self._waiting: dict[str, bytearray] = {_VERSIONED: bytearray(), _UNVERSIONED: bytearray()}
        self._counts: Counter[str] = Counter()
        self._files: dict[str, int] = {}

    def see(self, item: Placed, from_pjm_versions: bool) -> None:
        event = item.event
        if event["type"] not in PRICES or (event.get("revision") and not from_pjm_versions):
            return
        self._keep(_VERSIONED if event.get("revision") else _UNVERSIONED, item.file, item.row, [event])

    def see_all(self, rows: Alike, from_pjm_versions: bool) -> None:
        if rows.events[0]["type"] not in PRICES:
            return
        versioned = {bool(pattern.event.get("revision")) for pattern in set(rows.patterns)}
        if len(versioned) > 1:
            for item in rows.placed():
                self.see(item, from_pjm_versions)
        elif from_pjm_versions or True not in versioned:
            self._keep(_VERSIONED if True in versioned else _UNVERSIONED, rows.file, rows.first_row, rows.events)

    def _keep(self, kind: str, file: str, first_row: int, events: list[Event]) -> None:
        rows = [self._files.setdefault(file, len(self._files)), first_row, events]
        self._waiting[kind] += orjson.dumps(rows, option=orjson.OPT_APPEND_NEWLINE)
        if len(self._waiting[kind]) >= _BYTES_IN_A_BATCH:
            self._save(kind)

    def in_conflict(self, warn: Callable[[str], None]) -> Iterator[Placed]:
        for kind in self._waiting:
            self._save(kind)
        if not (self._counts[_VERSIONED] and self._counts[_UNVERSIONED]):
            return
        for _, fact in self._stored(_VERSIONED):
            merge(self._pages, fact)
        differing: Counter[str] = Counter()
        for item, fact in self._stored(_UNVERSIONED):
            if stored := (self._pages.get(fact.page) or {}).get(fact.layer, {}).get(fact.slot):
                version, *contents = read_entry(stored)
                if not any(agrees(fact, content) for content in contents):
                    differing[item.file] += 1
                    yield Placed(item.file, item.row, item.event | {"revision": version})
        for file, count in differing.items():
            warn(
                f"{file}: has {counted(count, 'price')} with no version, for which PJM's latest version has another "
                "value. Each is a conflict at that version, since we cannot tell which is the later"
            )

    def _save(self, kind: str) -> None:
        if waiting := self._waiting[kind]:
            self._counts[kind] += 1
            self._scratch.keep_latest(kind, f"{self._counts[kind]:015}", "", bytes(waiting))
            waiting.clear()

    def _stored(self, kind: str) -> Iterator[tuple[Placed, Fact]]:
        files = list(self._files)
        lines = (line for batch in self._scratch.in_order(kind) for line in batch.splitlines())
        rows = ((file, *each) for file, first, events in map(orjson.loads, lines) for each in enumerate(events, first))
        for count, (file, row, event) in enumerate(rows, 1):
            with suppress(RefusedEvent):  # reported by whoever stores it
                yield Placed(files[file], row, event), quick_fact(event) or fact_from(event, lambda _: None)
            if not count % _FACTS_HELD:
                self._scratch.save_pages(self._pages.take_changes())


def agrees(fact: Fact, content: str) -> bool:
    """A field that only the versioned price gives is no disagreement. Other facts must be equal."""
    if fact.type not in PRICES or VOID in (fact.content, content):
        return fact.content == content
    return fields_of(fact.type, fact.content).items() <= fields_of(fact.type, content).items()
