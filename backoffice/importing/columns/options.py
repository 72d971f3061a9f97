"""An import's options, and what it finds wrong."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from models.fields import MAX_LINE_BYTES
from models.outputs import Rejected
from models.parsing import BAD_ROW

_TEXT_KEPT = 2000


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
    # As much as can be read of each event that was lost.
    events: tuple[dict[str, Any], ...] = field(default=(), compare=False)

    def __str__(self) -> str:
        row = f", row {self.row}" if self.row else ""
        column = f", column {self.column}" if self.column else ""
        return f"{self.file}{row}{column}: {self.reason}"

    def rejected(self) -> Rejected:
        return Rejected.of(
            self._full_reason, self.original.encode(errors="replace"), file=self.file, line=self.row or 1
        )

    @property
    def is_of_rows(self) -> bool:
        """As against a problem of a file that names no unit and day."""
        return bool(self.row or self.events)

    def lines(self) -> list[bytes]:
        """As a `bad_row` line of a log, which holds the days of its events; as several, if one would be too long."""
        return self._lines(self.events)

    def _lines(self, events: Sequence[dict[str, Any]]) -> list[bytes]:
        row = {
            "type": BAD_ROW,
            "reason": self._full_reason[:_TEXT_KEPT],
            "file": self.file,
            "row": self.row or 1,
            "original": self.original[: 2 * _TEXT_KEPT],
            "events": events,
        }
        line = json.dumps(row, ensure_ascii=False, separators=(",", ":")).encode(errors="replace")
        if len(line) <= MAX_LINE_BYTES or len(events) < 2:
            return [line]
        half = len(events) // 2
        return self._lines(events[:half]) + self._lines(events[half:])

    @property
    def _full_reason(self) -> str:
        return f"column {self.column}: {self.reason}" if self.column else self.reason
