"""An import's options, and what it finds wrong."""

from dataclasses import dataclass
from pathlib import Path

from models.outputs import Rejected


@dataclass(frozen=True)
class Options:
    """What the user says of the files. None leaves it to their content."""

    rt_minutes: int | None = None
    verified: bool | None = None
    day_first: bool | None = None
    pnodes: frozenset[str] = frozenset()
    event_type: str | None = None
    mapping: Path | None = None
    logs_from_awards: bool = False
    close_days: bool = False


@dataclass(frozen=True)
class Problem:
    """Something in a file that needs attention. The rest of the file is kept."""

    file: str
    reason: str
    row: int | None = None
    column: str | None = None
    original: str = ""

    def __str__(self) -> str:
        row = f", row {self.row}" if self.row else ""
        column = f", column {self.column}" if self.column else ""
        return f"{self.file}{row}{column}: {self.reason}"

    def rejected(self) -> Rejected:
        reason = f"column {self.column}: {self.reason}" if self.column else self.reason
        return Rejected.of(reason, self.original.encode(errors="replace"), file=self.file, line=self.row or 1)
