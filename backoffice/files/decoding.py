"""From a file's bytes to lines of text."""

import io
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from backoffice.files.limits import MAX_HELD_BYTES, PastLimit
from backoffice.files.lines import GZIP_MAGIC, Lines, as_utf8, decode_mixed, split_lines
from models.errors import TrueupError
from models.fields import MAX_LINE_BYTES

OnProgress = Callable[[int], None]

NOT_UTF8 = "is not UTF-8, so it is read as Windows-1252; if names look wrong, save it as CSV UTF-8"


def read_chunks(path: Path, name: str, on_progress: OnProgress | None = None) -> Iterator[bytes]:
    """A file's content, unzipped and out of UTF-16. `on_progress` hears how many bytes have been read so far."""
    done = 0

    def advance(count: int) -> None:
        nonlocal done
        done += count
        if on_progress:
            on_progress(done)

    with path.open("rb") as file:
        yield from as_utf8(file, name, advance, chunk_bytes=1 << 14)


def whole_content(path: Path, name: str) -> bytes:
    content = io.BytesIO()
    for chunk in read_chunks(path, name):
        content.write(chunk)
        if content.tell() > MAX_HELD_BYTES:
            raise PastLimit(name, "is too large to hold in memory", MAX_HELD_BYTES, "bytes")
    return content.getvalue()


def seekable_content(path: Path, name: str) -> Path | io.BytesIO:
    """For the formats that are not read from the top down: the file itself, unless it is gzipped."""
    with path.open("rb") as file:
        return io.BytesIO(whole_content(path, name)) if file.read(2) == GZIP_MAGIC else path


def read_batches(chunks: Iterator[bytes], name: str) -> Iterator[Lines]:
    # Fixed-width exports pad with NUL, and old ones end with Ctrl-Z.
    return split_lines(name, (chunk.replace(b"\0", b"").replace(b"\x1a", b"") for chunk in chunks))


def read_lines(chunks: Iterator[bytes], name: str, on_code_page: Callable[[], None]) -> Iterator[str]:
    return decode_lines(read_batches(chunks, name), on_code_page)


def decode_lines(batches: Iterable[Lines], on_code_page: Callable[[], None]) -> Iterator[str]:
    """Each line without its ending. Excel's plain "CSV" is Windows-1252: `on_code_page` hears of each such line."""
    for name, first_number, lines in batches:
        for number, line in enumerate(lines, first_number):
            if len(line) > MAX_LINE_BYTES:
                raise TrueupError(f"{name}, row {number}: is longer than the limit of {MAX_LINE_BYTES // 1024} KiB")
            try:
                yield line.decode().lstrip("\ufeff")
            except UnicodeDecodeError:
                on_code_page()
                yield decode_mixed(line)
