"""What an import is told, and what it tells."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Options:
    """What the user says of the files. None leaves it to their content."""

    rt_minutes: int | None = None
    verified: bool | None = None
    day_first: bool | None = None


@dataclass(frozen=True)
class Problem:
    """Something in a file that needs attention. The rest of the file is kept."""

    path: Path
    reason: str
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        row = f", row {self.row}" if self.row else ""
        column = f", column {self.column}" if self.column else ""
        return f"{self.path}{row}{column}: {self.reason}"


@dataclass
class PriceSpan:
    """The prices of one kind that were written."""

    first: str
    last: str
    count: int = 0
    nodes: set[str] = field(default_factory=set)


@dataclass
class Summary:
    prices: dict[tuple[str, int, bool], PriceSpan] = field(default_factory=dict)  # by market, minutes and verified
    superseded_rows: int = 0
    problems: int = 0

    @property
    def events(self) -> int:
        return sum(span.count for span in self.prices.values())

    def add(self, lmp: dict[str, Any]) -> None:
        kind, start = (lmp["market"], lmp["minutes"], lmp["verified"]), lmp["start"]
        span = self.prices.get(kind) or self.prices.setdefault(kind, PriceSpan(start, start))
        span.first, span.last = min(span.first, start), max(span.last, start)
        span.count += 1
        span.nodes.add(lmp["pnode"])
