"""Regulation awards: MW, a performance score, clearing prices in $/MWh, and an opportunity cost in $/h."""

from backoffice.importing.columns.source import Clues, Contents, Evidence, Source
from backoffice.importing.columns.values import NO_VALUE
from backoffice.importing.columns.vocabulary import DOLLARS, PERCENT, PLAIN_MW, POWER
from backoffice.importing.sources.metering.plain_mw import beside_energy

_REG = "((reg|regulation)_)?"
_NO_MILEAGE = "has a performance price with no mileage ratio, so the ratio is taken as 1"


def _recognise(clues: Clues) -> Contents | None:
    if contents := beside_energy(clues, "regulation_award"):
        price, ratio = map(contents.all[0].columns.get, ("performance_price", "mileage_ratio"))

        def warns_of(cells: list[str]) -> str | None:
            is_paid = price and cells[price.at].strip("0.,$")
            return _NO_MILEAGE if is_paid and (ratio is None or cells[ratio.at] in NO_VALUE) else None

        contents.warns_of = warns_of
    return contents


SOURCE = Source(
    "regulation_award",
    _recognise,
    # A score and a capability price leave no doubt, though the MW and the price may fit other types.
    Evidence.FEED,
    columns={
        "mw": [
            f"((assigned|cleared|awarded)_)?(reg|regulation)(_(award(ed)?|cleared|assigned|assignment))?{POWER}",
            f"(award(ed)?|cleared|assigned){POWER}",
            PLAIN_MW,
        ],
        "score": [f"{_REG}((performance|perf)_)?score{PERCENT}"],
        "capability_price": [f"({_REG}capability(_clearing)?_price|rmccp|reg_ccp){DOLLARS}"],
        "performance_price": [f"({_REG}(performance|mileage)(_clearing)?_price|rmpcp|reg_pcp){DOLLARS}"],
        "mileage_ratio": [f"mileage_ratio{PERCENT}"],
        "offer_price": [f"{_REG}offer_price{DOLLARS}"],
        "loc_per_hour": [f"{_REG}(loc|(lost_)?opportunity_cost){DOLLARS}"],
    },
    called="reg|regulation",
)
