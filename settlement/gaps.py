"""The facts that a day needed and did not have."""

from collections import defaultdict
from collections.abc import Iterable

from models.calendar import interval_text


class MissingFact(Exception):
    """A rule cannot go on in this interval. The gap has been noted."""


class Gaps:
    def __init__(self) -> None:
        self.intervals: defaultdict[str, set[int]] = defaultdict(set)

    def __bool__(self) -> bool:
        return bool(self.intervals)

    def note(self, fact: str, interval: int) -> MissingFact:
        self.intervals[fact].add(interval)
        return MissingFact()

    def described(self) -> list[str]:
        return [f"{fact} {span_text(span)}" for fact in sorted(self.intervals) for span in spans(self.intervals[fact])]


def lmp_name(market: str, pnode: str) -> str:
    return f"lmp ({market}, pnode {pnode})"


def reserve_price_name(product: str, market: str, zone: str) -> str:
    return f"reserve_price ({product}, {market}, zone {zone})"


def spans(intervals: Iterable[int]) -> list[range]:
    """Unbroken stretches, in order."""
    found: list[range] = []
    for interval in sorted(intervals):
        if found and found[-1].stop == interval:
            found[-1] = range(found[-1].start, interval + 1)
        else:
            found.append(range(interval, interval + 1))
    return found


def span_text(span: range) -> str:
    return f"from {interval_text(span.start)} to {interval_text(span.stop)}"
