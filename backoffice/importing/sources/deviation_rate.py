"""A day's deviation rate, in $/MWh."""

from backoffice.importing.columns.classify import by_columns, has_product
from backoffice.importing.columns.source import Clues, Contents, Evidence, Source
from backoffice.importing.columns.vocabulary import DOLLARS


def _recognise(clues: Clues) -> Contents | None:
    return None if has_product(clues.header) else by_columns(clues, "deviation_rate")


SOURCE = Source("deviation_rate", _recognise, Evidence.FEW_COLUMNS, {"rate": [f"(deviation_)?rate{DOLLARS}"]})
