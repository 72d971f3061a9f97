"""A day's deviation rate, and what each region adds to it, in $/MWh."""

from backoffice.importing.columns.classify import by_columns, has_product
from backoffice.importing.columns.source import Clues, Contents, Evidence, Source
from backoffice.importing.columns.vocabulary import DOLLARS, words

_BY_REGION = "has a row for each region; give a day one row, with columns Rate, East and West"


def _recognise(clues: Clues) -> Contents | None:
    header = clues.header
    if has_product(header) or "balancing_ratio" in header.names:
        return None
    if (contents := by_columns(clues, "deviation_rate")) and "region" in header.names:
        at = header.names.index("region")
        said = {words(cell) for cells in header.first_rows for cell in cells[at : at + 1] if cell}
        # A region's own rate is not the day's.
        if len(said) > 1 or any(side in each for each in said for side in ("east", "west")):
            contents.all[0].doubts.append(_BY_REGION)
    return contents


SOURCE = Source(
    "deviation_rate",
    _recognise,
    Evidence.FEW_COLUMNS,
    {
        "rate": [f"(rto_)?(deviation_)?rate{DOLLARS}"],
        **{side: [f"{side}(_region(al)?)?(_deviation)?(_rate|_adder)?{DOLLARS}"] for side in ("east", "west")},
    },
)
