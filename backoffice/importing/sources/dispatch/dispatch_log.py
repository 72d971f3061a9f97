"""Dispatch logs: a unit, a kind and the time when it takes effect."""

from contextlib import suppress

from backoffice.importing.columns.classify import by_columns
from backoffice.importing.columns.layouts import lay_out
from backoffice.importing.columns.source import Clues, Contents, Source
from backoffice.importing.columns.values import reader_for
from backoffice.importing.sources.metering.plain_mw import OF_MW

_LOOSE_KINDS = ("type", "reason", "event", "event_type", "action")


def _recognise(clues: Clues) -> Contents | None:
    is_said = "log_id" in clues.header.names or clues.asked == "dispatch_log"
    if not is_said and by_columns(clues, "instruction"):
        return None
    return unless_of_mw(clues, by_columns(clues, "dispatch_log"))


def unless_of_mw(clues: Clues, logs: Contents | None) -> Contents | None:
    """A table of MW may have a `Type` or a `Reason` column too."""
    header = clues.header
    if not logs or header.names[at := logs.all[0].columns["kind"].at] not in _LOOSE_KINDS:
        return logs
    with suppress(ValueError):
        reader_for(logs.all[0].type, "kind", "", ".", {})(header.sample[at])
        return logs
    return logs if all(lay_out(header, each, plain_mw=True).missing for each in OF_MW) else None


SOURCE = Source("dispatch_log", _recognise, columns={"log_id": ["log_?(id|number)", "id"]})
