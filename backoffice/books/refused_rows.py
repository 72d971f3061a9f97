"""A refused row for a fact that the book has. It awaits the next revision, or the value in the book would mend it."""

import json
from collections.abc import Callable, Container
from functools import cache
from typing import Any, NamedTuple

from backoffice.books.history import History, Version
from backoffice.files.book_file import BookFile
from models.fields import MAX_REVISION
from models.parsing import BAD_ROW, RefusedEvent
from settlement.book.fact import Fact
from settlement.book.pages import PageKey
from settlement.book.refusals import ANY_DAY, Refused, refused_type
from settlement.book.refused_lines import holds_of, loosely_read, read_refused
from settlement.book.storing import read_fact


class Kept(NamedTuple):
    """A refused line and its reason, as a replay of the book's log will find them."""

    line: bytes
    reason: str
    id: str
    refused: list[Refused]


class RefusedRows:
    def __init__(self, book: BookFile, history: History, logs: Container[str], correct: bool) -> None:
        self._history, self._logs, self._correct, self._run = history, logs, correct, book.last_run + 1
        # The run that first refused it, which may be this one.
        self.first_run = cache(lambda name: book.value("SELECT run FROM refusals WHERE id = ?", name) or self._run)
        self._kept: dict[tuple[bytes, str, int], Kept] = {}
        self._by_id: dict[str | None, list[Refused]] = {}

    def take_in(self, line: bytes, reason: str, file: str, number: int) -> tuple[bytes, str]:
        kept = self._kept.get((line, file, number)) or self.keep(line, reason, file, number, lambda _: False)
        return kept.line, kept.reason

    def keep(self, line: bytes, reason: str, file: str, number: int, is_given_again: Callable[[Fact], bool]) -> Kept:
        """`is_given_again` says whether a correction also has the value that the book holds for a fact."""
        row = loosely_read(line)
        if not (row.get("type") == BAD_ROW and isinstance(row.get("events"), list)):
            place = {"file": file, "row": number, "original": line.decode(errors="replace")}
            row = {"type": BAD_ROW, "reason": reason, "events": [row], **place}
        meant = (read_refused(json.dumps(each).encode(), "")[1] for each in row["events"])
        facts = [fact_meant(each[0]) if holds_of(each) else None for each in meant]
        versions = [self._history.once_in_force(fact, self._run) if fact else [] for fact in facts]
        runs = sorted({0, *(each.run for own in versions for each in own)}, reverse=True)

        @cache
        def after(run: int) -> Kept:
            events = [_after(run, *each) for each in zip(row["events"], facts, versions, strict=True)]
            revised = line if events == row["events"] else json.dumps(row | {"events": events}).encode()
            why = reason if revised == line else _why_refused(revised)
            return Kept(revised, why, *read_refused(revised, why))

        # A row that comes again is the refusal that it was, which may be mended by now. As a correction it is a fresh
        # try, unless its mend comes again too.
        if self._correct:
            mends = (own[-1].run for fact, own in zip(facts, versions, strict=True) if fact and is_given_again(fact))
            latest, fresh = max(mends, default=0), runs[0]
        else:
            # A log goes by replay's rule.
            latest, fresh = self._run - 1, 0 if file in self._logs else runs[0]
        kept = next((each for each in map(after, runs) if self.first_run(each.id) <= latest), None) or after(fresh)
        self._kept[line, file, number], self._by_id[kept.id] = kept, kept.refused
        return kept

    def keys(self) -> set[object]:
        """Of the facts that the run's refused rows were meant to give."""
        return {fact.key for refused in self._by_id.values() for fact in map(fact_meant, refused) if fact}

    def holds_nothing(self, name: str | None) -> bool:
        return name in self._by_id and not holds_of(self._by_id[name])

    def has_rival(self, name: str | None) -> bool:
        """Whether a value that mends it may be the very one that it was to replace."""
        first = self.first_run(name)
        facts = filter(None, map(fact_meant, self._by_id.get(name, ())))
        in_force = ((fact, self._history.of(fact)[-1]) for fact in facts)
        is_news = self._correct or first == self._run
        return any(is_news or (last.run <= first and last.given <= fact.revision) for fact, last in in_force)


def fact_meant(refused: Refused) -> Fact | None:
    """Without its content. None if its key cannot be read."""
    return refused.key and Fact(refused.event_type, refused.owner, *refused.key, refused.revision, "")


def refused_pages(fact: Fact) -> set[PageKey]:
    """Where the refusals that await this fact are kept."""
    return {(refused_type(fact.type), fact.owner, part) for part in (fact.part, ANY_DAY)}


def _why_refused(line: bytes) -> str:
    try:
        read_fact(line, lambda _: None)
    except RefusedEvent as refusal:
        return str(refusal)
    raise AssertionError("a bad row is always refused")


def _after(run: int, event: Any, fact: Fact | None, versions: list[Version]) -> Any:
    """The event, at the revision that follows the book's after that run. A lower one of its own may be misread."""
    held = next((each for each in reversed(versions) if each.run <= run), None)
    if fact and held and fact.revision <= held.revision:
        return event | {"revision": min(held.revision + 1, MAX_REVISION)}
    return event
