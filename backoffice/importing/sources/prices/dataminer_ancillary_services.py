"""Data Miner's `ancillary_services` and `da_ancillary_services`: the rows whose `unit` is `Price`, in $/MWh."""

import re
from dataclasses import replace

from backoffice.importing.columns.classify import five_minute_rows
from backoffice.importing.columns.source import Clues, Column, Contents, Evidence, Source
from backoffice.importing.columns.vocabulary import words
from backoffice.importing.sources.prices.dataminer_reserve_results import feed_prices
from models.fields import shown

_ZONES = {"rto": "RTO", "pjm_rto": "RTO", "mad": "MAD", "mid_atlantic_dominion": "MAD"}
_PRODUCTS = {
    "sync": "sync",
    "nonsync": "nonsync",
    "primary": "nonsync",
    "secondary": "secondary",
    "thirty_minutes": "secondary",
    "30_minute": "secondary",
}
_NOTE = "primary reserve is taken as non-synchronized, and thirty-minute reserve as secondary"


def _recognise(clues: Clues) -> Contents | None:
    if not {"ancillary_service", "unit", "value"} <= set(clues.header.names):
        return None
    header = clues.header.renamed({"value": "price"})
    if not (prices := feed_prices(clues, header, "ancillary_services")):
        return None
    # The five-minute feed's name begins with the hourly one's.
    called = " ".join(clues.labels)
    if "ancillary_services" in called and "five" not in called and not five_minute_rows(header, prices):
        prices.constants["minutes"] = 60
    service, unit = header.names.index("ancillary_service"), header.names.index("unit")
    if "row_is_current" in header.names:
        prices.columns["current"] = Column(header.names.index("row_is_current"))

    def passes_over(cells: list[str]) -> str | None:
        if re.search("regulation|mileage", words(cells[service])):
            return "its regulation rows are passed over"
        if cells[unit] and words(cells[unit]) not in ("price", "usd_mwh"):
            return f"its rows whose unit is {shown(cells[unit])} are passed over"
        return None

    layouts = {
        f"{place}_{said}_reserve": [replace(prices, constants=prices.constants | {"zone": zone, "product": product})]
        for place, zone in _ZONES.items()
        for said, product in _PRODUCTS.items()
    }
    return Contents(layouts, service, [_NOTE], header, passes_over, consulted=(unit,))


SOURCE = Source("ancillary_services", _recognise, Evidence.FEED)
