"""N2. Regulation, in each interval with an award that scores at least 0.25.

regulation = MW x score x (capability_price + mileage_ratio x performance_price) / 12
regulation_opportunity = max(0, (MW x offer_price + loc_per_hour) / 12 - that), which offsets the make-whole
"""

from decimal import Decimal
from typing import NamedTuple

from models.events import RegulationAward
from models.money import ZERO, from_hourly
from settlement.credits.declaration import Column, Credit, Line
from settlement.day import Day
from settlement.rules.ancillary import regulation_provided


class Regulated(NamedTuple):
    """Amounts are dollars an hour."""

    award: RegulationAward
    earned: Decimal
    cost: Decimal
    opportunity: Decimal


def settle(day: Day) -> dict[str, Decimal]:
    found = []
    for window in day.windows if day.facts.has(RegulationAward) else ():
        if (award := window.regulation) and regulation_provided(window):
            earned = award.mw * award.score * (award.capability_price + award.mileage_ratio * award.performance_price)
            cost = award.mw * award.offer_price + award.loc_per_hour
            figures = Regulated(award, earned, cost, max(ZERO, cost - earned))
            window.other_offsets += figures.opportunity
            found.append((window, figures))
    if not found:
        return {}
    day.workings["regulation"] = found
    return {
        "regulation": from_hourly(sum((each.earned for _, each in found), ZERO)),
        "regulation_opportunity": from_hourly(sum((each.opportunity for _, each in found), ZERO)),
    }


_ITEM = {"2340": "Regulation and frequency response service"}

CREDIT = Credit(
    title="Regulation",
    rule="N2",
    mark="reported",
    formula="An award that scores at least 0.25 earns its MW x its score x (the capability price + the mileage ratio x "
    "the performance price). The opportunity credit pays what that leaves of its cost",
    lines=(
        Line("regulation", "Regulation", _ITEM, confirmed=True),
        Line("regulation_opportunity", "Regulation opportunity", _ITEM, confirmed=True),
    ),
    settle=settle,
    columns=(
        Column("MW", "award.mw", "mean"),
        Column("score", "award.score", "mean"),
        Column(
            "earned",
            "earned",
            arithmetic="{award.mw} MW x {award.score} x ({award.capability_price} + {award.mileage_ratio} x "
            "{award.performance_price})",
        ),
        Column("cost", "cost", arithmetic="{award.mw} MW x {award.offer_price} + {award.loc_per_hour}"),
        Column("opportunity", "opportunity", arithmetic="{cost} cost - {earned} earned, if positive"),
    ),
)
