"""Writing a log of events that is either whole or not there."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from models.errors import TrueupError


@contextmanager
def new_log(out: Path, inputs: Iterable[Path] = ()) -> Iterator[BinaryIO]:
    """A draft that takes the place of `out` only if the block ends well."""
    if out.exists():
        if not out.is_file():
            raise TrueupError(f"--out {out}: is a folder, pipe or device; name a file")
        if any(path.exists() and out.samefile(path) for path in inputs):
            raise TrueupError(f"--out {out}: is one of the input files; name another")
    if out.suffix.lower() == ".csv":  # `--out *.csv` would overwrite the first download
        raise TrueupError(f"--out {out}: events are JSON lines, not CSV; name a .jsonl file")
    target = out.resolve()
    draft = target.with_name(f".trueup-{secrets.token_hex(6)}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        file = draft.open("xb")
    except OSError as error:
        raise TrueupError(f"--out {out}: cannot be written: {error.strerror}") from None
    try:
        with file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
