"""Day-ahead energy awards, in MW, MWh, kW or kWh, under a heading that says what they are."""

from backoffice.importing.columns.source import Source
from backoffice.importing.columns.vocabulary import POWER
from backoffice.importing.sources.metering.plain_mw import named_mw

SOURCE = Source(
    "da_award",
    lambda clues: named_mw(clues, "da_award"),
    columns={
        "mw": [f"(da(_(award(ed)?|cleared|scheduled?))?|award(ed)?|cleared)(_(energy|gen|generation))?{POWER}"],
        "self_scheduled": ["self_sched(uled?)?|must_run"],
    },
    called="awards?|da|cleared",
    shares_rows=True,
)
