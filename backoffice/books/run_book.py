"""Replay's book, on the pages of a book that lasts. It keeps each line that changes something, and no repeat."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import orjson

from backoffice.books.corrections import Corrections, gives_revision
from backoffice.books.history import History, Version, held_entry
from backoffice.books.reading_ahead import read_ahead
from backoffice.books.refused_rows import RefusedRows
from backoffice.books.run_files import RunFiles
from backoffice.books.unheeded import Unheeded
from backoffice.files.book_file import BookFile
from backoffice.files.lines import Lines
from backoffice.files.scratch import Scratch
from backoffice.importing.unversioned_prices import agrees
from backoffice.replaying.log_book import LogBook
from models.calendar import month_of
from models.events import DECLARED
from models.fields import MAX_LINE_BYTES
from models.outputs import Rejected
from models.parsing import read_object
from settlement.book import contents
from settlement.book.fact import Fact
from settlement.book.months import PERIOD_CLOSE, closes_or_reopens
from settlement.book.standing import refusal_key

_LINES_IN_A_ROW = 4096
_FOR_ASSUMED_LOGS = ("da_award", "dispatch_log")
_NEEDING_A_CLOSE = ("meter", *_FOR_ASSUMED_LOGS)


@dataclass
class Counts:
    """Of a run's valid events."""

    new: int = 0
    # They came with a higher revision.
    revised: int = 0
    # `--correct` made them the next revision.
    replaced: int = 0
    # Of those, the ones that went back to a value which the book had before.
    gone_back: int = 0
    conflicts: int = 0
    repeats: int = 0
    # Another value, at a lower revision than an earlier run's.
    passed_over: int = 0


class _Store:
    """Notes the days whose end has changed, which is how a fact reaches the next day."""

    def __init__(self, book: BookFile, run: int) -> None:
        self._book, self._run, self.load_page = book, run, book.load_page

    def save_pages(self, pages: Iterable[tuple[bytes, bytes]]) -> None:
        self._book.save_pages(changed := list(pages))
        states = (orjson.loads(key)[1:] for key, _ in changed if key.startswith(b'["state"'))
        self._book.db.executemany("REPLACE INTO carried VALUES (?, ?, ?)", ((*each, self._run) for each in states))


class RunBook(LogBook):
    def __init__(self, file: BookFile, scratch: Scratch, files: RunFiles, correct: bool, accept_old: bool) -> None:
        self.file, self.run = file, file.last_run + 1
        super().__init__(scratch, store=_Store(file, self.run))
        self._history = History(file)
        self.refused_rows = rows = RefusedRows(file, self._history, files.logs, correct)
        self._take_in, self._take_in_refused = self._judge, rows.take_in
        self._corrections = Corrections(file, scratch, self._history, rows, accept_old) if correct else None
        self.unheeded = Unheeded(file, self._history, files)
        self._numbered_files: set[str] = set()
        self._logs = files.logs
        self._lines: list[tuple[int, bytes]] = []
        self._lines_file = ""
        self._days: set[int] = set()
        self._nodes: set[str] = set()
        self.new_nodes: list[str] = []
        self.counts = Counts()
        self.first_passed_over: str | None = None
        # The places of old values that `--correct` left out, since they would have mended a refused row.
        self.no_mends: list[str] = []
        # And of new ones with no revision that it could not take, beside a numbered one.
        self.overruled: list[str] = []
        # The months that the run closes (True) or reopens.
        self.months: dict[str, bool] = {}
        # By resource, the days for which the run has an award or a dispatch log.
        self.scheduled: defaultdict[str, set[int]] = defaultdict(set)

    def look_ahead(self, logs: Iterator[Lines]) -> Iterator[Lines]:
        logs = read_ahead(logs, self._scratch, self._see)
        if self._corrections:
            self._corrections.have_seen_all(self._numbered_files)
        return logs

    def _see(self, batch: Lines) -> None:
        if any(map(gives_revision, batch.lines)):
            self._numbered_files.add(batch.file)
        if self._corrections:
            self._corrections.see(batch)

    def _judge(self, fact: Fact, line: bytes, file: str, row: int) -> tuple[Fact, bytes]:
        held, given = held_entry(self.pages, fact), fact.revision
        if fact.type in _FOR_ASSUMED_LOGS:
            for content in (fact.content, *(held or [0])[1:]):
                self.scheduled[fact.owner].update(_days_of(fact._replace(content=content)))
        if held is None:
            self.counts.new += 1
        elif self._corrections and self._corrections.is_overruled(fact, line):
            self.overruled.append(f"{file}, line {row}")
        revision = given if held is None else self._revision(fact, held[0], held[1:], file, row)
        if self.run > 1:
            self.unheeded.see(fact, file, is_known=held is not None)
            if revision is not None or self._corrections:
                self.unheeded.expect_effect(fact, file, row, self.pages)
        if revision is None:
            # What is stored must change only by a line that is kept.
            return fact._replace(revision=held[0], content=held[1]) if held else fact, line
        if revision != given:
            fact, line = fact._replace(revision=revision), _at_revision(line, fact.type, revision)
        self._history.note(fact, Version(self.run, fact.revision, given, fact.content, file, row))
        self._keep_line(line, file, row)
        if fact.type in _NEEDING_A_CLOSE and fact.content:
            self._days.update(_days_of(fact))
        elif fact.type == "lmp":
            self._nodes.add(fact.owner)
        elif fact.type == "resource":
            self._keep_name(fact.page, fact.content.encode())
        elif fact.type == PERIOD_CLOSE and closes_or_reopens(self.pages, fact):
            self.months[month_of(int(fact.part))] = bool(fact.content)
        return fact, line

    def _revision(self, fact: Fact, held: int, values: list[str], file: str, row: int) -> int | None:
        """For a key that the book has: the revision to store the fact at, or None if it changes nothing."""
        counts = self.counts
        if self._corrections and self._corrections.is_no_mend(fact, file):
            counts.repeats += 1
            self.no_mends.append(f"{file}, line {row}")
            return None
        corrected = self._corrections.revision_of(fact, file) if self._corrections else None
        revision = fact.revision if corrected is None else corrected
        if revision > held:
            if corrected is None:
                counts.revised += 1
                self.unheeded.see_revised(fact, held, values[0], f"{file}, line {row}", self.pages)
            counts.replaced += corrected is not None
            counts.gone_back += corrected is not None and fact.content not in values and self._history.has_had(fact)
            return revision
        if fact.content in values or (revision < held and agrees(fact, values[0])):
            counts.repeats += 1
            return None
        if revision < held:
            last, is_old = self._history.of(fact)[-1], self._history.has_had(fact)
            # A table with no revisions cannot say that it is the older. A log, or one run, goes by replay's rule.
            has_revisions = file in self._numbered_files or file in self._logs
            if is_old or (revision < last.given and (has_revisions or last.run == self.run)):
                if not is_old:
                    self._history.note_passed_over(fact, Version(self.run, revision, revision, fact.content, file, row))
                if last.run == self.run:
                    counts.repeats += 1
                else:
                    counts.passed_over += 1
                    self.first_passed_over = self.first_passed_over or f"{file}, line {row}"
                return None
        counts.conflicts += 1
        return held

    def _place_of(self, fact: Fact) -> str | None:
        same = (each for each in self._history.of(fact) if (each.revision, each.content) == fact[-2:])
        return next((each.place for each in same), None)

    def _refusal(self, reason: str, line: bytes, file: str, number: int, fact: Fact | None) -> Rejected:
        rejected = super()._refusal(reason, line, file, number, fact)
        if fact is None and not self.was_refused_before(rejected):
            self._keep_line(line, file, number)
        return rejected

    def was_refused_before(self, rejected: Rejected) -> bool:
        query = "SELECT 1 FROM refusals WHERE id = ? AND run < ?"
        return bool(self.file.value(query, refusal_key(rejected), self.run))

    def _keep_line(self, line: bytes, file: str, row: int) -> None:
        if file != self._lines_file or len(self._lines) == _LINES_IN_A_ROW:
            self._save_lines()
            self._lines_file = file
        self._lines.append((row, line))

    def _save_lines(self) -> None:
        if self._lines:
            self.file.add_lines(self.run, self._lines_file, self._lines)
            self._lines = []

    def _keep_name(self, key: object, line: bytes) -> None:
        self.file.db.execute("REPLACE INTO names VALUES (?, ?)", (orjson.dumps(key), line))

    def unclosed_days(self) -> list[int]:
        """The days with a meter read, an award or a dispatch log, and with no day_close."""
        days = self._days | {day for (day,) in self.file.db.execute("SELECT day FROM unclosed")}
        return sorted(day for day in days if not self.pages.get(("day_close", "", day)))

    def finish(self) -> None:
        unclosed = self.unclosed_days()
        self.file.db.execute("DELETE FROM unclosed")
        self.file.db.executemany("INSERT INTO unclosed VALUES (?)", ((day,) for day in unclosed))
        for node in sorted(self._nodes):
            if not self.file.value("SELECT 1 FROM names WHERE key = ?", orjson.dumps(["lmp", node])):
                self.new_nodes.append(node)
            self._keep_name(["lmp", node], orjson.dumps({"type": "lmp", "pnode": node}))
        self._save_lines()
        self._history.save()
        self.save()


def _days_of(fact: Fact) -> Iterable[int]:
    if fact.type != "dispatch_log":
        return [int(fact.part)]
    return contents.days_touched(fact.content) if fact.content else ()


def _at_revision(line: bytes, event_type: str, revision: int) -> bytes:
    """Unknown fields stay, unless the line could then not be read again."""
    event = read_object(line) | {"revision": revision}
    try:
        if len(revised := orjson.dumps(event)) <= MAX_LINE_BYTES:
            return revised
    except orjson.JSONEncodeError:
        pass
    return orjson.dumps({name: event[name] for name in DECLARED[event_type].whole.model_fields if name in event})
