"""How a file writes its dates and numbers, which one cell alone may not show."""

from collections import Counter
from collections.abc import Iterable

from backoffice.tabular.cells import Numeral, decimal_mark
from backoffice.tabular.dates import date_order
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
