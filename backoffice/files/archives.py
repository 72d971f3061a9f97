"""Zip files: the parts of a workbook, and archives, which are unpacked into a temporary folder."""

import gzip
import io
import re
import shutil
import tempfile
import weakref
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from backoffice.files.decoding import seekable_content
from backoffice.files.limits import MAX_MEMBERS, MAX_NESTED_ARCHIVES, PastLimit, check_unpacked
from backoffice.files.lines import GZIP_MAGIC
from models.errors import TrueupError

ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")

_CHUNK_BYTES = 1 << 16
_LONGEST_NAME = 200


@contextmanager
def _reporting_damage(name: str) -> Iterator[None]:
    try:
        yield
    except (BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError, ValueError) as error:
        raise TrueupError(f"{name}: is a zip archive or workbook that is damaged or cut short ({error})") from None


def open_zip(path: Path, name: str) -> ZipFile:
    """No member yields more than its stated size, so the limits can be checked before any is read."""
    content = seekable_content(path, name)
    with _reporting_damage(name):
        archive = ZipFile(content)
    if len(archive.infolist()) > MAX_MEMBERS:
        raise PastLimit(name, "has too many files in it", MAX_MEMBERS)
    check_unpacked(name, path.stat().st_size, _unpacked_size(archive))
    return archive


def _unpacked_size(archive: ZipFile) -> int:
    return sum(member.file_size for member in archive.infolist())


def is_document(archive: ZipFile) -> bool:
    """A workbook, or another file of an office program, as against an archive of files."""
    names = set(archive.namelist())
    return bool(names & {"[Content_Types].xml", "xl/workbook.xml"}) or {"mimetype", "content.xml"} <= names


def growth_when_unpacked(path: Path) -> int:
    """For a progress bar: how many more bytes an archive's files have than the archive. 0 for any other file."""
    with suppress(BadZipFile, OSError, ValueError, NotImplementedError):  # reported by whoever reads it
        if path.is_file():
            with ZipFile(path) as archive:
                return 0 if is_document(archive) else _unpacked_size(archive) - path.stat().st_size
    return 0


def _open_member(archive: ZipFile, member: ZipInfo, name: str) -> IO[bytes]:
    if member.flag_bits & 1:
        raise TrueupError(f"{name}: has a password; unzip it first")
    # Python unpacks the other methods with no bound on memory.
    if member.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
        raise TrueupError(f"{name}: is packed by a method other than zip's usual one; unzip it first")
    return archive.open(member)


def part_chunks(archive: ZipFile, part: str, name: str) -> Iterator[bytes]:
    with _reporting_damage(name), _open_member(archive, archive.getinfo(part), name) as file:
        while chunk := file.read(_CHUNK_BYTES):
            yield chunk


class Unpacked:
    """An archive's files, in a folder that lasts as long as this does. An archive inside becomes a folder."""

    def __init__(self, path: Path, name: str) -> None:
        self.name, self.folder = name, Path(tempfile.mkdtemp(prefix="trueup-"))
        self._remove = weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)
        self._packed, self._bytes, self._members = path.stat().st_size, 0, 0
        with open_zip(path, name) as archive:
            self._unpack(archive, self.folder, 1)

    def __enter__(self) -> "Unpacked":
        return self

    def __exit__(self, *_: object) -> None:
        self._remove()

    def name_of(self, path: Path) -> str:
        return f"{self.name}/{path.relative_to(self.folder).as_posix()}"

    def files(self) -> list[Path]:
        return sorted(path for path in self.folder.rglob("*") if path.is_file())

    def _unpack(self, archive: ZipFile, folder: Path, depth: int) -> None:
        if depth > MAX_NESTED_ARCHIVES:
            raise PastLimit(self.name_of(folder), "is an archive inside too many others", MAX_NESTED_ARCHIVES, "levels")
        for member in archive.infolist():
            self._members += 1
            if self._members > MAX_MEMBERS:
                raise PastLimit(self.name, "has too many files in it", MAX_MEMBERS)
            # No name may lead out of the folder.
            parts = [part for part in re.split(r"[/\\:]", member.filename) if part not in ("", ".", "..")]
            if not parts or member.filename.endswith(("/", "\\")) or any(map(_is_litter, parts)):
                continue
            if len("/".join(parts).encode()) > _LONGEST_NAME:
                raise PastLimit(self.name, "has a file with too long a name", _LONGEST_NAME, "characters")
            path = _unused(folder.joinpath(*parts))
            self._write(archive, member, path)
            self._unpack_if_archive(path, depth)

    def _write(self, archive: ZipFile, member: ZipInfo, path: Path) -> None:
        name = self.name_of(path)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError):
            raise TrueupError(f"{name}: its folder has the name of a file in the archive; unzip it first") from None
        with _reporting_damage(name), _open_member(archive, member, name) as packed, path.open("wb") as file:
            buffered = io.BufferedReader(packed)  # type: ignore[type-var]
            source = gzip.GzipFile(fileobj=buffered) if buffered.peek(2).startswith(GZIP_MAGIC) else buffered
            while chunk := source.read(_CHUNK_BYTES):
                self._count(len(chunk))
                file.write(chunk)

    def _unpack_if_archive(self, path: Path, depth: int) -> None:
        with path.open("rb") as file:
            head = file.read(4)
        if head.startswith(GZIP_MAGIC):
            raise TrueupError(f"{self.name_of(path)}: is gzipped twice; unzip it first")
        if head not in ZIP_MAGIC:
            return
        with open_zip(path, self.name_of(path)) as inner:
            if is_document(inner):
                self._count(_unpacked_size(inner))
                return
        moved = path.rename(self.folder / f".archive{depth}")
        with open_zip(moved, self.name_of(path)) as inner:
            self._unpack(inner, path, depth + 1)
        moved.unlink()

    def _count(self, size: int) -> None:
        self._bytes += size
        check_unpacked(self.name, self._packed, self._bytes)


def _is_litter(name: str) -> bool:
    return name.startswith((".", "~$")) or name.lower() in ("__macosx", "thumbs.db", "desktop.ini")


def _unused(path: Path) -> Path:
    """An archive may have two files of one name."""
    free, copies = path, 1
    while free.exists():
        copies += 1
        free = path.with_stem(f"{path.stem} ({copies})")
    return free
