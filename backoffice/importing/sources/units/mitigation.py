"""Mitigated hours. Many tables have a unit and an hour, so this one must be called what it is."""

from backoffice.importing.columns.classify import by_columns, has_product, hinted, unless_denied
from backoffice.importing.columns.source import Clues, Contents, Evidence, Source


def _recognise(clues: Clues) -> Contents | None:
    is_said = clues.asked == "mitigation" or hinted(clues.labels, ("mitigation",))
    contents = by_columns(clues, "mitigation") if is_said and not has_product(clues.header) else None
    return unless_denied(clues, contents, "(is_)?mitigat(ed|ion)(_flag)?")


SOURCE = Source("mitigation", _recognise, Evidence.PLAIN_COLUMNS, called="mitigat(ions?|ed)")
