"""Reading log files line by line, however they were saved."""

import codecs
import gzip
import io
import sys
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO, NamedTuple

from backoffice.files.limits import check_unpacked
from models.errors import TrueupError

# Of a line that is far past the limit, only this much is held. The rest is still in the file.
MAX_KEPT_BYTES = 900_000

GZIP_MAGIC = b"\x1f\x8b"

_CHUNK_BYTES = 1 << 19
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
_WIDE_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Lines(NamedTuple):
    """Consecutive lines of one file, blank ones included, without their line ends."""

    file: str
    first_number: int
    lines: list[bytes]


def total_bytes(paths: Sequence[Path]) -> int:
    """Also fails early on a file that is not there."""
    return sum(path.stat().st_size for path in paths if str(path) != "-")


def file_name(path: Path) -> str:
    return "standard input" if str(path) == "-" else str(path).encode(errors="replace").decode()


def content_of(path: Path, advance: Callable[[int], None]) -> Iterator[bytes]:
    """`-` is standard input. `advance` is called with the bytes read, for a progress bar."""
    with ExitStack() as stack:
        file = sys.stdin.buffer if str(path) == "-" else stack.enter_context(path.open("rb"))
        yield from as_utf8(file, file_name(path), advance)


def as_utf8(
    file: BinaryIO, name: str, advance: Callable[[int], None], chunk_bytes: int = _CHUNK_BYTES
) -> Iterator[bytes]:
    """The content in chunks, unzipped and out of UTF-16 or UTF-32. Any other bytes are left as they are."""
    try:
        yield from _narrowed(_chunks(file, name, advance, chunk_bytes))
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise TrueupError(f"{name}: the gzip data is damaged or cut short ({error})") from None
    except UnicodeError as error:
        raise TrueupError(f"{name}: begins as UTF-16 or UTF-32 text, but is not ({error})") from None


def decode_text(raw: bytes) -> str:
    """A small file's text. Bytes that are not UTF-8 are taken as Windows-1252."""
    try:
        return raw.decode(_wide_encoding(raw) or "utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


def from_code_page(lines: list[bytes]) -> bool:
    """Turn the events that were saved as Windows-1252 into UTF-8, in place. Returns whether there were any."""
    if _is_utf8(b"\n".join(lines)):
        return False
    found = [at for at, line in enumerate(lines) if line.lstrip().startswith(b"{") and not _is_utf8(line)]
    for at in found:
        lines[at] = decode_mixed(lines[at]).encode()
    return bool(found)


def decode_mixed(line: bytes) -> str:
    """UTF-8, with each byte that is not taken as Windows-1252."""
    return line.decode(errors="surrogateescape").translate(_WINDOWS_1252)


def _is_utf8(raw: bytes) -> bool:
    try:
        return raw.isascii() or bool(raw.decode())
    except UnicodeDecodeError:
        return False


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _WIDE_MARKS:
        if head.startswith(mark) and b"\0" in head[:16]:
            return encoding
    if len(head) >= 4 and head[0] and head[2] and not head[1] and not head[3]:
        return "utf-16-le"
    if len(head) >= 4 and head[1] and head[3] and not head[0] and not head[2]:
        return "utf-16-be"
    return None


class _Counted:
    """Counts the bytes that are read, since a pipe cannot say."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self.count = file, 0

    def read(self, size: int) -> bytes:
        chunk = self._file.read(size)
        self.count += len(chunk)
        return chunk

    def seek(self, offset: int) -> int:
        return self._file.seek(offset)


def _chunks(file: BinaryIO, name: str, advance: Callable[[int], None], chunk_bytes: int) -> Iterator[bytes]:
    zipped = isinstance(file, io.BufferedReader) and file.peek(2)[:2] == GZIP_MAGIC
    packed = _Counted(file)
    source = gzip.GzipFile(fileobj=packed, mode="rb") if zipped else packed
    position = unpacked = 0
    while chunk := source.read(chunk_bytes):
        unpacked += len(chunk)
        check_unpacked(name, packed.count, unpacked)
        if file.seekable():
            advance(file.tell() - position)
            position = file.tell()
        yield chunk


def _narrowed(chunks: Iterator[bytes]) -> Iterator[bytes]:
    head = next(chunks, b"")
    encoding = _wide_encoding(head)
    if encoding is None:
        yield head.removeprefix(codecs.BOM_UTF8)
        yield from chunks
        return
    decoder = codecs.getincrementaldecoder(encoding)()
    yield decoder.decode(head).encode()
    for chunk in chunks:
        yield decoder.decode(chunk).encode()
    decoder.decode(b"", final=True)


def split_lines(name: str, chunks: Iterator[bytes]) -> Iterator[Lines]:
    number, unfinished, after_return = 1, b"", False
    for chunk in chunks:
        if after_return:
            chunk = chunk.removeprefix(b"\n")
        after_return = chunk.endswith(b"\r")
        if not chunk:
            continue
        lines = chunk.splitlines()
        lines[0] = (unfinished + lines[0])[:MAX_KEPT_BYTES]
        unfinished = b"" if chunk.endswith((b"\n", b"\r")) else lines.pop()
        yield Lines(name, number, lines)
        number += len(lines)
    if unfinished:
        yield Lines(name, number, [unfinished])
