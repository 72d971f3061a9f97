"""The guard on every output: what may be replaced, and what never is. `Drafts` does the writing."""

import os
import sys
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

from backoffice.files.drafts import Drafts
from backoffice.files.own_files import Kind, imported_into, is_among, kind_of
from models.errors import TrueupError

# Files of these kinds are passed over in a folder of inputs.
NEVER_READ = (Kind.RESULTS, Kind.BOOK, Kind.TABLE, Kind.REPORT, Kind.FITTED_RULEBOOK)
# For a program that writes content of its own, which we could not know again.
ALL_BUT_RESULTS = frozenset(Kind) - {Kind.RESULTS, Kind.BOOK}


class Guard:
    """Ask it before the work. An output replaces only an empty file or one of its own kind, and never an input.

    A file that an input leads to, such as the rulebook that another extends, is of no kind that we write.
    """

    def __init__(self, inputs: Iterable[Path | str | None] = ()) -> None:
        """`inputs` are the files and folders that the run was given. `-` is standard input."""
        self._inputs = [Path(each) for each in inputs if each is not None]

    def check(self, out: Path, replaces: Collection[Kind], option: str = "--out") -> None:
        place = f"{option} {out}"
        target = Path(os.path.realpath(out))  # as `Drafts` finds it, which gets past `absent/..`
        if (out.exists() or os.path.lexists(target)) and not target.is_file():
            raise TrueupError(f"{place}: is a folder, pipe or device; name a file")
        if not next(folder for folder in target.parents if folder.exists()).is_dir():
            raise TrueupError(f"{place}: cannot be written: a file is in the place of its folder")
        if not target.exists():
            return
        if self._is_given(target):
            raise TrueupError(f"{place}: is one of the input files; name another")
        kind = kind_of(target)
        if kind is Kind.EMPTY:
            return
        if (folder := self._folder_with(target)) and not (
            kind in NEVER_READ or is_among(target, imported_into(folder))
        ):
            raise TrueupError(f"{place}: is one of the input files, in {folder}; name another")
        if kind not in replaces:
            remove = "" if kind is Kind.BOOK else ", or remove it"
            raise TrueupError(f"{place}: is already there, and holds {kind.value}; name another{remove}")

    def check_outside(self, out: Path, option: str = "--out") -> None:
        """For an output that would be read if it were found in a folder."""
        if self.folders_around(out):
            raise TrueupError(f"{option} {out}: is in a folder of inputs, and would be read as one; name one outside")

    def folders_around(self, out: Path) -> list[Path]:
        """The folders of inputs in which `out` would be found."""
        target = Path(os.path.realpath(out))
        places = {target, target.parent, Path(os.path.realpath(out.parent))}
        places.add(next(folder for folder in (target, *target.parents) if folder.is_dir()))
        return [
            folder
            for folder, paths in self._contents.items()
            if any(Path(os.path.realpath(path)) in places for path in paths)
        ]

    def _is_given(self, target: Path) -> bool:
        for path in self._inputs:
            with suppress(OSError, ValueError):
                status = os.fstat(sys.stdin.fileno()) if str(path) == "-" else path.stat()
                if os.path.samestat(status, target.stat()):
                    return True
        return False

    def _folder_with(self, target: Path) -> Path | None:
        for folder, paths in self._contents.items():
            if any(os.path.isfile(path) and path.samefile(target) for path in paths):
                return folder
        return None

    @cached_property
    def _contents(self) -> dict[Path, list[Path]]:
        return {path: list(_walk(path, set())) for path in self._inputs if str(path) != "-" and os.path.isdir(path)}


def _walk(path: Path, seen: set[Path]) -> Iterator[Path]:
    """The path and all that is in it, through links. Hidden folders are never read."""
    yield path
    if os.path.isdir(path) and (real := path.resolve()) not in seen:
        seen.add(real)
        with suppress(OSError):  # reported by whoever reads it
            for each in path.iterdir():
                if not (each.name.startswith(".") and each.is_dir()):
                    yield from _walk(each, seen)


def check_log(out: Path, guard: Guard, replaces: Collection[Kind]) -> None:
    guard.check(out, replaces)
    if out.suffix.lower() == ".csv":  # `--out *.csv` would overwrite the first download
        raise TrueupError(f"--out {out}: events are JSON lines, not CSV; name a .jsonl file")


@contextmanager
def new_log(out: Path, inputs: Iterable[Path] = ()) -> Iterator[BinaryIO]:
    """A draft that takes the place of `out` only if the block ends well."""
    check_log(out, Guard(inputs), ALL_BUT_RESULTS)
    with Drafts(f"--out {out}") as drafts:
        yield drafts.open(out)


def check_new(out: Path, option: str) -> None:
    if os.path.lexists(out) or os.path.lexists(os.path.realpath(out)):
        raise TrueupError(f"{option} {out}: is already there, and may have been filled in; name a new file")


def write_new(out: Path, content: bytes, option: str) -> None:
    """For a file that the user goes on to fill in, and that is therefore never replaced."""
    check_new(out, option)
    with Drafts(f"{option} {out}") as drafts:
        drafts.write(out, content)
