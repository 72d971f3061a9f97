"""N4. The Capacity Performance charge, for falling short in an interval with an assessment.

expected = committed_mw x balancing_ratio, and actual = max(0, meter) + the MW provided
capacity_performance_charge = -sum of max(0, expected - actual - excused_mw - held down) x rate / 12
held down = max(0, min(expected, eco max) - max(basepoint + the MW provided, actual)), or 0 on a marked-up offer
"""

from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

from models.events import PerformanceAssessment
from models.money import ZERO, from_hourly
from settlement.carry import ENERGY_LOGS
from settlement.credits.declaration import Column, Credit, Line
from settlement.day import Day, Reason, Window
from settlement.gaps import MissingFact
from settlement.rules.ancillary import provided_mw
from settlement.rules.offers import OfferBook

_LINE = "capacity_performance_charge"


class Assessed(NamedTuple):
    """In MW, and the rate in dollars a MWh."""

    expected: Decimal
    actual: Decimal
    excused: Decimal
    held_down: Decimal
    rate: Decimal

    @property
    def short(self) -> Decimal:
        return max(ZERO, self.expected - self.actual - self.excused - self.held_down)

    @property
    def credit(self) -> Decimal:
        return -self.short * self.rate


def settle(day: Day) -> dict[str, Decimal]:
    if not day.facts.has(PerformanceAssessment):
        return {}
    offers = OfferBook(day)
    found = day.workings[_LINE] = []
    for window, assessment in zip(day.windows, day.facts.of(PerformanceAssessment), strict=True):
        if assessment and window.meter is not None:
            provided = provided_mw(day, window)
            expected, actual = assessment.committed_mw * assessment.balancing_ratio, max(ZERO, window.meter) + provided
            figures = Assessed(expected, actual, assessment.excused_mw, ZERO, assessment.rate)
            with suppress(MissingFact):
                held_down = _held_down(day, offers, window, figures, provided) if figures.short else ZERO
                found.append((window, figures._replace(held_down=held_down)))
    return {_LINE: from_hourly(sum((each.credit for _, each in found), ZERO))}


def _held_down(day: Day, offers: OfferBook, window: Window, figures: Assessed, provided: Decimal) -> Decimal:
    """The MW that PJM's own dispatch kept the unit from giving."""
    if not (window.online and window.status in ENERGY_LOGS and window.basepoint):
        return ZERO
    offer = day.final_offer(window)
    mw = max(ZERO, min(figures.expected, offer.eco_max) - max(window.basepoint.mw + provided, figures.actual))
    at_cost = offers.as_of(window.interval, "cost", None)
    if mw and offer.schedule == "price" and at_cost and offer.cost(offer.eco_max) > at_cost.cost(offer.eco_max):
        day.remarks[_LINE] = Reason("held_down_on_markup")
        return ZERO
    return mw


CREDIT = Credit(
    title="Capacity Performance",
    rule="N4",
    mark="recalled",
    formula="In an assessed interval the unit is charged the rate for each MWh expected that it did not give, and that "
    "was neither excused nor held down by PJM's dispatch. Reserves and regulation count as given",
    lines=(Line(_LINE, "Capacity Performance charge", {"1667": "Non-performance"}),),
    settle=settle,
    columns=(
        Column("expected MW", "expected", "mean"),
        Column("actual MW", "actual", "mean"),
        Column("excused MW", "excused", "mean"),
        Column("held down MW", "held_down", "mean"),
        Column(
            "charge",
            "credit",
            arithmetic="-({expected} expected - {actual} actual - {excused} excused - {held_down} held down, if "
            "positive) MW x {rate}",
        ),
    ),
)
