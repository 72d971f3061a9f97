"""Writing files that are either all whole, or left as they were."""

import errno
import os
import secrets
import shutil
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import FrameType, TracebackType
from typing import BinaryIO, Self

from models.errors import TrueupError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class Drafts:
    """Each file is written under a hidden name. All take their places together, if the block ends well."""

    def __init__(self, place: str) -> None:
        """`place` begins a message, as `--out june.csv` does."""
        self._place = place
        self._drafts: dict[Path, Path] = {}
        self._files: list[BinaryIO] = []
        self._new_folders: list[Path] = []
        self._to_remove: list[Path] = []
        self._only_if_absent: set[Path] = set()
        self._process = os.getpid()
        self._signals = ExitStack()

    def __enter__(self) -> Self:
        if signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
            self._signals.enter_context(_handling(signal.SIGTERM, self._terminate))
        return self

    def open(self, path: Path, mode_of: Path | None = None) -> BinaryIO:
        """A link is written through, and stays a link. A copy takes the permissions of `mode_of`."""
        target = Path(os.path.realpath(path))
        if target in self._drafts:
            raise TrueupError(f"{self._place}: {path} is a link to another file that is being written")
        self._drafts[target] = draft = target.with_name(f".trueup-{secrets.token_hex(6)}.partial")
        try:
            self._new_folders += reversed([folder for folder in target.parents if not folder.exists()])
            target.parent.mkdir(parents=True, exist_ok=True)
            self._files.append(draft.open("xb"))
            if mode_of or target.exists():
                shutil.copymode(mode_of or target, draft)
        except OSError as error:
            raise self._failure(error) from None
        return self._files[-1]

    def reserve_new(self, path: Path) -> Path:
        """An empty draft for a library to write. It never replaces a file that has appeared in the meantime."""
        self.open(path).close()
        self._only_if_absent.add(Path(os.path.realpath(path)))
        return self.draft_of(path)

    def write(self, path: Path, content: bytes) -> None:
        with self.open(path) as file:
            file.write(content)

    def remove(self, path: Path) -> None:
        self._to_remove.append(path)

    def draft_of(self, path: Path) -> Path:
        """For reading back what has been written."""
        return self._drafts[Path(os.path.realpath(path))]

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        with self._signals:
            try:
                if error is None:
                    self._commit()
            except OSError as failure:
                raise self._failure(failure) from None
            finally:
                with _uninterrupted():
                    for file in self._files:
                        with suppress(OSError):
                            file.close()
                    self._discard()
        if isinstance(error, OSError) and error.errno in _NO_ROOM:
            raise self._failure(error) from None

    def _commit(self) -> None:
        for file in self._files:
            file.close()
        for draft in self._drafts.values():
            with suppress(PermissionError), draft.open("r+b") as file:  # it may have a read-only file's mode
                os.fsync(file.fileno())
        with _uninterrupted():
            # The last first: those are spreadsheets, and on Windows one that is open in Excel cannot be replaced.
            for target, draft in reversed(self._drafts.items()):
                if target in self._only_if_absent:
                    self._place_new(draft, target)
                else:
                    draft.replace(target)
            for path in self._to_remove:
                path.unlink(missing_ok=True)
            self._new_folders.clear()

    def _place_new(self, draft: Path, target: Path) -> None:
        try:
            target.hardlink_to(draft)
        except OSError:  # some file systems have no links
            if target.exists():
                raise TrueupError(
                    f"{self._place}: was made by another command while this one ran; nothing was done, so try again"
                ) from None
            draft.replace(target)

    def _discard(self) -> None:
        for draft in self._drafts.values():
            with suppress(OSError):
                draft.unlink()
        for folder in reversed(self._new_folders):
            with suppress(OSError):
                folder.rmdir()

    def _terminate(self, number: int, _frame: FrameType | None) -> None:
        if os.getpid() == self._process:  # a forked job inherits this handler
            self._discard()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    def _failure(self, error: OSError) -> TrueupError:
        return TrueupError(f"{self._place}: cannot be written: {error.strerror}")


@contextmanager
def _handling(number: int, handler: Callable[[int, FrameType | None], None]) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(number) is None:
        yield
        return
    before = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, before)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ctrl-C waits for the end of the block, so that old and new files are never mixed."""
    waiting: list[int] = []

    def wait(number: int, _frame: FrameType | None) -> None:
        waiting.append(number)

    with _handling(signal.SIGINT, wait), _handling(signal.SIGTERM, wait):
        yield
    for number in waiting:
        signal.raise_signal(number)
