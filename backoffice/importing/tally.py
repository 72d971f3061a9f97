"""What an import has read: each kind of event, its nodes or units, its span and its gaps."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from backoffice.importing.rows.alike_rows import Alike
from models.calendar import INTERVAL_MINUTES, interval_of

_BITS = 2048


class Kind(NamedTuple):
    type: str
    market: str
    minutes: int
    verified: bool


class Gaps(NamedTuple):
    intervals: int
    owners: int
    first_owner: str
    first_interval: int


@dataclass
class Span:
    # In intervals.
    step: int
    count: int = 0
    # For each node or unit, a bit for each step that it has, in pages of _BITS.
    owners: defaultdict[str, defaultdict[int, int]] = field(
        default_factory=lambda: defaultdict(lambda: defaultdict(int))
    )

    def intervals(self) -> range:
        """From the first start to the last."""
        pages = [(page * _BITS, bits) for own in self.owners.values() for page, bits in own.items()]
        if not pages:
            return range(0)
        first = min(base + (bits & -bits).bit_length() - 1 for base, bits in pages)
        return range(first * self.step, max(base + bits.bit_length() for base, bits in pages) * self.step, self.step)

    def gaps(self) -> Gaps | None:
        """What the nodes or units lack of the whole span."""
        span = self.intervals()
        lacking = {owner: len(span) - sum(map(int.bit_count, own.values())) for owner, own in self.owners.items()}
        if not (owners := [owner for owner, count in lacking.items() if count]):
            return None
        pages = self.owners[owners[0]]
        first = next(i for i in span if not pages.get(i // self.step // _BITS, 0) >> (i // self.step % _BITS) & 1)
        return Gaps(sum(lacking.values()), len(owners), owners[0], first)


@dataclass
class Tally:
    spans: dict[tuple[str, str, int, bool], Span] = field(default_factory=dict)
    superseded_rows: int = 0
    assumed_logs: int = 0
    problems: int = 0
    # The file of refused rows, if there are any.
    companion: Path | None = None

    @property
    def events(self) -> int:
        return sum(span.count for span in self.spans.values())

    def kinds(self) -> list[tuple[Kind, Span]]:
        return [(Kind(*key), span) for key, span in sorted(self.spans.items())]

    def _span(self, event: dict[str, Any]) -> Span:
        get = event.get
        minutes = get("minutes", 0)
        key = (event["type"], get("market", ""), minutes, get("verified", True))
        return self.spans.get(key) or self.spans.setdefault(key, Span(max(1, minutes // INTERVAL_MINUTES)))

    def add_all(self, rows: Alike) -> None:
        last, owner_field = None, rows.owner_field
        for pattern, event in zip(rows.patterns, rows.events, strict=True):
            if pattern is not last:
                last, span = pattern, self._span(event)
                page, bit = _bit(event["start"], span.step)
            span.count += 1
            span.owners[event[owner_field]][page] |= bit

    def add(self, event: dict[str, Any]) -> None:
        get, span = event.get, self._span(event)
        span.count += 1
        pages = span.owners[get("resource") or get("pnode") or get("zone", "")]
        if start := get("start") or get("effective"):
            page, bit = _bit(start, span.step)
            pages[page] |= bit
        if "assumed" in event:
            self.assumed_logs += event["assumed"]


@lru_cache(maxsize=4096)
def _bit(start: str, step: int) -> tuple[int, int]:
    page, bit = divmod(interval_of(datetime.fromisoformat(start)) // step, _BITS)
    return page, 1 << bit
