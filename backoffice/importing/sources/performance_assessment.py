"""Capacity Performance assessments: committed and excused MW, a balancing ratio, and a rate in $/MWh."""

from backoffice.importing.columns.classify import by_columns
from backoffice.importing.columns.source import Evidence, Source
from backoffice.importing.columns.vocabulary import DOLLARS, PERCENT, POWER

SOURCE = Source(
    "performance_assessment",
    lambda clues: by_columns(clues, "performance_assessment"),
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
