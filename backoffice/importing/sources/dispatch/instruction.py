"""PJM's instructions that hold a unit off its economic output, each with a start and an end."""

from backoffice.importing.columns.classify import by_columns
from backoffice.importing.columns.source import Clues, Contents, Source
from backoffice.importing.sources.dispatch.dispatch_log import unless_of_mw


def _recognise(clues: Clues) -> Contents | None:
    if "log_id" in clues.header.names or clues.asked == "dispatch_log":
        return None
    return unless_of_mw(clues, by_columns(clues, "instruction"))


SOURCE = Source("instruction", _recognise, columns={"instruction_id": ["instruction_?(id|number)", "id"]})
