"""Reserve clearing prices in $/MWh, by zone and product."""

from backoffice.importing.columns.classify import by_columns
from backoffice.importing.columns.source import Clues, Contents, Source
from backoffice.importing.columns.vocabulary import DOLLARS


def _recognise(clues: Clues) -> Contents | None:
    # Beside a unit's MW, a price may be its offer.
    if clues.asked != "reserve_price" and by_columns(clues, "reserve_award") and "price" in clues.header.names:
        return None
    return by_columns(clues, "reserve_price")


SOURCE = Source(
    "reserve_price",
    _recognise,
    columns={
        "zone": ["(reserve_)?zone|locale"],
        "price": [f"MARKET:((market_)?clearing_price|price|mcp){DOLLARS}"],
    },
    value_field="price",
)
