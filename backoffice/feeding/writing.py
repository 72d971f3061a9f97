"""Signs that a file is not whole yet."""

import os
import re
import stat
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

# Beside those that the importer passes over. Excel saves under eight hex digits, and vim tries a folder with 4913.
_TEMPORARY = re.compile(
    r"~.*|.*~|#.*#|(?!\d+$)[0-9a-f]{8}|4913"
    r"|.*\.(tmp|temp|part|partial|filepart|crdownload|download|swp|lock|(tmp|partial)\.\w+)",
    re.IGNORECASE,
)
_IN_LINES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".jsonl", ".ndjson", "")


def is_temporary(path: Path) -> bool:
    return bool(_TEMPORARY.fullmatch(path.name))


def stamp(path: Path) -> str:
    """It changes when the file does, even if a copy keeps its size and date."""
    status = path.stat()
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def was_saved(before: str | None, now: str) -> bool:
    """By size and date alone, whatever else has been added to the stamps: a change of owner or mode is no edit."""
    return before is None or before.split()[:2] != now.split()[:2]


def ends_within_a_line(path: Path) -> bool:
    """Other formats show by themselves that they are cut short."""
    if path.suffix.lower() not in _IN_LINES:
        return False
    with suppress(OSError), path.open("rb") as file:  # it is empty, or will be reported when it is read
        file.seek(-min(4, path.stat().st_size), os.SEEK_END)
        return not file.read().rstrip(b"\0").endswith((b"\n", b"\r"))
    return False


def open_for_writing(paths: Collection[Path]) -> set[Path]:
    """As far as Linux shows it: the programs of this user, on this machine."""
    wanted = {os.path.realpath(path): path for path in paths}
    found = set()
    for process in _listed("/proc") if wanted else ():
        for number in _listed(f"/proc/{process}/fd") if process.isdigit() else ():
            link = f"/proc/{process}/fd/{number}"
            with suppress(OSError):
                if (path := wanted.get(os.readlink(link))) and os.lstat(link).st_mode & stat.S_IWUSR:
                    found.add(path)
    return found


def _listed(folder: str) -> list[str]:
    try:
        return os.listdir(folder)
    except OSError:
        return []
