"""An offer that was submitted after all the hours that it prices."""

from collections.abc import Iterator

from models.calendar import eastern_text, utc_text
from models.eastern import eastern_span
from settlement.checks.objection import Objection, offered_span
from settlement.day import Day


def check(day: Day) -> Iterator[Objection]:
    if late := [offer for offer in day.facts.offers if offer.submitted_at >= offer.event.end]:
        span = offered_span(day, late)
        times = sorted({offer.submitted_at for offer in late})
        yield Objection(
            "late_offer",
            "warning",
            span,
            "offer",
            f"an offer that holds {eastern_span(span)} was submitted after its end, at {eastern_text(times[-1])}",
            "The time may be that of a download. It decides which version is committed and which is final, so void "
            "the offer, and send it with the time at which PJM had it.",
            list(map(utc_text, times)),
        )
