"""Data Miner's `energy_market_offers`: an offer for each unit and hour. Its mean limits stand for the hour's."""

from backoffice.importing.columns.layouts import lay_out
from backoffice.importing.columns.source import Clues, Contents, Evidence, Source

_OURS = {
    "bid_datetime_beginning_utc": "Hour Beginning UTC",
    "bid_datetime_beginning_ept": "Hour Beginning EPT",
    "unit_code": "resource",
    "avg_ecomin": "eco_min",
    "avg_ecomax": "eco_max",
}


def _recognise(clues: Clues) -> Contents | None:
    if not any(name.startswith("bid_datetime_beginning") for name in clues.header.names):
        return None
    # PJM masks a unit's name, so a user may have added it.
    is_named = "resource" in lay_out(clues.header, "offer").columns
    header = clues.header.renamed(
        {theirs: ours for theirs, ours in _OURS.items() if ours != "resource" or not is_named}
    )
    layout = lay_out(header, "offer")
    return None if layout.missing else Contents({"": [layout]}, header=header)


SOURCE = Source("energy_market_offers", _recognise, Evidence.FEED)
