"""PJM's dispatch signals, in MW, MWh, kW or kWh, under a heading that says what they are."""

from backoffice.importing.columns.source import Source
from backoffice.importing.columns.vocabulary import POWER
from backoffice.importing.sources.metering.plain_mw import named_mw

SOURCE = Source(
    "basepoint",
    lambda clues: named_mw(clues, "basepoint"),
    columns={
        "mw": [f"((rt_)?(sced_|dispatch_)?basepoint|(rt_|sced_)?dispatch(_signal)?){POWER}"],
        "desired_mw": [f"(rt_)?desired{POWER}"],
        "pricing_run_mw": [f"pricing_run{POWER}"],
        "pricing_run_reserve_mw": [f"pricing_run_reserve{POWER}"],
    },
    called="basepoints?|sced|dispatch",
    shares_rows=True,
    checked_by_cell=True,
)
