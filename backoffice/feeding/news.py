"""Which rows of a file or reply are worth sending, and what a changed value means."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import orjson

from backoffice.feeding.memory import Memory
from backoffice.feeding.spool import Row, Spool
from backoffice.feeding.writing import was_saved
from backoffice.importing.rows.known_names import Twins
from backoffice.output.console import counted
from models.parsing import read_object
from settlement.book.fact import Fact
from settlement.book.pages import Pages
from settlement.book.revisions import difference, merge, read_entry
from settlement.book.storing import PRICES

_FACTS_HELD = 50_000
_SHOWN = 5
_NO_FILE = 0
_TROUBLES = {
    "corrected": ("value", "changed, and sent as the next revision"),
    "refused": (
        "row",
        "refused, and kept in the rejected topic. Each holds the days that it might have changed, unless a value for "
        "the same fact and revision was sent, which then stays in use",
    ),
    "conflict": (
        "value",
        "changed with no higher revision. Each is a conflict, and holds its days until the right value comes with a "
        "higher revision, or its file is saved again while the feed has --correct",
    ),
    "outranked": ("value", "NOT USED, since another with a higher revision was sent before"),
    "gone": ("row", "no longer in the file. What was sent stays in force until it is voided"),
}


class News:
    """It changes the memory as it goes. The caller commits."""

    def __init__(self, spool: Spool, memory: Memory, correct: bool, file: tuple[bytes, str] | None) -> None:
        """`file` is a path and its stamp, or None for a reply."""
        self._spool, self._memory = spool, memory
        # A file is also read again for a new mapping, node or unit. That is nobody's word on which value is right.
        self._is_saved = file is not None and was_saved(memory.stamp_of(file[0]), file[1])
        self._correct = correct and (self._is_saved or file is None)
        self._file, self._before = memory.begin_reading(*file) if file else (_NO_FILE, 0)
        self._pages = Pages(memory.load_page)
        self.counts: Counter[str] = Counter()
        self._examples: dict[str, list[str]] = {}

    def rows(self) -> Iterator[Row | None]:
        """None for a row that need not be sent."""
        for count, row in enumerate(self._spool.rows(), 1):
            yield self._judge(row)
            if not count % _FACTS_HELD:
                self._save()
        self._save()
        self._memory.note_names(self._spool.names)
        if self._is_saved and self._spool.units:
            units = Twins(self._spool.units)
            self._memory.read_again(lambda name: units.meant_by(name) != name)
        if self._file:
            self._memory.note_spellings(self._spool.spellings, self._file)
            earlier = self._memory.keys_last_seen_in(self._file, self._before)
            self.counts["gone"] = sum(not self._spool.has_key(key) for key in earlier)

    def warnings(self, name: str) -> Iterator[str]:
        for kind, (noun, text) in _TROUBLES.items():
            if self.counts[kind]:
                yield f"{name}: {counted(self.counts[kind], noun)} {text}"
                yield from self._examples.get(kind, ())

    def _save(self) -> None:
        self._memory.save_pages(self._pages.take_changes())
        self._pages = Pages(self._memory.load_page)

    def _judge(self, row: Row) -> Row | None:
        readings = self._memory.readings_with(row.digest)
        last = readings.get(self._file, -1)
        if last > self._before or (last == self._before and not (self._is_saved and self._is_in_conflict(row.fact))):
            news = None
        elif row.fact is None:
            self._count("refused", row, row.reason)
            news = row
        else:
            # A file that was copied or moved must not undo the corrections made since it was first read.
            news = self._of_fact(row, row.fact, is_copy=bool(self._file and readings and not self._before))
        if self._file or row.fact is None:
            self._memory.note_row(row.digest, row.key, self._file, self._before + 1)
        return news

    def _sent(self, fact: Fact) -> list[Any]:
        """The revision that holds, and its contents."""
        stored = (self._pages.get(fact.page) or {}).get(fact.layer, {}).get(fact.slot)
        return [-1] if stored is None else read_entry(stored)

    def _is_in_conflict(self, fact: Fact | None) -> bool:
        """Either side may be the right one, so an old row that is one of them is judged again."""
        return fact is not None and len(contents := self._sent(fact)[1:]) > 1 and fact.content in contents

    def _of_fact(self, row: Row, fact: Fact, is_copy: bool) -> Row | None:
        revision, *contents = self._sent(fact)
        if fact.revision > revision:
            merge(self._pages, fact)
            return row
        if contents == [fact.content]:
            return None
        assert row.key
        is_ours = self._memory.is_our_revision(row.key, revision)
        is_change = fact.revision == revision or is_ours
        # PJM numbers its prices, and a number of ours would stand in the way of its next.
        is_edit = not is_copy and not (fact.type in PRICES and fact.revision)
        other = next(each for each in contents if each != fact.content)
        how = difference(fact.type, fact.content, other, "here", "as sent before")
        if is_change and is_edit and self._correct and not self._spool.has_rival(row, fact.revision):
            merge(self._pages, fact._replace(revision=revision + 1))
            self._memory.note_our_revision(row.key, revision + 1)
            self._count("corrected", row, how)
            return _at(row, revision + 1)
        # An edit that is no correction must hold the day, even where a revision of ours is above it.
        is_disputed = is_ours and is_edit and not self._spool.has_rival(row, fact.revision + 1)
        if fact.revision == revision or is_disputed:
            is_new = merge(self._pages, fact._replace(revision=revision)) == "conflict"
            if is_new or self._file:
                self._count("conflict", row, how)
            return (row if fact.revision == revision else _at(row, revision)) if is_new else None
        if self._file and (is_ours or not fact.revision) and not self._spool.has_rival(row, revision):
            self._count("outranked", row, how)
        return None

    def _count(self, kind: str, row: Row, text: str) -> None:
        self.counts[kind] += 1
        if self.counts[kind] <= _SHOWN:
            self._examples.setdefault(kind, []).append(f"  {row.file}, row {row.number}: {text}")


def _at(row: Row, revision: int) -> Row:
    return row._replace(line=orjson.dumps(read_object(row.line) | {"revision": revision}))
