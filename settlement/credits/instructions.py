"""K2 to K4. Credits for a unit that PJM held away from its economic output, for reliability or reactive support.

With D for LMP-desired and M for the meter, each interval earns max(0, (D - M) x LMP - (area(D) - area(M))) / 12, on
whichever candidate offer (K4) pays least. The credits offset the make-whole.
"""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple, get_args

from models.calendar import day_ahead_close
from models.events import Schedule
from models.money import ZERO
from settlement.carry import ENERGY_LOGS
from settlement.credits.declaration import BALANCING_OPERATING_RESERVE, Column, Credit, Line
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
    found: dict[str, list[tuple[Window, Instructed]]] = {}
    for line, window, instructed in instruction_credits(day):
        found.setdefault(line, []).append((window, instructed))
        window.other_offsets += instructed.credit
    day.workings.update(found)
    return {line: cents_from_hourly(sum((each.credit for _, each in rows), ZERO)) for line, rows in found.items()}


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
            if window.regulation and window.instruction != "reactive_increase":
                # N2. Regulation already pays for the room that it needs.
                desired = min(desired, day.final_offer(window).eco_max - window.regulation.mw)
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


CREDIT = Credit(
    title="Instructions",
    rule="K2",
    mark="ours",
    formula="PJM held the unit away from LMP-desired. It is paid the revenue that it lost, less the cost that it "
    "avoided. Both are negative where it was held above",
    lines=(
        Line("reliability_loc", "Reliability lost opportunity", BALANCING_OPERATING_RESERVE),
        Line("reactive_credit", "Reactive credit", {"2378": "Reactive services"}, confirmed=True),
    ),
    settle=settle,
    columns=(
        Column("meter MW", "window.meter", "mean"),
        Column("desired MW", "desired_mw", "mean"),
        Column("offer", "offer", "offer"),
        Column("lost revenue", "lost_revenue"),
        Column("avoided cost", "avoided_cost"),
        Column(
            "credit",
            "credit",
            arithmetic="{lost_revenue} lost revenue - {avoided_cost} avoided cost, from the meter to {desired_mw} MW, "
            "if positive",
        ),
    ),
)
