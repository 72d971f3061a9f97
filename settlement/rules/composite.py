"""I4. A fast-start unit's composite offer: its whole cost as one price. It is shown, and no line depends on it.

composite = price at eco max + no-load / eco max + start-up / (eco max x minimum run hours)
"""

from decimal import Decimal
from typing import NamedTuple

from models.events import Resource, StartState
from settlement.curves import OfferCurve


class Composite(NamedTuple):
    """Dollars a MWh, at eco max."""

    energy: Decimal
    no_load: Decimal
    startup: Decimal

    @property
    def price(self) -> Decimal:
        return self.energy + self.no_load + self.startup


def composite_offer(unit: Resource, offer: OfferCurve, state: StartState) -> Composite | None:
    """None where there are no MW or no minutes to spread a cost over."""
    mw, startup = offer.eco_max, offer.startup(state)
    if mw <= 0 or (startup and not unit.min_run_minutes):
        return None
    return Composite(offer.price(mw), offer.no_load / mw, startup and startup * 60 / (mw * unit.min_run_minutes))
