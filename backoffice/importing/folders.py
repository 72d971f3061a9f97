"""The files of a folder, or beside a log, that are inputs."""

from collections.abc import Callable, Iterator
from pathlib import Path

from backoffice.files.parquet import is_our_parquet, is_parquet_file
from backoffice.importing.columns.mapping import MAPPING_FILE
from backoffice.results.folder import DAILY, FILES, POSTINGS, SPREADSHEETS

_DATA = {"", ".csv", ".tsv", ".tab", ".txt", ".dat", ".json", ".jsonl", ".ndjson", ".xlsx", ".xlsm", ".xls", ".gz"}
_DATA |= {".parquet", ".zip", ".ods", ".xml"}
# They may hold data that cannot be read as it is, which the user must hear of.
_DATA |= {".xlsb"}
_SYSTEM = {"thumbs.db", "desktop.ini", "__macosx", MAPPING_FILE}
_COMPANION = ".refused.jsonl"


def files_in(folder: Path, passed_over: Callable[[Path], None]) -> Iterator[Path]:
    """In order of name, with those of the folders inside. Hidden files, lock files and our results are left out."""
    has_results = (folder / DAILY).is_file() and (folder / POSTINGS).is_file()
    for path in sorted(folder.iterdir()):
        name = path.name.lower()
        if name.startswith((".", "~$")) or name in _SYSTEM or (has_results and name in (*FILES, *SPREADSHEETS)):
            continue
        if path.is_dir():
            if not (path.is_symlink() and folder.resolve().is_relative_to(path.resolve())):
                yield from files_in(path, passed_over)
        elif path.is_file() and is_parquet_file(path):
            if not is_our_parquet(path):
                yield path
        elif path.is_file() and path.suffix.lower() in _DATA and not name.startswith("readme"):
            yield path
        else:
            passed_over(path)


def companion_of(log: Path) -> Path:
    """The file beside an imported log that keeps what was refused, so that those rows still hold their days."""
    return log.parent / (log.name.removesuffix(".gz").removesuffix(".jsonl") + _COMPANION)


def is_companion(path: Path) -> bool:
    return path.name.removesuffix(".gz").endswith(_COMPANION)
