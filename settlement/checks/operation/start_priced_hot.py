"""A start that is priced hot, as it is by default, though the unit had long been off and other starts cost more."""

from collections.abc import Iterator

from models.calendar import PER_HOUR, eastern_text, start_of
from models.money import cents, decimal_text
from settlement.checks.objection import Objection, carried_on_end
from settlement.curves import OfferCurve
from settlement.day import Day

_LONG_HOURS = 12
_LONG = _LONG_HOURS * PER_HOUR
# The unit may be online this long before its start counts.
_WARMING = 3 * PER_HOUR


def check(day: Day) -> Iterator[Objection]:
    for interval, event_type, offer in _hot_starts(day):
        hot, intermediate, cold = (offer.startup(state) for state in ("hot", "intermediate", "cold"))
        recent = range(interval, max(interval - _WARMING, day.first) - 1, -1)
        if hot < max(intermediate, cold) and any(_offline_before(day, each) == _LONG for each in recent):
            yield Objection(
                "start_priced_hot",
                "note",
                range(interval, interval + 1),
                event_type,
                f"the start at {eastern_text(start_of(interval))} is priced hot, at ${cents(hot):,}, though the unit "
                f"had been off for {_LONG_HOURS} hours or more",
                f"A start is hot unless its {'award' if event_type == 'da_award' else 'log'} has a start_state. Set "
                f"that if it was intermediate (${cents(intermediate):,}) or cold (${cents(cold):,}).",
                [decimal_text(cost) for cost in (hot, intermediate, cold)],
            )
    day.counts["offline"] = _offline_before(day, day.end)


def _hot_starts(day: Day) -> Iterator[tuple[int, str, OfferCurve]]:
    """Each start once: by its log, or else by its block of awards."""
    logged = set()
    for segment in day.segments:
        if segment.startup and segment.run.first.start_state == "hot" and segment.run.t0 >= day.first:
            window = day.at(segment.startup.priced.priced_at)
            logged.add(window.interval)
            if window.final:
                yield segment.run.t0, "dispatch_log", window.final
    for block in day.blocks:
        offer = block.windows[0].committed
        if offer and block.has_startup and block.award.start_state == "hot" and logged.isdisjoint(block.intervals):
            yield block.intervals.start, "da_award", offer


def _offline_before(day: Day, interval: int) -> int:
    """Intervals on end, counted no further than matters, so that a correction does not restate every later day."""
    count = 0
    for window in reversed(day.between(interval - _LONG, interval)):
        if not window.offline:
            return count
        count += 1
    return min(count + carried_on_end(day, "offline"), _LONG)
