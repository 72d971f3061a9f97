"""Writing a table, for a terminal, a spreadsheet or a program."""

import io
import sys
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

import orjson
from rich import box
from rich.console import Console
from rich.table import Table

from backoffice.files.drafts import Drafts
from backoffice.files.own_files import Kind
from backoffice.files.safe_output import ALL_BUT_RESULTS, Guard
from backoffice.output.console import plain, say
from backoffice.output.spreadsheets import write_csv
from models.errors import TrueupError
from models.text import one_line

# Text is never taken for a number or a formula, and a number is never turned into text for a spreadsheet.
Cell = str | Decimal | int | None
Row = Sequence[Cell]

# box.SIMPLE in ASCII, which any terminal or pipe can carry.
_RULED_HEADER = box.Box(str(box.SIMPLE).replace("\N{BOX DRAWINGS LIGHT HORIZONTAL}", "-"), ascii=True)


@dataclass(frozen=True)
class Sheet:
    columns: Sequence[str]
    # Groups of rows, which a terminal shows with a space between them.
    sections: Sequence[Sequence[Row]]
    # Columns that programs need, and that a person reading the sections does not.
    not_on_screen: Sequence[str] = ()
    # For Parquet and frames: the type of each column that is not text and may have no values. Decimal is money.
    kinds: Mapping[str, type] = field(default_factory=dict)
    # The rest is for xlsx. The name must be one that own_files.py knows.
    name: str = "trueup"
    # Columns whose text is an ISO day or time.
    dates: Collection[str] = ()
    # A row that begins with one of these is a total.
    totals: Collection[str] = ()

    @property
    def rows(self) -> list[Row]:
        return [row for section in self.sections for row in section]

    def to_text(self) -> str:
        return _as_table(self)

    def to_arrow(self) -> Any:
        from backoffice.output.arrow import table_of  # pyarrow is slow to import

        return table_of(self.columns, self.rows, self.kinds)


def _as_table(sheet: Sheet) -> str:
    shown = [number for number, name in enumerate(sheet.columns) if name not in sheet.not_on_screen]
    table = Table(box=_RULED_HEADER, show_edge=False, pad_edge=False)
    for number in shown:
        numeric = any(isinstance(row[number], Decimal | int) for row in sheet.rows)
        table.add_column(one_line(sheet.columns[number]), justify="right" if numeric else "left")
    for section in sheet.sections:
        for row in section:
            table.add_row(*(_for_screen(row[number]) for number in shown))
        table.add_section()
    text = io.StringIO()
    # As wide as the table needs: fitting it to the terminal would cut figures short.
    console = Console(
        file=text, width=100_000, markup=False, highlight=False, emoji=False, color_system=None, force_jupyter=False
    )
    console.print(table)
    return "".join(line.rstrip() + "\n" for line in text.getvalue().splitlines())


def _for_screen(cell: Cell) -> str:
    if isinstance(cell, Decimal | int):
        return format(Decimal(cell), ",f")
    return one_line(cell or "")


def _as_csv(sheet: Sheet) -> str:
    text = io.StringIO()
    write_csv(text, sheet.columns, sheet.rows)
    return text.getvalue()


def _as_xlsx(sheet: Sheet, summary: str) -> bytes:
    from backoffice.output.tidy_workbook import write_tidy

    content, dated = io.BytesIO(), [column in sheet.dates for column in sheet.columns]
    rows = [[_date(cell) if is_date else cell for cell, is_date in zip(row, dated, strict=True)] for row in sheet.rows]
    write_tidy(content, sheet.name, sheet.columns, rows, sheet.totals, summary)
    return content.getvalue()


def _date(cell: Cell) -> date | None:
    if not cell:
        return None
    return (datetime if ":" in str(cell) else date).fromisoformat(str(cell))


def _as_parquet(sheet: Sheet) -> bytes:
    from backoffice.output.arrow import write_parquet

    content, table = io.BytesIO(), sheet.to_arrow()
    write_parquet(content, table.schema, [table])
    return content.getvalue()


def _as_json(sheet: Sheet) -> str:
    """As in every other output, a decimal is a string, so that no reader makes a float of it."""
    records = [dict(zip(sheet.columns, map(_in_full, row), strict=True)) for row in sheet.rows]
    return orjson.dumps(records, option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE).decode()


def _in_full(cell: Cell) -> str | int | None:
    return format(cell, "f") if isinstance(cell, Decimal) else cell


_WRITERS: dict[str, Callable[[Sheet], str]] = {"table": _as_table, "csv": _as_csv, "json": _as_json}
_SUFFIXES = {".txt": "table", ".csv": "csv", ".json": "json", ".xlsx": "xlsx", ".parquet": "parquet"}


@dataclass(frozen=True)
class Destination:
    format: str
    # None is standard output.
    path: Path | None

    def write(self, sheet: Sheet, summary: str = "") -> None:
        """Only a workbook has room for the `summary`."""
        if self.path is None:
            self._print(_WRITERS[self.format](sheet))
            return
        if self.format == "xlsx":
            content = _as_xlsx(sheet, summary)
        elif self.format == "parquet":
            content = _as_parquet(sheet)
        else:
            text = _WRITERS[self.format](sheet)
            # Without the mark, Excel reads UTF-8 as the local code page.
            content = text.encode("utf-8-sig" if self.format == "csv" and not text.isascii() else "utf-8")
        with Drafts(f"--out {self.path}") as drafts:
            drafts.write(self.path, content)
        say(f"Wrote {self.path}.")

    def _print(self, text: str) -> None:
        """A program gets UTF-8 whatever the locale. A person gets what the terminal can show."""
        if self.is_for_programs and not sys.stdout.isatty():
            data = text.encode()
        else:
            data = plain(text.replace("\r\n", "\n")).encode(sys.stdout.encoding, "backslashreplace")
        sys.stdout.flush()
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()

    @property
    def is_for_programs(self) -> bool:
        """Whether standard output must carry the table and nothing else."""
        return self.path is None and self.format != "table"


def command_destination(format_name: str | None, out: Path | None, inputs: Iterable[Path | str | None]) -> Destination:
    """A command's table replaces only one that a command wrote."""
    return destination(format_name, out, inputs, (Kind.TABLE, Kind.CHECK_LIST, Kind.PLACEHOLDER))


def destination(
    format_name: str | None,
    out: Path | None,
    inputs: Iterable[Path | str | None],
    replaces: Collection[Kind] = ALL_BUT_RESULTS,
) -> Destination:
    """Check `--format` and `--out`. Call it before the work, so that a slip costs no wait."""
    if format_name is not None and format_name not in _SUFFIXES.values():
        raise TrueupError(f"--format: must be one of {', '.join(_SUFFIXES.values())}, not {format_name!r}")
    if out is None:
        if format_name and format_name not in _WRITERS:
            raise TrueupError(f"--format {format_name}: needs --out FILE.{format_name}")
        return Destination(format_name or "table", None)
    Guard(inputs).check(out, replaces)
    by_suffix = _SUFFIXES.get(out.suffix.lower())
    if format_name and by_suffix and format_name != by_suffix:
        raise TrueupError(f"--out {out}: its ending does not fit --format {format_name}")
    if (chosen := format_name or by_suffix) is None:
        raise TrueupError(f"--out {out}: must end in one of {', '.join(_SUFFIXES)}, unless --format is given")
    return Destination(chosen, out)
