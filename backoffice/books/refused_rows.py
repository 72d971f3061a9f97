"""A refused row for a fact that the book has. It awaits the next revision, or the value in the book would mend it."""

import json
from collections.abc import Iterator
from functools import cache
from typing import Any

from backoffice.books.history import History, Version
from backoffice.books.run_files import RunFiles
from backoffice.books.runs import CORRECT, runs_with
from backoffice.files.book_file import BookFile
from models.fields import MAX_REVISION
from models.parsing import BAD_ROW, RefusedEvent
from settlement.book.fact import Fact
from settlement.book.refusals import Refused
from settlement.book.refused_lines import holds_of, loosely_read, read_refused
from settlement.book.storing import read_fact


class RefusedRows:
    def __init__(self, book: BookFile, history: History, files: RunFiles, correct: bool) -> None:
        self._book, self._history, self._files, self._correct = book, history, files, correct
        self._run = book.last_run + 1
        self._runs_with = cache(lambda file: runs_with(book, files.digest_of(file)))
        # By the id of each of the run's refused rows, the facts that it was meant to give.
        self._meant: dict[str | None, list[Fact]] = {}
        self.holding_nothing: set[str] = set()

    def as_kept(self, line: bytes, reason: str, file: str, number: int) -> tuple[bytes, str]:
        """The line and its reason, as a replay of the book's log will find them."""
        row = loosely_read(line)
        if not (row.get("type") == BAD_ROW and isinstance(row.get("events"), list)):
            place = {"file": file, "row": number, "original": line.decode(errors="replace")}
            row = {"type": BAD_ROW, "reason": reason, "events": [row], **place}
        facts = [next(facts_meant(read_refused(json.dumps(each).encode(), "")[1]), None) for each in row["events"]]
        versions = [self._history.once_in_force(fact, self._run) if fact else [] for fact in facts]

        def after(run: int) -> tuple[bytes, str]:
            events = [_after(run, *each) for each in zip(row["events"], facts, versions, strict=True)]
            if events == row["events"]:
                return line, reason
            return (revised := json.dumps(row | {"events": events}).encode()), _why_refused(revised)

        # A row that comes again is the refusal that it was, which may be mended or waived by now.
        runs = sorted({0, *(each.run for own in versions for each in own)}, reverse=True)
        forms = () if self._is_fresh_try(file, runs[0]) else map(after, runs)
        earlier = (each for each in forms if self.first_run(read_refused(*each)[0]) < self._run)
        # A log goes by replay's rule, unless it is given as a correction.
        kept = next(earlier, None) or after(runs[0] if self._correct or file not in self._files.logs else 0)
        name, refused = read_refused(*kept)
        self._meant[name] = list(facts_meant(refused))
        if not holds_of(refused):
            self.holding_nothing.add(name)
        return kept

    def _is_fresh_try(self, file: str, last_change: int) -> bool:
        """A correction is, unless this very file was given as one before, or a value has come since it did."""
        earlier = self._runs_with(file) if self._correct else {}
        return self._correct and not any(CORRECT in flags or run < last_change for run, flags in earlier.items())

    def first_run(self, name: str | None) -> int:
        """The run that first refused it, which may be this one."""
        return self._book.value("SELECT run FROM refusals WHERE id = ?", name) or self._run

    def has_rival(self, name: str | None) -> bool:
        """Whether what mends it did not come after it, and would have been in conflict with it had it been valid."""
        first = self.first_run(name)
        in_force = ((fact, each) for fact in self._meant.get(name, ()) for each in self._history.of(fact)[-1:])
        return any(last.given <= fact.revision and (last.run < first or first == self._run) for fact, last in in_force)


def facts_meant(refused: list[Refused]) -> Iterator[Fact]:
    """Only those that can hold a day, and that a valid event can mend."""
    for each in refused:
        if each.key and holds_of([each]):
            yield Fact(each.event_type, each.owner, *each.key, each.revision, "")


def _why_refused(line: bytes) -> str:
    try:
        read_fact(line, lambda _: None)
    except RefusedEvent as refusal:
        return str(refusal)
    raise AssertionError("a bad row is always refused")


def _after(run: int, event: Any, fact: Fact | None, versions: list[Version]) -> Any:
    """The event, at the revision that follows the book's after that run, unless it says that it is older or newer."""
    held = next((each for each in reversed(versions) if each.run <= run), None)
    if fact and held and (not fact.revision or held.given <= fact.revision <= held.revision):
        return event | {"revision": min(held.revision + 1, MAX_REVISION)}
    return event
