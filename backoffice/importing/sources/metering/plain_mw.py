"""A column named just MW, or a column for each hour. Meter reads, telemetry, basepoints and awards can look so."""

import re

from backoffice.importing.columns.classify import (
    by_columns,
    has_product,
    hinted,
)
from backoffice.importing.columns.layouts import lay_out
from backoffice.importing.columns.source import Clues, Contents, Evidence, Source, source_of
from backoffice.importing.columns.vocabulary import PLAIN_MW
from backoffice.importing.sources.metering.telemetry import meter_or_telemetry, notes_on

OF_MW = ("meter", "basepoint", "da_award")
# A table of plain MW that is called one of these holds no meter reads, basepoints or energy awards.
OTHER_MW = re.compile(r"(?<![a-z])(offers?|bids?|forecasts?|reserves?|regulation|outages?|derates?)(?![a-z])")
# Where prices have the same shape, a table must be called what it is, and `da` is not enough.
CALLED_MW = re.compile(r"(?<![a-z])(meter(s|ed)?|generation|basepoints?|awards?)(?![a-z])")
OF_MONEY = re.compile(r"(?<![a-z])(lmps?|prices?|usd|costs?|rates?)(?![a-z])")
_OF_ANOTHER_MARKET = re.compile(r"((reg|regulation|performance|perf)_score|.*capability_price|rmccp|balancing_ratio).*")
_MARKS = {
    "basepoint": {"desired_mw", "pricing_run_mw", "pricing_run_reserve_mw"},
    "da_award": {"self_scheduled", "committed_at", "schedule", "start_state", "already_online"},
}


def named_mw(clues: Clues, event_type: str) -> Contents | None:
    layout = lay_out(clues.header, event_type)
    if layout.missing or clues.header.hours or has_product(clues.header):
        return None
    # Regulation is cleared and awarded too.
    is_unsaid = event_type == "da_award" and "da" not in clues.header.names[layout.columns["mw"].at].split("_")
    if is_unsaid and not clues.asked and (_is_of_another_market(clues) or hinted(clues.labels, ("regulation_award",))):
        return None
    layout = meter_or_telemetry(clues, layout) if event_type == "meter" else layout
    return Contents({"": [layout]}, notes=notes_on(clues, layout))


def beside_energy(clues: Clues, event_type: str) -> Contents | None:
    """Regulation or assessments, with any meter reads, telemetry, basepoints or energy awards in the same rows."""
    if not (contents := by_columns(clues, event_type)):
        return None
    own = contents.all[0]
    # The table's plain MW are what the table is called.
    if _is_called_energy(clues) and not lay_out(clues.header, "meter", plain_mw=True).missing:
        is_plain = "mw" in own.columns and re.fullmatch(PLAIN_MW, clues.header.names[own.columns["mw"].at])
        if is_plain or lay_out(clues.header, "meter").missing:
            return None
    for name in (*OF_MW, "telemetry"):
        for layout in found.all if (found := source_of(name).recognise(clues)) else ():
            at = layout.columns["mw"].at
            # An assessment's actual MW include reserves.
            is_actual = event_type == "performance_assessment" and clues.header.names[at].startswith("actual")
            if not (at in own.positions() or is_actual or layout.doubts):
                contents.layouts[""].append(layout)
    return contents


def _is_called_energy(clues: Clues) -> bool:
    choices = ("meter", "basepoint", "regulation_award", "performance_assessment")
    return (hinted(clues.labels, choices) or clues.asked) in choices[:2]


def _is_of_another_market(clues: Clues) -> bool:
    """A table of regulation or of assessments that lacks a column must not fall to be read as energy."""
    return any(map(_OF_ANOTHER_MARKET.fullmatch, clues.header.names))


def plain_mw(clues: Clues) -> Contents | None:
    header, labels, asked = clues
    layouts = {each: lay_out(header, each, plain_mw=True) for each in OF_MW}
    if layouts["meter"].missing or has_product(header):
        return None
    if asked is None and _is_of_another_market(clues) and not _is_called_energy(clues):
        return None
    layouts["meter"] = meter_or_telemetry(clues, layouts["meter"])
    offer = lay_out(header, "offer").columns
    if asked is None and any(name.startswith(("no_load", "startup")) for name in offer):
        return None
    if asked is None and not hinted(labels, ("meter", "basepoint")) and any(map(OTHER_MW.search, labels)):
        return None
    # Nothing in a column for each hour says that it is of MW.
    if asked is None and header.hours and any(map(OF_MONEY.search, labels)) and not any(map(CALLED_MW.search, labels)):
        return None
    if "market" in header.names and asked is None:
        is_signal = type_called(labels) == "basepoint" or _MARKS["basepoint"] & set(layouts["basepoint"].columns)
        awards, reads = [layouts["da_award"]], [layouts["basepoint" if is_signal else "meter"]]
        return Contents({"da": awards, "rt": reads}, header.names.index("market"))
    marked = (each for each, own in _MARKS.items() if own & {*layouts[each].columns, *layouts[each].times})
    if event_type := next(marked, None) or (asked if asked in OF_MW else type_called(labels)):
        return Contents({"": [layouts[event_type]]}, notes=notes_on(clues, layouts[event_type]))
    if layouts["meter"].type == "telemetry":
        return Contents({"": [layouts["meter"]]})
    note = (
        "nothing says what its MW are, so they are read as meter reads; "
        "if not, add --type telemetry, da_award or basepoint"
    )
    return Contents({"": [layouts["meter"]]}, notes=[note])


def type_called(labels: list[str]) -> str | None:
    for label in labels:
        said = [each for each in OF_MW if hinted([label], (each,))]
        # `da_generation` is an award.
        if said == ["meter", "da_award"] and "meter" not in label:
            return "da_award"
        if said:
            return said[0] if len(said) == 1 else None
    return None


SOURCE = Source("plain_mw", plain_mw, Evidence.PLAIN_COLUMNS)
