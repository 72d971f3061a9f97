"""Finding out what each of a command's files is, before any is read through."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from backoffice.files.archives import Unpacked
from backoffice.files.book_file import is_book, reading
from backoffice.files.lines import content_of, file_name
from backoffice.files.own_files import ABOUT_MARK, ABOUT_SHEET, Kind, kind_of
from backoffice.importing.columns.find_table import EventTable, NothingWaived, find_event_table, looks_like_a_table
from backoffice.importing.columns.mapping import MAPPING_FILE, Mapping, load_mapping
from backoffice.importing.columns.options import Options, Problem
from backoffice.importing.folders import companion_of, files_in, is_companion
from backoffice.importing.rows.unread_tables import lost_events
from backoffice.output.console import InputWarning
from backoffice.tabular.formats import ForeignFile, format_of, head_of, is_archive, open_grids
from backoffice.tabular.grids import Grid
from backoffice.tabular.json_records import JsonGrid
from backoffice.tabular.power_meter import PowerMeterGrid
from models.errors import TrueupError

_FILES_LISTED = 10


class HeldLog(NamedTuple):
    """A log that is in memory."""

    name: str
    content: bytes


class NamesOnly(NamedTuple):
    """A log that is not read, but whose units and nodes the tables may mean."""

    content: bytes


class InFolder(NamedTuple):
    """One file, read as it would be with the rest of its folder."""

    folder: Path
    path: Path


# A Python program may also give a log or a table that it holds.
Source = Path | HeldLog | Grid | NamesOnly | InFolder


@dataclass
class Sources:
    # Each file's size, and its tables.
    tables: list[tuple[int, list[EventTable]]] = field(default_factory=list)
    # Each log's name, and its content.
    logs: list[tuple[str, Iterator[bytes]]] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    # For each log, a way to read it ahead of its turn.
    previews: list[Callable[[], Iterator[bytes]]] = field(default_factory=list)
    books: list[Path] = field(default_factory=list)


class PipedLog:
    """It is copied to disk only if it must be read ahead of its turn."""

    def __init__(self, chunks: Iterator[bytes], stack: ExitStack) -> None:
        self._chunks, self._stack = chunks, stack
        self._copy: Path | None = None

    def content(self) -> Iterator[bytes]:
        yield from self.preview() if self._copy else self._chunks

    def preview(self) -> Iterator[bytes]:
        self._copy = self._copy or _copied(self._chunks, self._stack)
        return content_of(self._copy, lambda _: None)


@dataclass
class Finder:
    options: Options
    warn: Callable[[str], None]
    # Called with the bytes of logs as they are read.
    advance: Callable[[int], None]
    # Holds the copies of pipes, since a table is read twice.
    stack: ExitStack
    # The file that is being written.
    out: Path | None = None
    found: Sources = field(default_factory=Sources)
    _companions: set[Path] = field(default_factory=set, init=False)
    # The archive whose files are being looked at.
    _archive: Unpacked | None = field(default=None, init=False)

    def find(self, paths: Sequence[Source]) -> Sources:
        given = load_mapping(self.options.mapping) if self.options.mapping else None
        for path in paths:
            if isinstance(path, HeldLog):
                self.found.logs.append((path.name, iter([path.content])))
                self.found.previews.append(partial(_whole, path.content))
            elif isinstance(path, NamesOnly):
                self.found.previews.append(partial(_whole, path.content))
            elif isinstance(path, InFolder):
                error = self._member(path.folder, path.path, given, None)
                if error and not self.found.problems[-1].is_of_rows:
                    raise error
            elif isinstance(path, Grid):
                with suppress(NothingWaived):
                    self.found.tables.append((0, [find_event_table(path, given or Mapping(), self.options.event_type)]))
            elif str(path) != "-" and path.is_dir():
                self._folder(path, given)
            elif str(path) != "-" and is_book(path):
                self.found.books.append(path)
                with reading(path) as book:
                    self.found.previews.append(partial(_whole, book.names()))
            elif str(path) != "-" and path.is_file():
                self._file(path, file_name(path), given or Mapping())
            else:
                self._pipe(path, given or Mapping())
        return self.found

    def _folder(self, folder: Path, given: Mapping | None, outer: Mapping | None = None) -> None:
        found, before = self.found, len(self.found.tables) + len(self.found.logs)
        foreign = []
        for path in files_in(folder, self._pass_over, self._leave_out):
            if self.out and any(each.exists() and path.samefile(each) for each in (self.out, companion_of(self.out))):
                continue
            if error := self._member(folder, path, given, outer):
                foreign.append(error)
        if len(found.tables) + len(found.logs) == before:
            if self._archive:
                del found.problems[len(found.problems) - len(foreign) :]
                causes = " ".join(map(str, foreign[:_FILES_LISTED]))
                raise ForeignFile(causes or f"{self._archive.name}: has no logs or tables in it")
            raise foreign[0] if foreign else TrueupError(f"{folder}: has no logs or tables in it")

    def _member(self, folder: Path, path: Path, given: Mapping | None, outer: Mapping | None) -> ForeignFile | None:
        beside = (each / MAPPING_FILE for each in path.parents if each.is_relative_to(folder))
        mapping = given or next((load_mapping(each) for each in beside if each.is_file()), outer or Mapping())
        try:
            self._file(path, self._name(path), mapping)
        except ForeignFile as error:
            may_be_prose = path.suffix.lower() in ("", ".txt") or "readme" in path.stem.lower().replace(" ", "")
            if may_be_prose and not _is_tabular(path):
                self._pass_over(path)
            else:
                self.found.problems.append(self._problem(self._name(path), error, _grids_in(path), mapping))
                return error
        return None

    def _name(self, path: Path) -> str:
        return self._archive.name_of(path) if self._archive else file_name(path)

    def _unpack(self, path: Path, name: str, mapping: Mapping) -> None:
        """An archive is read as a folder is."""
        archive = self._archive = self.stack.enter_context(Unpacked(path, name))
        try:
            self._folder(archive.folder, mapping if self.options.mapping else None, mapping)
        finally:
            self._archive = None

    def _grids(self, path: Path, name: str, mapping: Mapping) -> list[Grid]:
        grids = open_grids(path, name)
        for grid in grids:
            grid.archive = self._archive
            if isinstance(grid, PowerMeterGrid):
                grid.names = mapping.of(grid.file, grid.sheet).names
                if grid.unread:
                    self.warn(InputWarning.of("unread_column", f"XML not read: {', '.join(grid.unread)}", name))
        return grids

    def _leave_out(self, path: Path, why: str) -> None:
        self.warn(f"{self._name(path)}: is left out: {why}")

    def _pass_over(self, path: Path) -> None:
        self.warn(f"{self._name(path)}: is passed over: it is not a log or a table")

    def _file(self, path: Path, name: str, mapping: Mapping) -> None:
        if is_companion(path):
            self._companion(path)
            return
        kind = format_of(head := head_of(path, name), name)
        if kind_of(path) in (Kind.RESULTS, Kind.TABLE):
            raise ForeignFile(f"{name}: holds trueup's results, which are not an input")
        if kind == "workbook" and is_archive(path, name):
            self._unpack(path, name, mapping)
            return
        if kind == "events":
            self.found.logs.append((name, JsonGrid(path, name, head).as_log()))
            self.found.previews.append(JsonGrid(path, name, head).as_log)
            return
        if kind == "log" or (kind == "empty" and path.suffix.lower() not in (".csv", ".xlsx")):
            self.found.logs.append((name, content_of(path, self.advance)))
            self.found.previews.append(partial(content_of, path, lambda _: None))
            if (companion := companion_of(path)).is_file():
                self._companion(companion)
            return
        tables, foreign, is_check_list = [], [], False
        for grid in self._grids(path, name, mapping):
            if _is_about_a_run(grid):
                continue
            try:
                tables.append(find_event_table(grid, mapping, self.options.event_type))
                tables[-1].table.check_is_alone()
            except NothingWaived as note:
                self.warn(str(note))
                is_check_list = True
            except ForeignFile as error:
                foreign.append((grid, error))
        unread = [(grid, error) for grid, error in foreign if looks_like_a_table(grid)]
        if not tables and not is_check_list:
            raise ForeignFile(" ".join(str(error) for _, error in foreign) or f"{name}: is empty")
        for grid, why in foreign:
            if (grid, why) not in unread and grid.sheet != "Read me" and any(grid.rows()):  # the template's own
                self.warn(f"{grid.name}: is passed over: it has notes, and no table")
        self.found.tables.append((path.stat().st_size, tables))
        self.found.problems += [self._problem(grid.name, error, [grid], mapping) for grid, error in unread]

    def _companion(self, path: Path) -> None:
        """It goes ahead of every log, since any of them may close a day that it holds."""
        if path.resolve() not in self._companions:
            self.found.logs.insert(len(self._companions), (self._name(path), content_of(path, lambda _: None)))
            self._companions.add(path.resolve())
            self.warn(f"{self._name(path)}: is read first: it has what an import refused, which may hold days")

    def _problem(self, name: str, error: ForeignFile, grids: list[Grid], mapping: Mapping) -> Problem:
        events = tuple(event for grid in grids for event in lost_events(grid, mapping, self.options.day_first))
        return Problem(name, str(error).removeprefix(f"{name}: "), events=events)

    def _pipe(self, path: Path, mapping: Mapping) -> None:
        name, chunks = file_name(path), content_of(path, self.advance)
        head = next(chunks, b"")
        if format_of(head, name) in ("log", "empty"):
            log = PipedLog(chain([head], chunks), self.stack)
            self.found.logs.append((name, log.content()))
            self.found.previews.append(log.preview)
            return
        self._file(_copied(chain([head], chunks), self.stack), name, mapping)


def _copied(chunks: Iterator[bytes], stack: ExitStack) -> Path:
    copy = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "input"
    with copy.open("wb") as file:
        file.writelines(chunks)
    return copy


def _whole(content: bytes) -> Iterator[bytes]:
    yield content


def _is_about_a_run(grid: Grid) -> bool:
    """The sheet that follows the list of `trueup check`."""
    return grid.sheet == ABOUT_SHEET and any(cells[:1] == [ABOUT_MARK] for _, cells in islice(grid.rows(), 1))


def _is_tabular(path: Path) -> bool:
    return any(map(looks_like_a_table, _grids_in(path)))


def _grids_in(path: Path) -> list[Grid]:
    try:
        if format_of(head_of(path, path.name), path.name) == "workbook" and is_archive(path, path.name):
            return []
        return open_grids(path)
    except ForeignFile:
        return []
