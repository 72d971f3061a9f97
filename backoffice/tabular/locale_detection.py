"""How a file writes its dates and numbers, which one cell alone may not show."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from datetime import date

from backoffice.tabular.cells import Numeral, decimal_mark
from backoffice.tabular.dates import date_order, read_written
from backoffice.tabular.header import Table
from models.errors import TrueupError


class AmbiguousDates(TrueupError):
    def __init__(self, table: Table, example: str, mixed: bool) -> None:
        super().__init__(
            f"{table.name}: cannot tell whether dates such as {example!r} have the day or the month first; "
            "add --day-first or --month-first"
        )
        # PJM writes the month first. A computer that writes the day first seldom parts its cells with commas.
        self.example, self.likely_month_first = example, not mixed and table.grid.delimiter != ";"


def is_day_first(table: Table, times: Iterable[str]) -> bool:
    """Whether the day comes before the month, going by a file's distinct dates and times."""
    examples: dict[str | None, str] = {}
    votes: Counter[str | None] = Counter()
    for text in times:
        votes[order := date_order(text)] += 1
        examples.setdefault(order, text)
    # One mistyped date must not turn round a file that is otherwise written as Data Miner writes it.
    if votes["mdy"] > votes["dmy"] or (not votes["dmy"] and (votes["pjm"] or not votes["either"])):
        return False
    if votes["dmy"] and not votes["mdy"] and (votes["dmy"] > 1 or not votes["pjm"]):
        return True
    raise AmbiguousDates(table, examples.get("dmy") or examples["either"], mixed=bool(votes["dmy"]))


def check_not_swapped(table: Table, times: Iterable[str]) -> None:
    """A spreadsheet that expects the other order swaps the days up to 12, and leaves the later ones as text."""
    converted: set[date] = set()
    left: dict[date, str] = {}
    for text in times:
        with suppress(ValueError):
            order = date_order(text)
            day = read_written(text, order == "dmy").day
            if order is None:
                converted.add(day)
            elif day.day > 12:
                left[day] = text
            else:
                return
    if not (left and converted) or any(day.day > 12 for day in converted):
        return
    as_read, swapped = {*left, *converted}, {*left, *(date(day.year, day.day, day.month) for day in converted)}
    if max(swapped) - min(swapped) < max(as_read) - min(as_read):
        example = min(day for day in converted if day.day != day.month)
        raise TrueupError(
            f"{table.name}: a spreadsheet seems to have swapped the day and the month in dates such as {example}, "
            f"since it left later days, such as {left[min(left)]!r}, as text; import the file as it was downloaded"
        )


class DecimalMarks:
    """Counts the evidence for a decimal point and for a decimal comma."""

    def __init__(self) -> None:
        self._votes: Counter[str | None] = Counter()
        self._ambiguous = ""
        self.proofs = 0

    def see(self, text: str) -> None:
        if ("," in text or "." in text) and not isinstance(text, Numeral):
            self._votes[mark := decimal_mark(text)] += 1
            self.proofs += mark is not None
            if mark is None and any(map(str.isdigit, text)):
                self._ambiguous = text

    def mark(self, table: Table) -> str:
        if self._votes[","] > self._votes["."]:
            return ","
        delimiter, ambiguous = table.grid.delimiter, self._ambiguous
        if not self._votes["."] and ambiguous and (delimiter == ";" or ("," in ambiguous and delimiter not in ",")):
            raise TrueupError(
                f"{table.name}: cannot tell whether the {'comma' if ',' in ambiguous else 'point'} in {ambiguous!r} "
                "marks decimals or thousands; save the table with commas between its cells and a decimal point"
            )
        return "."
