"""An offer whose MW or dollars are far beyond any unit's: kW for MW, or cents for dollars."""

from collections.abc import Iterator
from decimal import Decimal

from models.eastern import eastern_span
from models.money import cents
from settlement.checks.objection import Objection, mw_text, offered_span, size_of
from settlement.curves import OfferCurve
from settlement.day import Day

_MOST_MW = 2500
# Dollars a MWh: the most that an offer may set PJM's price at.
_MOST_PRICE = 2000
# Dollars for each MW of the unit's size.
_MOST_STARTUP = 1500
_MOST_NO_LOAD = 300

_CENTS = "It may be in cents, or have its decimal point in the wrong place. Mend the offer."


def check(day: Day) -> Iterator[Objection]:
    size = size_of(day)
    offers_by_fault: dict[tuple[str, str], list[OfferCurve]] = {}
    for offer in day.facts.offers:
        for fault in _faults(offer, size):
            offers_by_fault.setdefault(fault, []).append(offer)
    for (what, advice), offers in offers_by_fault.items():
        span = offered_span(day, offers)
        yield Objection("implausible_offer", "warning", span, "offer", f"{what} {eastern_span(span)}", advice, what)


def _faults(offer: OfferCurve, size: Decimal) -> Iterator[tuple[str, str]]:
    if (mw := max(offer.eco_max, offer.mws[-1])) > _MOST_MW:
        yield f"the offer goes up to {mw_text(mw)}", "No one unit is so large, so these may be kW. Mend the offer."
    if abs(price := max(offer.prices, key=abs)) > _MOST_PRICE:
        yield f"the offer has a price of ${cents(price):,} a MWh", _CENTS
    startup = max(offer.startup(state) for state in ("hot", "intermediate", "cold"))
    for name, cost, most in (("start-up", startup, _MOST_STARTUP), ("no-load", offer.no_load, _MOST_NO_LOAD)):
        if size and cost > most * size:
            yield f"a unit of {mw_text(size)} offers a {name} cost of ${cents(cost):,}", _CENTS
        elif cost < 0:
            yield f"the offer has a {name} cost below zero, ${cents(cost):,},", "Give a cost as a positive amount."
