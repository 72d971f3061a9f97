"""Reading logs, tables and folders as one stream."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from itertools import count
from pathlib import Path

from backoffice.files.book_file import reading
from backoffice.files.decoding import NOT_UTF8
from backoffice.files.lines import Lines, from_code_page, split_lines
from backoffice.files.scratch import Scratch
from backoffice.importing.assumed_events import Assumptions
from backoffice.importing.columns.find_table import EventTable
from backoffice.importing.columns.options import Options, Problem
from backoffice.importing.discovery import Finder, Source
from backoffice.importing.rows.alike_rows import Alike
from backoffice.importing.rows.known_names import KnownNames
from backoffice.importing.rows.table_events import Placed, TableEvents
from backoffice.importing.unversioned_prices import UnversionedPrices, has_pjm_versions
from models.parsing import RefusedEvent, month_closed_by, read_object

Item = Placed | Alike | Lines | Problem


class Reading:
    """Books, tables, logs, what was assumed, and last the closes: a close says that all has been sent."""

    def __init__(self, options: Options, warn: Callable[[str], None], advance: Callable[[int], None]) -> None:
        self._options, self._warn, self._advance = options, warn, advance
        self._assumptions = Assumptions() if options.logs_from_awards or options.close_days else None
        self._closes: list[Placed | Lines] = []
        self._period_closes: list[Placed] = []
        self._assumed_logs, self._assumed_closes = count(1), count(1)
        self._nodes_found: set[str] = set()
        self.superseded_rows = 0

    def items(self, paths: Sequence[Source], out: Path | None = None) -> Iterator[Placed | Lines | Problem]:
        for item in self.in_bulk(paths, out):
            yield from item.placed() if isinstance(item, Alike) else [item]

    def in_bulk(self, paths: Sequence[Source], out: Path | None = None) -> Iterator[Item]:
        """As `items`, with a long series' events together."""
        options = self._options
        with ExitStack() as stack:
            sources = Finder(options, self._warn, self._advance, stack, out).find(paths)
            names = KnownNames(
                [table for _, tables in sources.tables for table in tables], sources.previews, self._warn
            )
            yield from (_with_known_names(problem, names) for problem in sources.problems)
            for book in sources.books:
                yield from self._book(book)
            yield from self._tables(sources.tables, names)
            for name, chunks in sources.logs:
                yield from self._log(name, chunks)
        for node in sorted(options.pnodes):
            if node.lower() not in self._nodes_found:
                yield Problem("--pnode", f"no price table has a node {node!r}")
        yield from self._days_closed_through("9999-12")
        yield from self._period_closes

    def _days_closed_through(self, month: str) -> Iterator[Item]:
        if self._assumptions and self._options.logs_from_awards:
            for log in self._assumptions.changed_logs():
                yield Placed("--logs-from-awards", next(self._assumed_logs), log)
        yield from (each for each in self._closes if _is_by(each, month))
        self._closes = [each for each in self._closes if not _is_by(each, month)]
        if self._assumptions and self._options.close_days:
            for close in self._assumptions.closes():
                if close["day"][:7] <= month:
                    self._assumptions.see(close)
                    yield Placed("--close-days", next(self._assumed_closes), close)

    def _tables(self, files: Sequence[tuple[int, Sequence[EventTable]]], names: KnownNames) -> Iterator[Item]:
        any_versions = any(has_pjm_versions(table) for _, tables in files for table in tables)
        with closing(Scratch()) as scratch:
            prices = UnversionedPrices(scratch)
            for size, tables in files:
                for table in tables:
                    has_versions = has_pjm_versions(table)
                    for item in self._table(table, size, len(tables), names):
                        if any_versions and type(item) is Placed:
                            prices.see(item, has_versions)
                        elif any_versions and type(item) is Alike:
                            prices.see_all(item, has_versions)
                        yield item
            yield from prices.in_conflict(self._warn)

    def _table(self, table: EventTable, file_size: int, tables_in_file: int, names: KnownNames) -> Iterator[Item]:
        reported = 0

        def on_progress(stage: int, done: int) -> None:
            nonlocal reported
            # The first pass is about a quarter of the work.
            reached = (file_size + 3 * done if stage else done) // 4 // tables_in_file
            self._advance(max(0, reached - reported))
            reported = max(reported, reached)

        events, assumptions = TableEvents(table, self._options, self._warn), self._assumptions
        for item in events.read(on_progress):
            if isinstance(item, Problem):
                _with_known_names(item, names)
            elif isinstance(item, Alike):
                names.correct_all(item.events, item.owner_field, item.file)
                if assumptions:
                    for event in item.events:
                        assumptions.see(event)
            else:
                names.correct(item.event, item.file)
                if assumptions:
                    assumptions.see(item.event)
                if (event_type := item.event["type"]) in ("day_close", "period_close"):
                    (self._closes if event_type == "day_close" else self._period_closes).append(item)
                    continue
            yield item
        on_progress(1, file_size)
        self._nodes_found |= events.nodes_found
        self.superseded_rows += events.superseded_rows

    def _book(self, path: Path) -> Iterator[Item]:
        with reading(path) as book:
            for batch in book.lines():
                yield from self._with_closes(batch)
        self._advance(path.stat().st_size)

    def _log(self, name: str, chunks: Iterator[bytes]) -> Iterator[Item]:
        warned = False
        for batch in split_lines(name, chunks):
            if from_code_page(batch.lines) and not warned:
                warned = True
                self._warn(f"{name}: {NOT_UTF8.replace('CSV ', '')}")
            yield from self._with_closes(batch)

    def _with_closes(self, batch: Lines) -> Iterator[Item]:
        """A log's period_close stays where it stands, so the closes of its days cannot wait for the end."""
        file, first_number, lines = batch
        start = 0
        if self._closes or self._assumptions:
            for at, line in enumerate(lines):
                if month := month_closed_by(line):
                    yield self._shown(Lines(file, first_number + start, lines[start:at]))
                    yield from self._days_closed_through(month)
                    start = at
        yield self._shown(Lines(file, first_number + start, lines[start:]) if start else batch)

    def _shown(self, batch: Lines) -> Lines:
        if self._assumptions:
            for at, line in enumerate(batch.lines):
                with suppress(RefusedEvent):  # reported by whoever stores it
                    self._assumptions.see(data := read_object(line))
                    if data.get("type") == "day_close" and self._options.logs_from_awards:
                        self._closes.append(Lines(batch.file, batch.first_number + at, [line]))
                        batch.lines[at] = b""
        return batch


def _is_by(close: Placed | Lines, month: str) -> bool:
    """One from a log stood before the month's close, whatever its day."""
    return isinstance(close, Lines) or close.event["day"][:7] <= month


def _with_known_names(problem: Problem, names: KnownNames) -> Problem:
    for event in problem.events:
        names.correct(event, problem.file)
    return problem
