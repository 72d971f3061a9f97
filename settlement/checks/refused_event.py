"""O1. A line that was invalid, that might have changed this day, and that no valid event has replaced."""

from collections.abc import Iterator

from models.eastern import eastern_span
from settlement.checks.objection import Objection
from settlement.day import Day

_MEND = "The day is settled without it. Mend the row, or send the event again with at least the same revision."
_NO_KEY = (
    "The day is settled without it, and we cannot tell which fact it was, so no later event replaces it. Mend the "
    "row; if it has been published, send the right event and then waive this."
)


def check(day: Day) -> Iterator[Objection]:
    for refusal in day.facts.refusals:
        what = f"line that looks like type {refusal.event_type}" if refusal.guessed else f"{refusal.event_type} event"
        yield Objection(
            "refused_event",
            "warning" if refusal.guessed else "hold",
            refusal.intervals,
            refusal.event_type,
            f"refused {what}, {eastern_span(refusal.intervals)}: {refusal.reason}",
            _MEND if refusal.has_key else _NO_KEY,
            refusal.id,
            "O1",
            refusal.id,
        )
