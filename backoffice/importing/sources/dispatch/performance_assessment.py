"""Capacity Performance assessments: committed and excused MW, a balancing ratio, and a rate in $/MWh."""

from backoffice.importing.columns.source import Clues, Contents, Evidence, Source
from backoffice.importing.columns.vocabulary import DOLLARS, PERCENT, POWER
from backoffice.importing.sources.metering.plain_mw import beside_energy


def _recognise(clues: Clues) -> Contents | None:
    if contents := beside_energy(clues, "performance_assessment"):
        at = contents.all[0].columns["rate"].at
        if clues.header.names[at].endswith("_mw"):
            contents.all[0].doubts.append(
                f"the column {clues.header.headings[at]!r} must be in $/MWh, which is 12 times a rate for five "
                "minutes; convert its figures if need be, and then its heading"
            )
    return contents


SOURCE = Source(
    "performance_assessment",
    _recognise,
    # A balancing ratio leaves no doubt. An `Actual MW` beside it includes reserves, so is no meter read.
    Evidence.FEED,
    columns={
        "committed_mw": [f"((cp|capacity)_)?(committed|commitment)(_(ucap|capacity))?{POWER}", f"ucap{POWER}"],
        "balancing_ratio": [f"balancing_ratio{PERCENT}"],
        "rate": [f"(non_?performance_)?((charge|penalty)_)?rate{DOLLARS}"],
        "excused_mw": [f"excused{POWER}"],
    },
    called="assessments?|pai|capacity_performance",
)
