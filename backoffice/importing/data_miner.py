"""From the rows of PJM Data Miner's LMP feeds to `lmp` events."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, TypeVar

from backoffice.importing.cells import read_decimal, read_flag, read_utc, read_whole
from backoffice.importing.decoding import OnProgress
from backoffice.importing.header import Table, column_names
from backoffice.importing.outcome import Options, Problem
from backoffice.importing.rows import Row
from backoffice.importing.spacing import Spacing
from backoffice.importing.spelling import DecimalMarks, is_day_first
from models.calendar import utc_text
from models.errors import TrueupError
from models.parsing import RefusedEvent, parse_event

START, NODE, VERSION, CURRENT = "datetime_beginning_utc", "pnode_id", "version_nbr", "row_is_current"
WANTED = f"A Data Miner LMP file has {START}, {NODE}, and total_lmp_da or total_lmp_rt."

_PRICE_COLUMNS = {
    market: {
        "price": f"total_lmp_{market}",
        "energy": f"system_energy_price_{market}",
        "congestion": f"congestion_price_{market}",
        "loss": f"marginal_loss_price_{market}",
    }
    for market in ("da", "rt")
}
_KEY_COLUMNS = {"start": START, "pnode": NODE, "revision": VERSION}
# Only the unverified five-minute feed has these.
_UNVERIFIED_COLUMNS = {"occ_check", "ref_caseid_used_multi_interval"}

_T = TypeVar("_T")


def is_header(columns: list[str]) -> bool:
    return START in columns and NODE in columns and any(names["price"] in columns for names in _PRICE_COLUMNS.values())


class _BadCell(Exception):
    def __init__(self, column: str | None, reason: str) -> None:
        self.column, self.reason = column, reason


class PriceFile:
    """One download. It is read through on opening, to learn what no single row shows, and again for its events."""

    def __init__(self, table: Table, options: Options, on_progress: OnProgress | None = None) -> None:
        self.table = table
        self.superseded_rows = 0
        self._later_versions = 0
        self._markets = [market for market, names in _PRICE_COLUMNS.items() if names["price"] in table.columns]
        used = [START, NODE, VERSION, CURRENT, *(name for m in self._markets for name in _PRICE_COLUMNS[m].values())]
        self._at = {name: at for name in used if (at := table.position(name)) is not None}
        self._width = max(at for at, name in enumerate(table.columns) if name) + 1

        unverified_feed = bool(_UNVERIFIED_COLUMNS.intersection(table.columns))
        looks_verified = not unverified_feed and "unverified" not in table.path.name.lower()
        self._rt_verified = looks_verified if options.verified is None else options.verified

        times, self._mark = self._survey(on_progress)
        self._day_first = is_day_first(table, times) if options.day_first is None else options.day_first
        if "da" in self._markets:  # a row with a day-ahead price is an hour, whatever else it holds
            self._rt_minutes = 60
        else:
            self._rt_minutes = options.rt_minutes or (5 if unverified_feed else self._spacing(on_progress))

    def events(self, on_progress: OnProgress | None = None) -> Iterator[dict[str, Any] | Problem]:
        path = self.table.path
        row = None
        for row in self.table.rows(on_progress):
            try:
                key = self._key(row)
            except _BadCell as bad:
                yield Problem(path, bad.reason, row.number, bad.column)
                continue
            for market in self._markets if key else ():
                try:
                    yield self._lmp(row, market, key)
                except _BadCell as bad:
                    yield Problem(path, bad.reason, row.number, bad.column)
        if row is None:
            yield Problem(path, "has a header but no rows")
        if VERSION in self._at and self.superseded_rows > self._later_versions:
            yield Problem(path, "has superseded prices without the versions that replaced them", column=CURRENT)

    def _survey(self, on_progress: OnProgress | None) -> tuple[set[str], str]:
        """The file's distinct times as written, and its decimal mark."""
        times: set[str] = set()
        marks = DecimalMarks()
        totals = [self._at[_PRICE_COLUMNS[market]["price"]] for market in self._markets]
        for number, cells in self.table.rows(on_progress):
            fits = self._fits(cells)
            if fits and cells[self._at[START]][:1].isdigit():
                times.add(cells[self._at[START]])
                for at in totals:
                    marks.see(cells[at])
            elif is_header(column_names(cells)):
                raise TrueupError(f"{self.table.path}, row {number}: begins a table with other columns; split the file")
        return times, marks.mark(self.table)

    def _spacing(self, on_progress: OnProgress | None) -> int:
        spacing = Spacing()
        for number, cells in self.table.rows(on_progress):
            if self._fits(cells):
                with suppress(ValueError):  # reported when the events are read
                    spacing.see(number, cells[self._at[NODE]], read_utc(cells[self._at[START]], self._day_first))
        return spacing.minutes(self.table.path)

    def _fits(self, cells: list[str]) -> bool:
        return len(cells) >= self._width and not any(cells[len(self.table.columns) :])

    def _cell(self, row: Row, column: str, read: Callable[..., _T], *how: object) -> _T:
        if not (text := row.cells[self._at[column]]):
            raise _BadCell(column, "is empty")
        try:
            return read(text, *how)
        except ValueError as error:
            raise _BadCell(column, str(error)) from None

    def _key(self, row: Row) -> dict[str, Any]:
        """The fields that a row's markets share; none if the row is to be left out."""
        if not self._fits(row.cells):
            raise _BadCell(None, f"the header has {self._width} cells, but this row has {len(row.cells)}")
        start = utc_text(self._cell(row, START, read_utc, self._day_first))
        node = str(self._cell(row, NODE, read_whole))
        revision = self._cell(row, VERSION, read_whole) if VERSION in self._at else 0
        self._later_versions += revision > 1
        if CURRENT in self._at and not self._cell(row, CURRENT, read_flag):
            self.superseded_rows += 1
            if VERSION not in self._at:  # with no version to rank it, it would conflict with the current row
                return {}
        return {"pnode": node, "start": start, "revision": revision}

    def _lmp(self, row: Row, market: str, key: dict[str, Any]) -> dict[str, Any]:
        minutes, verified = (60, True) if market == "da" else (self._rt_minutes, self._rt_verified)
        lmp = {"type": "lmp", "market": market, **key, "minutes": minutes, "verified": verified}
        for field, column in _PRICE_COLUMNS[market].items():
            if field == "price" or (column in self._at and row.cells[self._at[column]]):
                lmp[field] = self._cell(row, column, read_decimal, self._mark)
        try:
            parse_event(lmp)
        except RefusedEvent as refusal:
            field, _, reason = str(refusal).partition(": ")
            raise _BadCell((_KEY_COLUMNS | _PRICE_COLUMNS[market]).get(field), reason) from None
        return lmp
