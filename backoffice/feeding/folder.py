"""Sending a folder's files as they arrive or change."""

import asyncio
import logging
import os
from contextlib import AsyncExitStack, ExitStack, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from watchfiles import awatch

from backoffice.feeding.memory import FILE_NAME
from backoffice.feeding.sender import Sender
from backoffice.feeding.spool import spooled
from backoffice.feeding.writing import ends_within_a_line, is_temporary, open_for_writing, stamp
from backoffice.files.errors import describe_os_error
from backoffice.files.lines import file_name
from backoffice.importing.columns.mapping import MAPPING_FILE
from backoffice.importing.columns.options import Options
from backoffice.importing.discovery import Finder, InFolder, NamesOnly
from backoffice.importing.folders import files_in
from models.errors import TrueupError

log = logging.getLogger("trueup")

SOURCE = "folder"
# A network share tells of no changes.
_LOOK_SECONDS = 30
_RETRY_SECONDS = 60
_LONG_WAIT_SECONDS = 300
# A text file that ends within a line must be still for this many times as long.
_UNENDED = 12


@dataclass
class Unsent:
    stamp: str
    # When it was first found unsent.
    found: float
    # On the steady clock.
    still_since: float
    error: str | None = None
    next_try: float = 0
    told_of_wait: bool = False


class Folder:
    def __init__(self, path: Path, options: Options, correct: bool, still_seconds: float, sender: Sender) -> None:
        self._path, self._options, self._correct, self._still_seconds = path, options, correct, still_seconds
        self._sender, self._clock = sender, sender.clock
        self._unsent: dict[Path, Unsent] = {}
        self._notes: set[str] = set()
        self._trouble: str | None = None
        self._started, self._looked = self._clock.now(), 0.0
        self._asked = self._first_look = -1.0
        # Units have come, for which earlier files may have to be read again.
        self._owes_a_look = False
        self._wake = asyncio.Event()
        sender.add_source(SOURCE, lambda: self._sent_through() or self._started)
        files, unsent = sender.metrics.files, self._unsent
        files.labels("waiting").set_function(lambda: sum(not each.error for each in unsent.values()))
        files.labels("unreadable").set_function(lambda: sum(bool(each.error) for each in unsent.values()))

    def _sent_through(self) -> float:
        return min([self._looked, *(each.found for each in self._unsent.values())])

    def lacks(self, moment: float) -> str | None:
        """What keeps us from saying that all that the folder had at that moment has been sent."""
        if self._looked < moment or self._owes_a_look:
            self._wake.set()
            return self._trouble or f"{file_name(self._path)} has yet to be looked at"
        # Files count up to the first look after that moment. Later ones do not, or a busy folder would never close.
        if self._asked != moment:
            self._asked, self._first_look = moment, self._looked
        for path, unsent in self._unsent.items():
            if unsent.error or unsent.found <= self._first_look:
                return unsent.error or f"{file_name(path)} is still being written"
        return None

    async def run(self) -> None:
        watcher = asyncio.create_task(self._watch())
        try:
            while True:
                self._wake.clear()
                await self.look()
                is_waiting = any(not each.error for each in self._unsent.values())
                await self._clock.sleep(0.5)
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._wake.wait(), 0.5 if is_waiting else _LOOK_SECONDS)
        finally:
            watcher.cancel()
            await asyncio.wait([watcher])

    async def _watch(self) -> None:
        """A change only brings the next look forward, so one that is missed is not lost."""
        own, told = str(self._sender.memory.folder.resolve() / FILE_NAME), False
        while True:
            try:
                is_first = True
                async for changes in awatch(
                    self._path.resolve(),
                    watch_filter=lambda _, path: not path.startswith(own),
                    rust_timeout=1000,
                    yield_on_timeout=True,
                ):
                    # A file may have come while the watch was being set up.
                    if changes or is_first:
                        self._wake.set()
                    is_first = False
            except Exception as error:  # the folder has gone, or the system allows no more watches
                if not told:
                    log.warning("%s: is only looked at every %s seconds: %s", self._path, _LOOK_SECONDS, error)
                told = True
            await self._clock.sleep(_RETRY_SECONDS)

    async def look(self) -> None:
        began = self._clock.now()
        try:
            changed = await self._changed()
        except OSError as error:
            if (trouble := f"the folder cannot be read: {describe_os_error(error)}") != self._trouble:
                log.warning("%s", trouble)
            self._trouble = trouble
            return
        # What takes the place of a file that a close waits for, under any name, must be waited for too.
        gone = self._unsent.keys() - changed.keys()
        if gone or self._owes_a_look or any(each.error for each in self._unsent.values()):
            self._first_look, self._owes_a_look = began, False
        for path in gone:
            del self._unsent[path]
        for path, now in changed.items():
            if (unsent := self._unsent.get(path)) is None or unsent.stamp != now:
                told = bool(unsent and unsent.told_of_wait)
                found = min(unsent.found, began) if unsent else began
                self._unsent[path] = Unsent(now, found, self._clock.steady(), told_of_wait=told)
        self._looked, self._trouble = began, None
        still = [path for path, unsent in self._unsent.items() if self._is_still(path, unsent)]
        for path in await asyncio.to_thread(self._in_order, still):
            await self._send(path, self._unsent[path])
        for path, unsent in self._unsent.items():
            if began - unsent.found > _LONG_WAIT_SECONDS and not (unsent.error or unsent.told_of_wait):
                log.warning("%s: has not been sent: it keeps changing, or is open for writing", file_name(path))
                unsent.told_of_wait = True

    async def _changed(self) -> dict[Path, str]:
        """The inputs that are not as they were when last sent, with their stamps."""
        memory, notes, stamps, changed = self._sender.memory, set(), {}, {}
        own, of_settings = memory.folder.resolve(), cache(self._settings_stamp)

        def needs_no_look(path: Path) -> bool:
            try:
                if path.is_dir():
                    if path.resolve() == own or path.name == "lost+found":
                        return True
                    os.scandir(path).close()
                    return False
                if is_temporary(path):
                    leave_out(path, "it has a temporary file's name")
                elif (now := stamp(path) + of_settings(path.parent)) != memory.stamp_of(self._name_of(path)):
                    stamps[path] = now
            except FileNotFoundError:
                if path.is_symlink():
                    leave_out(path, "it is a link to nothing")
            except OSError:  # it is reported when it is read, and must not stop the others
                changed[path] = "unreadable"
            return path not in stamps

        def leave_out(path: Path, why: str = "it is not a log or a table") -> None:
            notes.add(f"{file_name(path)}: is passed over: {why}")

        for path in files_in(self._path, leave_out, leave_out, needs_no_look):
            changed[path] = stamps[path]
            await asyncio.sleep(0)
        for note in sorted(notes - self._notes):
            log.warning("%s", note)
        self._notes = notes
        return changed

    def _name_of(self, path: Path) -> bytes:
        return os.fsencode(path.relative_to(self._path))

    def _settings_stamp(self, folder: Path) -> str:
        """A file is read again when its mapping changes, or the nodes whose prices are wanted."""
        beside = (each / MAPPING_FILE for each in (folder, *folder.parents) if each.is_relative_to(self._path))
        mappings = [self._options.mapping] if self._options.mapping else beside
        stamps = [stamp(each) for each in mappings if each.is_file()]
        return "".join(f" + {each}" for each in (*stamps, *sorted(self._options.pnodes)))

    def _is_still(self, path: Path, unsent: Unsent) -> bool:
        now = self._clock.steady()
        if now < unsent.next_try or now - unsent.still_since < self._still_seconds:
            return False
        return now - unsent.still_since >= _UNENDED * self._still_seconds or not ends_within_a_line(path)

    def _in_order(self, paths: list[Path]) -> list[Path]:
        """Those that nobody is writing. Any that may name units go first, and otherwise the oldest."""

        def rank(path: Path) -> tuple[bool, int]:
            with suppress(Exception), ExitStack() as stack:  # reported when it is read
                found = Finder(self._options, lambda _: None, lambda _: None, stack).find([InFolder(self._path, path)])
                types = {each.type for _, tables in found.tables for table in tables for each in table.contents.all}
                names_units = "resource" in types or any(b'"technology"' in next(each, b"") for _, each in found.logs)
                return not names_units, path.stat().st_mtime_ns
            return True, 0

        busy = open_for_writing(paths)
        free = [path for path in paths if path not in busy]
        return sorted(free, key=rank) if len(free) > 1 else free

    async def _send(self, path: Path, unsent: Unsent) -> None:
        name, notes = file_name(path), list[str]()
        sources = InFolder(self._path, path), NamesOnly(self._sender.memory.names())
        async with AsyncExitStack() as stack:
            try:
                spool = await stack.enter_async_context(spooled(sources, self._options, notes.append))
                if stamp(path) + self._settings_stamp(path.parent) != unsent.stamp:
                    return
            except Exception as error:  # one file must not stop the others
                if (text := _describe(name, error)) != unsent.error:
                    log.error("%s. Nothing of it was sent, and no day closes until it is mended or removed", text)
                unsent.error, unsent.next_try = text, self._clock.steady() + _RETRY_SECONDS
                return
            for note in (*notes, *map(str, spool.problems)):
                log.warning("%s", note)
            await self._sender.send(SOURCE, name, spool, self._correct, (self._name_of(path), unsent.stamp))
        if spool.units:
            self._owes_a_look = True
            self._wake.set()
        del self._unsent[path]


def _describe(name: str, error: Exception) -> str:
    if isinstance(error, OSError):
        return describe_os_error(error)
    if isinstance(error, TrueupError):
        return str(error).rstrip(".")
    return f"{name}: internal error ({type(error).__name__}: {error})"
