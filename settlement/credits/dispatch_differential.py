"""K1. Lost opportunity where fast-start pricing sets a price for more MW than the unit was dispatched to.

With R the pricing run's MW, B the basepoint and M the meter, on the final offer, each interval earns
max(0, (R x LMP - area(R)) - (max(B x LMP, M x LMP) - min(area(B), area(M)))) / 12
"""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from models.money import ZERO
from settlement.carry import PJM_LOGS
from settlement.credits.declaration import BALANCING_OPERATING_RESERVE, Column, Credit, Line
from settlement.day import Day, Reason, Window
from settlement.gaps import MissingFact
from settlement.rounding import cents_from_hourly


class Differential(NamedTuple):
    """Margins over the area under the final offer, in dollars an hour."""

    pricing_run: Decimal
    dispatch_run: Decimal
    actual: Decimal

    @property
    def credit(self) -> Decimal:
        return max(ZERO, self.pricing_run - self.dispatch_run)

    @property
    def timing_shortfall(self) -> Decimal:
        """How far the real margin, with the credit, falls short of the pricing run's."""
        return max(ZERO, self.pricing_run - self.actual - self.credit)


def settle(day: Day) -> dict[str, Decimal]:
    line = "dispatch_differential_loc"
    found = day.workings[line] = list(differentials(day))
    if short := [shortfall for _, each in found if (shortfall := each.timing_shortfall)]:
        total = sum(short, ZERO)
        figures = {"rate": total / len(short), "count": len(short), "amount": cents_from_hourly(total)}
        day.remarks[line] = Reason("timing_shortfall", figures)
    return {line: cents_from_hourly(sum((each.credit for _, each in found), ZERO))}


def differentials(day: Day) -> Iterator[tuple[Window, Differential]]:
    for window in day.windows:
        basepoint, meter = window.basepoint, window.meter
        if basepoint is None or basepoint.pricing_run_mw is None:
            continue
        if meter is None or meter <= 0 or window.status not in PJM_LOGS:
            continue
        try:
            offer, lmp = day.final_offer(window), day.rt_lmp(window).price
        except MissingFact:
            continue
        priced_mw = basepoint.pricing_run_mw + basepoint.pricing_run_reserve_mw
        pricing_run = priced_mw * lmp - offer.area(priced_mw)
        dispatch_run = max(basepoint.mw * lmp, meter * lmp) - min(offer.area(basepoint.mw), offer.area(meter))
        yield window, Differential(pricing_run, dispatch_run, meter * lmp - offer.area(meter))


CREDIT = Credit(
    title="Dispatch differential lost opportunity",
    rule="K1",
    mark="PJM",
    formula="The credit is the pricing run's margin less the dispatch run's. Margins are before no-load",
    lines=(
        Line(
            "dispatch_differential_loc",
            "Dispatch differential lost opportunity",
            BALANCING_OPERATING_RESERVE,
            confirmed=True,
        ),
    ),
    settle=settle,
    columns=(
        Column("pricing run", "pricing_run"),
        Column("dispatch run", "dispatch_run"),
        Column(
            "credit",
            "credit",
            arithmetic="{pricing_run} pricing run margin - {dispatch_run} dispatch run margin, if positive",
        ),
        Column("real margin", "actual"),
        Column(
            "timing shortfall",
            "timing_shortfall",
            arithmetic="{pricing_run} - {actual} real margin - {credit} credit, if positive; it is not paid",
        ),
    ),
)
