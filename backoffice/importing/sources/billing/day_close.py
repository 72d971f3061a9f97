"""Closed days. Many tables have a day, so this one must have nothing else, or be called what it is."""

from backoffice.importing.columns.classify import by_columns, has_product, hinted, unless_denied
from backoffice.importing.columns.source import Clues, Contents, Evidence, Source


def _recognise(clues: Clues) -> Contents | None:
    if has_product(clues.header) or not (contents := by_columns(clues, "day_close")):
        return None
    is_alone = len(contents.all[0].positions()) == sum(map(bool, clues.header.names))
    is_said = clues.asked == "day_close" or hinted(clues.labels, ("day_close",))
    return unless_denied(clues, contents, "(is_)?(closed?|final)(_flag)?") if is_alone or is_said else None


SOURCE = Source("day_close", _recognise, Evidence.FEW_COLUMNS, called="closed?|closes")
