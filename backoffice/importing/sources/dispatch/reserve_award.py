"""Reserve awards: MW of a product, with an offer in $/MWh and an opportunity cost in $/h."""

from backoffice.importing.columns.classify import by_columns
from backoffice.importing.columns.source import Source
from backoffice.importing.columns.vocabulary import DOLLARS, PLAIN_MW, POWER

SOURCE = Source(
    "reserve_award",
    lambda clues: by_columns(clues, "reserve_award"),
    columns={
        "mw": [f"MARKET:(award(ed)?|cleared|assigned|reserve){POWER}", f"MARKET:{PLAIN_MW}"],
        "offer_price": [f"offer_price{DOLLARS}"],
        "loc_per_hour": [f"(loc|(lost_)?opportunity_cost){DOLLARS}"],
        "ineligible": ["ineligible(_reason)?"],
    },
)
