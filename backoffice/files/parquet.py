"""Recognising a Parquet file, and marking those that we write."""

import re
from pathlib import Path

MAGIC = b"PAR1"
# In the metadata of each file that we write, so that results are not taken for input.
OUR_MARK = {b"trueup": b"results"}


def is_parquet(head: bytes) -> bool:
    """A table of text could begin with the same letters, but has no control characters after them."""
    return head.startswith(MAGIC) and bool(re.search(rb"[\x00-\x08\x15]", head[:64]))


def is_parquet_file(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return is_parquet(file.read(64))
    except OSError:
        return False


def is_our_parquet(path: Path) -> bool:
    if not is_parquet_file(path):
        return False
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with path.open("rb") as file:
            return OUR_MARK.items() <= (pq.read_metadata(file).metadata or {}).items()
    except (pa.ArrowException, OSError):
        return False  # reported by whoever reads its rows
