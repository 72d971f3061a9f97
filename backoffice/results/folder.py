"""The results folder that `replay` and `export` write."""

import io
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from heapq import merge
from pathlib import Path
from types import TracebackType
from typing import BinaryIO, Self

from backoffice.files.drafts import Drafts
from backoffice.files.own_files import Kind, kind_of
from backoffice.files.safe_output import Guard
from backoffice.files.scratch import Scratch
from backoffice.output.spreadsheets import write_csv, write_xlsx
from backoffice.results.reading import DAILY as DAILY
from backoffice.results.reading import FILES as FILES
from backoffice.results.reading import INTERVALS as INTERVALS
from backoffice.results.reading import POSTINGS as POSTINGS
from backoffice.results.reading import REJECTED as REJECTED
from backoffice.results.reading import read_statements as read_statements
from backoffice.results.records import TABLES, Record
from backoffice.results.sheets import tabs
from models.errors import TrueupError
from models.outputs import DailyCredit, Rejected
from settlement.book.standing import waived_refusals

WORKBOOK = "results.xlsx"
SPREADSHEETS = (*(f"{name}.csv" for name in TABLES), WORKBOOK, *(f"{name}.parquet" for name in TABLES))
FORMATS = ("jsonl", "csv", "xlsx", "parquet")


class Results:
    """Writes the four files under other names and renames them at the end, so a failed run leaves the old ones."""

    def __init__(self, folder: Path, formats: Collection[str] = (), inputs: Iterable[Path | str | None] = ()) -> None:
        """`formats` may have csv, xlsx and parquet, which are written beside the four. `inputs` are never replaced."""
        self._formats = {name.strip().lower() for each in formats for name in each.split(",")}
        if unknown := sorted(self._formats.difference(FORMATS)):
            raise TrueupError(f"--format: must be csv, xlsx or parquet, not {unknown[0]!r}")
        self.spreadsheets = [WORKBOOK] if "xlsx" in self._formats else []
        self.spreadsheets += [f"{name}.{end}" for end in ("csv", "parquet") if end in self._formats for name in TABLES]
        if folder.exists() and not folder.is_dir():
            raise TrueupError(f"{folder}: is a file, and --out needs a folder")
        guard = Guard(inputs)
        for name in (*FILES, *self.spreadsheets):
            guard.check(folder / name, [Kind.RESULTS])
        self.folder = folder
        self.postings = self.refused = 0
        self._has_intervals = False
        # The refusals that are neither mended nor waived.
        self.standing = 0
        self.first_refusals: list[Rejected] = []
        self.first_standing: list[Rejected] = []
        # Those that stand, and whose unit or type cannot be read.
        self.holding_nothing = 0
        # Units with no resource event, whose name is nearly that of a unit with one.
        self.near_twins: set[str] = set()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._drafts = stack.enter_context(Drafts(f"--out {self.folder}"))
            self.scratch = Scratch()
            stack.callback(self.scratch.close)
            self._files = {name: self._drafts.open(self.folder / name) for name in FILES}
            self._clean_up = stack.pop_all()
        return self

    def add_posting(self, line: bytes) -> None:
        self.postings += 1
        self._files[POSTINGS].write(line + b"\n")

    def add_rejected(self, rejected: Rejected) -> None:
        self.refused += 1
        if rejected.stands is not False:
            self.standing += 1
            self.holding_nothing += rejected.event_type is None
            if len(self.first_standing) < 5:
                self.first_standing.append(rejected)
        if len(self.first_refusals) < 5:
            self.first_refusals.append(rejected)
        self._files[REJECTED].write(rejected.model_dump_json().encode() + b"\n")

    def add_judged(self, refusals: Iterable[Rejected], named: Iterable[str] = ()) -> None:
        """Refusals that say whether they are mended. Call it once every statement is in, which shows their waivers."""
        waived = None
        for rejected in refusals:
            if waived is None:
                with_refusals = (line for line in self.scratch.in_order(DAILY) if b'"refusal":"' in line)
                waived = waived_refusals(map(DailyCredit.model_validate_json, with_refusals), named)
            self.add_rejected(rejected.model_copy(update={"stands": False}) if rejected.id in waived else rejected)

    def write_intervals(self, *others: Iterable[tuple[str, str, str, bytes]]) -> None:
        """Those of the scratch database, merged with the records of other such databases. Call it at most once."""
        self._has_intervals = True
        self._files[INTERVALS].writelines(lines for *_, lines in merge(self.scratch.records(INTERVALS), *others))

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        if error is not None:
            self._clean_up.__exit__(type(error), error, traceback)
            return
        with self._clean_up:
            self._files[DAILY].writelines(self.scratch.in_order(DAILY))
            if not self._has_intervals:
                self.write_intervals()
            if not (self._files[DAILY].tell() or self.postings):
                self._keep_earlier_results()
            for file in self._files.values():
                file.close()
            self._write_spreadsheets()

    def _keep_earlier_results(self) -> None:
        if any(kind_of(self.folder / name) is Kind.RESULTS for name in (DAILY, POSTINGS)):
            refused = "".join(f" ({each.place()}: {each.reason})" for each in self.first_refusals[:1])
            raise TrueupError(
                f"--out {self.folder}: holds results, and this run gives no statements{refused}. They are left as "
                "they were; check the input, or name another folder"
            )

    def _write_spreadsheets(self) -> None:
        def records(table: str) -> Path:
            return self._draft(f"{table}.jsonl")

        def draft(name: str) -> BinaryIO:
            return self._drafts.open(self.folder / name)

        if "xlsx" in self._formats:
            write_xlsx(draft(WORKBOOK), tabs(records))
        if "csv" in self._formats:
            for name, columns, rows in tabs(records):
                # Without the mark, Excel reads UTF-8 as the local code page.
                encoding = "utf-8" if _is_ascii(self._draft(TABLES[name].file)) else "utf-8-sig"
                with io.TextIOWrapper(draft(f"{name}.csv"), encoding, newline="") as file:
                    write_csv(file, columns, rows)
        if "parquet" in self._formats:
            # pyarrow is slow to import.
            from backoffice.output.arrow import write_parquet
            from backoffice.results.columns import TypedTable

            for name in TABLES:
                table = TypedTable(name, partial(self._records, name))
                with draft(f"{name}.parquet") as binary:
                    write_parquet(binary, table.schema, table.batches())

    def _records(self, name: str) -> Iterator[Record]:
        with self._draft(TABLES[name].file).open("rb") as file:
            yield from TABLES[name].records(file)

    def _draft(self, name: str) -> Path:
        return self._drafts.draft_of(self.folder / name)


def _is_ascii(path: Path) -> bool:
    with path.open("rb") as file:
        return all(chunk.isascii() for chunk in iter(lambda: file.read(1 << 20), b""))
