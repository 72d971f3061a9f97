"""Energy offers: a curve of MW and $/MWh, a no-load cost in $/h, and start-up costs in $."""

from backoffice.importing.columns.classify import by_columns
from backoffice.importing.columns.source import Source
from backoffice.importing.columns.vocabulary import COST, DOLLARS, POWER

SOURCE = Source(
    "offer",
    lambda clues: by_columns(clues, "offer"),
    columns={
        "points": ["points|(offer_)?curve"],
        "sloped": ["sloped?|use_(bid_|offer_)?slope|bid_slope(_flag)?"],
        "no_load": [f"no_load{COST}{DOLLARS}"],
        "startup": [f"(startup{COST}|start_(cost|price|fee)){DOLLARS}"],
        **{
            f"startup.{state}": [f"(({names})_start(up)?{COST}|start(up)?{COST}_({names})){DOLLARS}"]
            for state, names in (("hot", "hot"), ("intermediate", "inter(mediate)?|warm"), ("cold", "cold"))
        },
        "eco_min": [f"eco_?min{POWER}"],
        "eco_max": [f"eco_?max{POWER}"],
    },
)
