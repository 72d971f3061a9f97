"""Credits for a unit that PJM held below or above its economic output, for reliability or reactive support."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple, get_args

from models.calendar import day_ahead_close
from models.events import Schedule
from models.money import ZERO
from settlement.carry import ENERGY_LOGS
from settlement.curves import OfferCurve
from settlement.day import Day, Window
from settlement.gaps import MissingFact
from settlement.rounding import cents_from_hourly
from settlement.rules.offers import OfferBook


class Instructed(NamedTuple):
    """An instructed interval. Amounts are dollars an hour, and for an increase both parts are negative."""

    desired_mw: Decimal
    lost_revenue: Decimal
    avoided_cost: Decimal
    offer: OfferCurve

    @property
    def credit(self) -> Decimal:
        return max(ZERO, self.lost_revenue - self.avoided_cost)


def settle(day: Day) -> dict[str, Decimal]:
    totals: defaultdict[str, Decimal] = defaultdict(Decimal)
    for line, window, instructed in instruction_credits(day):
        totals[line] += instructed.credit
        window.other_offsets += instructed.credit
    return {line: cents_from_hourly(total) for line, total in totals.items()}


def instruction_credits(day: Day) -> Iterator[tuple[str, Window, Instructed]]:
    """The line and the amounts, for each instructed interval."""
    if not day.facts.instructions:
        return
    offers = OfferBook(day)
    for window in day.windows:
        meter = window.meter
        if not window.instruction or meter is None or meter <= 0 or window.status not in ENERGY_LOGS:
            continue
        try:
            desired = day.lmp_desired(window, day.final_offer(window))
            lmp = day.rt_lmp(window).price
            candidates = _candidates(day, offers, window)
        except MissingFact:
            continue
        if not (meter > desired if window.instruction == "reactive_increase" else meter < desired):
            continue
        # The highest area for a reduction and the lowest for an increase are one choice: the sign turns over.
        avoided = {offer: offer.area(desired) - offer.area(meter) for offer in candidates}
        offer = max(avoided, key=avoided.__getitem__)
        line = "reliability_loc" if window.instruction == "reliability_reduction" else "reactive_credit"
        yield line, window, Instructed(desired, (desired - meter) * lmp, avoided[offer], offer)


def _candidates(day: Day, offers: OfferBook, window: Window) -> list[OfferCurve]:
    if window.status != "company":
        return [day.committed_offer(window), day.final_offer(window)]
    close = window.award.committed_at if window.award else day_ahead_close(day.facts.day)
    versions = (offers.as_of(window.interval, each, moment) for each in get_args(Schedule) for moment in (close, None))
    return [offer for offer in versions if offer]
