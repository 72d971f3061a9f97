"""The facts that a day needed and did not have."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from models.calendar import interval_text


class MissingFact(Exception):
    """A rule cannot go on in this interval. The gap has been noted."""


class Gaps:
    def __init__(self) -> None:
        self.intervals: defaultdict[str, set[int]] = defaultdict(set)
        # The type of event that is missing, for a fact whose name says more than that.
        self.event_types: dict[str, str] = {}

    def __bool__(self) -> bool:
        return bool(self.intervals)

    def note(self, fact: str, interval: int, event_type: str | None = None) -> MissingFact:
        self.intervals[fact].add(interval)
        if event_type:
            self.event_types[fact] = event_type
        return MissingFact()

    def in_order(self) -> Iterator[tuple[str, range]]:
        """Each missing fact's name, with each unbroken span that lacks it."""
        return ((fact, span) for fact in sorted(self.intervals) for span in spans(self.intervals[fact]))

    def described(self) -> list[str]:
        return [f"{fact} {span_text(span)}" for fact, span in self.in_order()]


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
