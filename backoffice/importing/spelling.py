"""How a file spells its dates and numbers, which one cell alone may not show."""

from collections import Counter
from collections.abc import Iterable

from backoffice.importing.cells import date_order, decimal_mark
from backoffice.importing.header import Table
from models.errors import TrueupError


def is_day_first(table: Table, times: Iterable[str]) -> bool:
    """Whether the day comes before the month, going by a file's distinct times."""
    examples: dict[str | None, str] = {}
    votes: Counter[str | None] = Counter()
    for text in times:
        votes[order := date_order(text)] += 1
        examples.setdefault(order, text)
    # One mistyped date must not turn round a file that is otherwise spelt as Data Miner spells it.
    if votes["mdy"] > votes["dmy"] or (not votes["dmy"] and (votes["pjm"] or not votes["either"])):
        return False
    if votes["dmy"] and not votes["mdy"] and (votes["dmy"] > 1 or not votes["pjm"]):
        return True
    example = examples.get("dmy") or examples["either"]
    raise TrueupError(
        f"{table.path}: cannot tell whether dates such as {example!r} have the day or the month first; "
        "add --day-first or --month-first"
    )


class DecimalMarks:
    """Counts the evidence for a decimal point and for a decimal comma."""

    def __init__(self) -> None:
        self._votes: Counter[str | None] = Counter()
        self._doubtful = ""

    def see(self, text: str) -> None:
        self._votes[mark := decimal_mark(text)] += 1
        if mark is None and ("," in text or "." in text):
            self._doubtful = text

    def mark(self, table: Table) -> str:
        if self._votes[","] > self._votes["."]:
            return ","
        if not self._votes["."] and "," in self._doubtful and table.delimiter != ",":
            raise TrueupError(
                f"{table.path}: cannot tell whether the comma in {self._doubtful!r} marks decimals or thousands; "
                "save the prices with a decimal point"
            )
        return "."
