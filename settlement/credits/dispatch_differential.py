"""Lost opportunity where fast-start pricing sets a price for more MW than the unit was dispatched to."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from models.money import ZERO
from settlement.carry import PJM_LOGS
from settlement.day import Day, Window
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
    return {"dispatch_differential_loc": cents_from_hourly(sum((each.credit for _, each in differentials(day)), ZERO))}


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
