"""From a file's bytes to lines of text."""

import codecs
import io
from collections.abc import Callable, Iterator
from pathlib import Path

from models.errors import TrueupError
from models.fields import MAX_LINE_BYTES

OnProgress = Callable[[int], None]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {b"PK\x03\x04": "a workbook or zip archive", b"\xd0\xcf\x11\xe0": "a workbook", b"\x1f\x8b": "compressed"}
_LINES_PER_REPORT = 4096


def read_lines(path: Path, on_progress: OnProgress | None = None) -> Iterator[str]:
    """Each line without its ending. `on_progress` hears how many bytes have been read so far."""
    # Only times and numbers are read, so a byte of another code page matters only where it spoils one of those.
    encoding = _encoding(path)
    with path.open("rb") as file, io.TextIOWrapper(file, encoding, errors="replace") as text:
        for number, line in enumerate(iter(lambda: text.readline(MAX_LINE_BYTES + 2), ""), 1):
            line = line.rstrip("\n")
            if len(line) > MAX_LINE_BYTES:
                raise TrueupError(f"{path}, row {number}: is longer than the limit of {MAX_LINE_BYTES // 1024} KiB")
            if on_progress and not number % _LINES_PER_REPORT:
                on_progress(file.tell())
            yield line.lstrip("\ufeff")


def _encoding(path: Path) -> str:
    if path.exists() and not path.is_file():
        raise TrueupError(f"{path}: is a folder, pipe or device; name a saved file")
    with path.open("rb") as file:
        head = file.read(4096)
    for signature, kind in _NOT_TEXT.items():
        if head.startswith(signature):
            raise TrueupError(f"{path}: is {kind}; save it as CSV")
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head.count(0) > len(head) // 3:
        return "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    return "utf-8"
