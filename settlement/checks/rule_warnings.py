"""The warnings that the rules recorded as they went. Their words are in rules/reasons.py."""

from collections.abc import Iterator
from typing import NamedTuple

from models.calendar import eastern_text
from models.eastern import eastern_span, intervals_between
from models.outputs import Severity
from settlement.checks.objection import Objection
from settlement.day import Day
from settlement.rules.reasons import WORDINGS, Words


class Advice(NamedTuple):
    severity: Severity
    event_type: str
    text: str


_REVIEW = Advice("note", "offer", "PJM may review such an offer. It changes no amount here.")
_EARLIER_DAY = "Add the meter reads of the day before."

ADVICE = {
    "inherited_gap": Advice("warning", "dispatch_log", "Its TRLD or its start-up may change. Mend that day first."),
    "stray_run": Advice("warning", "dispatch_log", "One may have a mistyped date, or a release may be missing."),
    "assumed_logs": Advice("warning", "dispatch_log", "PJM's own logs may differ. Add them before billing."),
    "cancelled_start": Advice("warning", "dispatch_log", "If the unit did start, mend the times of the two logs."),
    "end_log_ignored": Advice(
        "warning", "dispatch_log", "The log that started the run may be missing or later. Add it, or void this one."
    ),
    "award_without_log": Advice("warning", "da_award", "Add the unit's logs, or use --logs-from-awards."),
    "no_basepoint": Advice("warning", "basepoint", "TRLD may start too low. Add that interval's basepoint."),
    "ramp_up_offer_missing": Advice("warning", "offer", "Add an offer that covers that time."),
    "ramp_up_read_missing": Advice("warning", "meter", _EARLIER_DAY),
    "soak_read_missing": Advice("warning", "meter", _EARLIER_DAY),
    "mitigation_not_applied": Advice("warning", "mitigation", "Add the cost schedule for that hour."),
    "price_above_committed": _REVIEW,
    "price_above_hour_before": _REVIEW,
    "cost_above_basis": _REVIEW,
}

_IN_EASTERN = Words(time=eastern_text)


def check(day: Day) -> Iterator[Objection]:
    for note in day.notes:
        span = intervals_between(note.start, note.end)
        figures = {**note.figures, "start": note.start, "span": eastern_span(span)}
        # A log that waited over midnight has its time on the day before.
        start = min(max(span.start, day.first), day.end - 1)
        today = range(start, max(span.stop, start + 1))
        severity, event_type, advice = ADVICE[note.code]
        saw, rule = _IN_EASTERN.of(note.code, figures), WORDINGS[note.code].rule
        yield Objection(note.code, severity, today, event_type, saw, advice, note.figures, rule)
