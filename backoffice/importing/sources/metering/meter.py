"""Meter reads, in MW, MWh, kW or kWh, under a heading that says what they are."""

from backoffice.importing.columns.source import Source
from backoffice.importing.columns.vocabulary import POWER
from backoffice.importing.sources.metering.plain_mw import named_mw

SOURCE = Source(
    "meter",
    lambda clues: named_mw(clues, "meter"),
    columns={
        "mw": [
            f"((rt|actual|net|metered|revenue)_)*(generation|gen|output|meter|metered|meter_read(ing)?){POWER}",
            r"(rt|actual|net)(_energy)?_(?P<unit>[mk]wh?)",
        ]
    },
    called="meter(s|ed)?|generation|actuals?",
    shares_rows=True,
    checked_by_cell=True,
)
