"""A refused row for a fact that the book has. It awaits the next revision, or the value in the book would mend it."""

import json
from collections.abc import Container, Iterator
from typing import Any

from backoffice.books.corrections import Corrections
from backoffice.books.history import History, Version
from backoffice.files.book_file import BookFile
from backoffice.files.lines import Lines
from models.fields import MAX_REVISION
from models.parsing import BAD_ROW, RefusedEvent
from settlement.book.fact import Fact
from settlement.book.refused_lines import holds_of, loosely_read, read_refused
from settlement.book.storing import read_fact

_MARK = f'"{BAD_ROW}"'.encode()


class RefusedRows:
    """A log goes by replay's rule, unless it comes with `--correct`."""

    def __init__(self, book: BookFile, corrections: Corrections | None, logs: Container[str]) -> None:
        self._book, self._corrections, self._logs, self._history = book, corrections, logs, History(book)
        # The book's pages may be saved while this run goes on.
        self._last_run = book.last_run

    def revised(self, batch: Lines) -> Lines:
        is_table = batch.file not in self._logs
        known = self._corrections.refused.get(batch.file, ()) if self._corrections else ()
        for at, line in enumerate(batch.lines if is_table or known else ()):
            if (line in known or _MARK in line) and (reason := _why_refused(line)):
                row = loosely_read(line)
                if not (row.get("type") == BAD_ROW and isinstance(row.get("events"), list)):
                    place = {"file": batch.file, "row": batch.first_number + at}
                    row = {"type": BAD_ROW, "reason": reason, "events": [row], **place}
                    row["original"] = line.decode(errors="replace")
                batch.lines[at] = self._revised_line(line, row, reason)
        return batch

    def _revised_line(self, line: bytes, row: dict[str, Any], reason: str) -> bytes:
        facts = [next(_facts_meant(event), None) for event in row["events"]]
        versions = [self._versions(fact) if fact else [] for fact in facts]

        def after(run: int) -> bytes:
            events = [_after(run, *each) for each in zip(row["events"], facts, versions, strict=True)]
            return line if events == row["events"] else json.dumps(row | {"events": events}).encode()

        if self._corrections and not any(fact and self._corrections.gives(fact) for fact in facts):
            return after(self._last_run)
        # A row that comes again is the refusal that it was, which may be mended or waived by now.
        runs = sorted({0, *(each.run for own in versions for each in own)}, reverse=True)
        return next((each for each in map(after, runs) if self._was_refused(each, reason)), after(self._last_run))

    def _versions(self, fact: Fact) -> list[Version]:
        return [each for each in self._history.of(fact) if each.run <= self._last_run]

    def _was_refused(self, line: bytes, reason: str) -> bool:
        return bool(self._book.value("SELECT 1 FROM refusals WHERE id = ?", read_refused(line, reason)[0]))


def _why_refused(line: bytes) -> str | None:
    try:
        read_fact(line, lambda _: None)
    except RefusedEvent as refusal:
        return str(refusal)
    return None


def _facts_meant(event: Any) -> Iterator[Fact]:
    """Only one that can hold a day."""
    for refused in read_refused(json.dumps(event).encode(), "")[1]:
        if refused.key and holds_of([refused]):
            yield Fact(refused.event_type, refused.owner, *refused.key, refused.revision, "")


def _after(run: int, event: Any, fact: Fact | None, versions: list[Version]) -> Any:
    """The event, at the revision that follows the one which the book had after that run."""
    held = [each.revision for each in versions if each.run <= run]
    if fact and held and fact.revision in (0, held[-1]):
        return event | {"revision": min(held[-1] + 1, MAX_REVISION)}
    return event
