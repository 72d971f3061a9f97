"""N4. The reserves and regulation that a unit provides.

provided = its real-time reserve awards that are not ineligible + its regulation award, if that scores at least 0.25
"""

from collections.abc import Container
from decimal import Decimal

from models.money import ZERO
from settlement.day import Day, Window

_PASSING_SCORE = Decimal("0.25")


def regulation_provided(window: Window) -> Decimal:
    award = window.regulation
    return award.mw if award and award.score >= _PASSING_SCORE else ZERO


def provided_mw(day: Day, window: Window, products: Container[str] = ("sync", "nonsync", "secondary")) -> Decimal:
    total = regulation_provided(window)
    for (product, market), awards in day.facts.reserve_awards.items():
        award = awards[window.interval - day.first]
        if award and market == "rt" and product in products and not award.ineligible:
            total += award.mw
    return total
