"""The lines of `trueup check`'s list, and the list as a table and as text."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from typing import Literal, NamedTuple, get_args

from backoffice.output.console import counted
from backoffice.output.tables import Row, Sheet
from models.calendar import EASTERN, start_of
from models.eastern import hours_ending
from models.text import one_line

# The worst first.
Severity = Literal["refusal", "conflict", "hold", "gap", "warning", "note"]
_SEVERITIES: tuple[Severity, ...] = get_args(Severity)
# `open` is a gap in a day that is not closed: the fact may yet come.
State = Literal["stands", "open", "mended", "waived"]

_COLUMNS = (
    *("resource", "day", "severity", "state", "code", "finding", "text", "file", "row"),
    *("start_ept", "end_ept", "hour_ending", "other_file", "other_row", "waived_by", "waived_reason"),
)


class Place(NamedTuple):
    file: str
    row: int | None

    def __str__(self) -> str:
        return self.file if self.row is None else f"{self.file}, row {self.row}"


@dataclass(frozen=True)
class Entry:
    severity: Severity
    code: str
    text: str
    resource: str | None = None
    day: date | None = None
    state: State = "stands"
    # The id that a waiver names.
    finding: str | None = None
    span: range | None = None
    # A conflict has one for each of its events.
    places: tuple[Place, ...] = ()
    waived_by: str | None = None
    waived_reason: str | None = None

    @property
    def needs_attention(self) -> bool:
        return self.state == "stands" and self.severity != "note"

    @property
    def rank(self) -> tuple[bool, int]:
        return not self.needs_attention, _SEVERITIES.index(self.severity)

    @property
    def subject(self) -> tuple[str, str]:
        return self.resource or "", str(self.day or "")


@dataclass(frozen=True)
class Checked:
    entries: Sequence[Entry]
    # How many statements have each status.
    statuses: Counter[str]

    @property
    def needs_attention(self) -> bool:
        return any(entry.needs_attention for entry in self.entries)

    def sheet(self) -> Sheet:
        rows, kinds = list(map(_row, self.entries)), {"row": int, "other_row": int}
        return Sheet(_COLUMNS, [rows], kinds=kinds, name="Findings", dates=("day", "start_ept", "end_ept"))

    def listing(self) -> str:
        return "".join(f"{one_line(line)}\n" for line in self._lines())

    def _lines(self) -> Iterator[str]:
        for (resource, day), entries in groupby(self.entries, lambda entry: entry.subject):
            yield f"{resource} {day}".strip() or "The inputs"
            for entry in entries:
                label = entry.severity if entry.state == "stands" else f"{entry.severity} ({entry.state})"
                yield f"  {label}: {entry.text}"
                if entry.places:
                    yield f"    at {' and '.join(map(str, entry.places))}"
            yield ""

    def verdict(self) -> str:
        by_status = ", ".join(f"{count:,} {status}" for status, count in sorted(self.statuses.items()))
        lines = [f"Checked {counted(self.statuses.total(), 'statement')}" + (f": {by_status}." if by_status else ".")]
        if self.statuses["open"]:
            lines.append("An open day has no day_close, and is not billed. If this is all there is, add --close-days.")
        standing = Counter(entry.severity for entry in self.entries if entry.needs_attention)
        if standing:
            counts = (counted(standing[severity], severity) for severity in _SEVERITIES if standing[severity])
            lines.append(f"To mend or waive before billing: {', '.join(counts)}.")
        elif not self.statuses:
            lines.append("Nothing to bill: a unit has a statement for a day with a meter read, an award or a log.")
        elif self.statuses["open"]:
            lines.append("Nothing needs attention so far.")
        else:
            lines.append("All is well.")
        return "\n".join(lines)


def worst_first(entries: Sequence[Entry]) -> list[Entry]:
    """Each once. A unit's day stays together, and is placed by its worst entry."""
    ranked = sorted(dict.fromkeys(entries), key=lambda entry: entry.rank)
    worst = {entry.subject: entry.rank for entry in reversed(ranked)}
    return sorted(ranked, key=lambda entry: (worst[entry.subject], entry.subject))


def _row(entry: Entry) -> Row:
    first, other, *_ = *entry.places, (None, None), (None, None)
    times: Row = [None, None, None]
    if span := entry.span:
        edges = (f"{start_of(edge).astimezone(EASTERN):%Y-%m-%d %H:%M}" for edge in (span.start, span.stop))
        times = [*edges, hours_ending(span[0], span[-1])]
    day = entry.day.isoformat() if entry.day else None
    about = entry.resource, day, entry.severity, entry.state, entry.code, entry.finding, entry.text
    return [*about, *first, *times, *other, entry.waived_by, entry.waived_reason]
