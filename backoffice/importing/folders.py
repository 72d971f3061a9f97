"""The files of a folder, or beside a log, that are inputs."""

from collections.abc import Callable, Iterator
from pathlib import Path

from backoffice.files.book_file import is_book
from backoffice.files.own_files import IMPORTED, Kind, imported_into, is_among, kind_of
from backoffice.files.parquet import is_parquet_file
from backoffice.files.safe_output import NEVER_READ
from backoffice.importing.columns.mapping import MAPPING_FILE

_DATA = {"", ".csv", ".tsv", ".tab", ".txt", ".dat", ".json", ".jsonl", ".ndjson", ".xlsx", ".xlsm", ".xls", ".gz"}
_DATA |= {".parquet", ".zip", ".ods", ".xml"}
# They may hold data that cannot be read as it is, which the user must hear of.
_DATA |= {".xlsb"}
# What a system, a spreadsheet or trueup leaves in a folder for itself.
_SYSTEM = {"thumbs.db", "desktop.ini", "__macosx", ".ds_store", IMPORTED, MAPPING_FILE}
_SYSTEM_STARTS = ("~$", ".~lock.", "._", ".trueup-")
_COMPANION = ".refused.jsonl"


def files_in(
    folder: Path,
    passed_over: Callable[[Path], None],
    left_out: Callable[[Path, str], None] = lambda _path, _why: None,
    skip: Callable[[Path], bool] = lambda _: False,
) -> Iterator[Path]:
    """In order of name, with those of the folders inside.

    `passed_over` is given what is no log or table, and `left_out` what is hidden or our own, with the reason.
    What `skip` chooses is not opened.
    """

    def walk(folder: Path, around: tuple[Path, ...], imported: frozenset[str]) -> Iterator[Path]:
        around, imported = (*around, folder.resolve()), imported | imported_into(folder)
        for path in sorted(folder.iterdir()):
            name = path.name.lower()
            if name in _SYSTEM or name.startswith(_SYSTEM_STARTS) or _is_journal(path):
                continue
            if name.startswith("."):
                left_out(path, "it is hidden")
            elif skip(path):
                continue
            elif path.is_dir():
                if any(each.is_relative_to(path.resolve()) for each in around):
                    left_out(path, "it is a link to a folder that it is in")
                else:
                    yield from walk(path, around, imported)
            elif not path.is_file():
                passed_over(path)
            elif (kind := kind_of(path)) in NEVER_READ:
                left_out(path, f"it holds {kind.value}")
            elif kind is Kind.EMPTY and path.suffix == ".jsonl" and Kind.RESULTS in map(kind_of, folder.iterdir()):
                left_out(path, "it is empty")
            elif is_among(path, imported):
                left_out(path, "it was imported from the files of this folder")
            elif is_parquet_file(path) or (path.suffix.lower() in _DATA and not _is_readme(path)):
                yield path
            else:
                passed_over(path)

    return walk(folder, (), frozenset())


def _is_journal(path: Path) -> bool:
    return path.name.endswith("-journal") and is_book(path.parent / path.name.removesuffix("-journal"))


def _is_readme(path: Path) -> bool:
    return path.name.lower().startswith("readme") and path.suffix.lower() in ("", ".txt")


def companion_of(log: Path) -> Path:
    """The file beside an imported log that keeps what was refused, so that those rows still hold their days."""
    return log.parent / (log.name.removesuffix(".gz").removesuffix(".jsonl") + _COMPANION)


def is_companion(path: Path) -> bool:
    return path.name.removesuffix(".gz").endswith(_COMPANION)
