"""Plain text for 80 columns, the same on a terminal, in a pipe and in a file."""

import textwrap
from collections.abc import Iterable, Sequence
from decimal import Decimal

from rich.cells import cell_len

from models.money import KILOWATT, cents, rounded
from models.text import one_line

WIDTH = 80
NO_FACT = "?"

Cell = str | Decimal | None


class Page:
    def __init__(self) -> None:
        self._lines: list[str] = []

    def heading(self, text: str, rule: str = "-") -> None:
        self._space()
        self._lines += [one_line(text), rule * min(cell_len(one_line(text)), WIDTH)]

    def say(self, *sentences: str) -> None:
        self._space()
        self._wrap(" ".join(filter(None, sentences)), "")

    def points(self, texts: Iterable[str]) -> None:
        self._space()
        for text in texts:
            self._wrap(text, "* ")

    def table(self, columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
        """A heading that starts with `>` has its column set to the right. A last column of words is wrapped."""
        body = [[_shown(cell) for cell in row] for row in rows]
        if not body:
            return
        header = [one_line(column.removeprefix(">")) for column in columns]
        widths = [max(map(cell_len, cells)) for cells in zip(header, *body, strict=True)]
        last_starts = sum(widths[:-1]) + 2 * len(widths)
        wrapped = not columns[-1].startswith(">")
        if wrapped:
            widths[-1] = min(widths[-1], max(WIDTH - last_starts, 24))
        self._space()
        for row in (header, ["-" * width for width in widths], *body):
            last, *rest = (_wrapped(row[-1], widths[-1]) if wrapped else None) or [row[-1]]
            line = ""
            for column, width, cell in zip(columns, widths, [*row[:-1], last], strict=True):
                padding = " " * (width - cell_len(cell))
                line += "  " + (padding + cell if column.startswith(">") else cell + padding)
            self._lines += [line.rstrip(), *(" " * last_starts + more for more in rest)]

    def ours(self, rule: str) -> str:
        """The mark of a figure that rests on our own reading."""
        return self.mark("ours", rule)

    def mark(self, source: str, rule: str) -> str:
        return f"[{source}:{rule}]"

    def text(self) -> str:
        return "\n".join(self._lines) + "\n"

    def _space(self) -> None:
        if self._lines and self._lines[-1] and self._lines[-1].strip("-="):
            self._lines.append("")

    def _wrap(self, text: str, bullet: str) -> None:
        for number, line in enumerate(_wrapped(one_line(text), WIDTH - len(bullet))):
            self._lines.append((" " * len(bullet) if number else bullet) + line)


def _wrapped(text: str, width: int) -> list[str]:
    return textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)


def _shown(cell: Cell) -> str:
    return NO_FACT if cell is None else f"{cell:,f}" if isinstance(cell, Decimal) else one_line(cell)


def usd(amount: Decimal) -> str:
    amount = cents(amount)
    return f"{'-' if amount < 0 else ''}${abs(amount):,f}"


def figure(value: Decimal | None) -> str:
    """MW or a price, to at most three decimals."""
    return NO_FACT if value is None else f"{rounded(value, KILOWATT):,f}".rstrip("0").rstrip(".")


def term(value: Decimal) -> str:
    """A number within a formula."""
    text = f"{rounded(value, Decimal('1e-6')):,f}".rstrip("0").rstrip(".")
    return f"({text})" if value < 0 else text
