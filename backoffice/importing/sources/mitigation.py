"""Mitigated hours. Many tables have a unit and an hour, so this one must be called what it is."""

from backoffice.importing.columns.classify import by_columns, has_product, hinted
from backoffice.importing.columns.source import Clues, Contents, Evidence, Source


def _recognise(clues: Clues) -> Contents | None:
    is_said = clues.asked == "mitigation" or hinted(clues.labels, ("mitigation",))
    return by_columns(clues, "mitigation") if is_said and not has_product(clues.header) else None


SOURCE = Source("mitigation", _recognise, Evidence.PLAIN_COLUMNS, called="mitigat(ions?|ed)")
