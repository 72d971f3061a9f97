"""The plant's own five-minute output, in MW, MWh, kW or kWh. It looks like meter reads, and must not pass for them."""

import re
from dataclasses import replace
from typing import Any

from backoffice.importing.columns.classify import five_minute_rows, has_product
from backoffice.importing.columns.layouts import lay_out
from backoffice.importing.columns.source import Clues, Contents, Header, Layout, Source
from backoffice.importing.columns.vocabulary import COMMON, POWER, words

_CALLED = "telemetry|telemetered|telem"
# Some plants fetch their meter's reads through these, so only in a column's heading do they mean telemetry.
_SYSTEMS = "scada|ems|historian"
_OF_A_SYSTEM = re.compile(rf"(?<![a-z])({_SYSTEMS})(?![a-z])")
_OF_TELEMETRY = re.compile(rf"(?<![a-z])({_CALLED})(?![a-z])")
_OF_A_METER = re.compile(r"(?<![a-z])(meter(s|ed|ing)?|revenue)(?![a-z])")
_OUTPUT = "rt|actual|net|avg|average|generation|gen|output|energy|value"
_EITHER = (
    "could hold meter reads or telemetry; call the file and its MW column by the same one of the two, "
    "or give `type` under [values] in a mapping file"
)
_HOURLY = (
    "holds telemetry by the hour, and telemetry must be five-minute; "
    'if these are meter reads, give `type = "meter"` under [values] in a mapping file'
)


def _recognise(clues: Clues) -> Contents | None:
    layout = lay_out(clues.header, "telemetry")
    if layout.missing or layout.hours or has_product(clues.header):
        return None
    return None if _is_for_comparison(clues, layout) else Contents({"": [_five_minute(layout)]})


def _is_for_comparison(clues: Clues, layout: Layout) -> bool:
    """The column must not keep the MW beside it from being read."""
    header = clues.header
    if any(not lay_out(header, each).missing for each in ("meter", "basepoint", "da_award")):
        # A column called just SCADA may be a flag.
        at = layout.columns["mw"].at
        is_flag = _OF_A_SYSTEM.fullmatch(header.names[at]) and header.sample[at].isalpha()
        return bool(is_flag) or _is_hourly(layout) or _has_hourly_rows(header, layout)
    is_said = "telemetry" in _called(clues.labels) | {clues.asked}
    return not is_said and not lay_out(header, "meter", plain_mw=True).missing


def _has_hourly_rows(header: Header, layout: Layout) -> bool:
    if "minutes" in layout.columns:
        return header.sample[layout.columns["minutes"].at] == "60"
    at = layout.times["start"].at
    starts = {cell for cells in header.first_rows for cell in cells[at : at + 1] if cell}
    return len(starts) > 1 and not five_minute_rows(header, layout)


def meter_or_telemetry(clues: Clues, reads: Layout) -> Layout:
    """For columns that fit meter reads: the layout of whichever the table says that they are."""
    header, _, asked = clues
    if not reads.hours and "mw" in lay_out(header, "telemetry").columns:
        return reads
    if asked == "meter":
        return reads
    said = _called(clues.labels) | {asked}
    if not reads.hours and _OF_A_METER.search(header.names[reads.columns["mw"].at]):
        said.add("meter")
    # A column such as Source may say it row by row.
    in_a_row = any(_OF_TELEMETRY.fullmatch(words(cell[:40])) for cells in header.first_rows for cell in cells)
    if {"meter", "telemetry"} <= said or (in_a_row and "telemetry" not in said):
        return replace(reads, doubts=[*reads.doubts, _EITHER])
    return _five_minute(replace(reads, type="telemetry")) if "telemetry" in said else reads


def notes_on(clues: Clues, reads: Layout) -> list[str]:
    """For a table that is read as meter reads, though its name or another column hints at telemetry."""
    may_be = any(map(_OF_A_SYSTEM.search, clues.labels)) or (
        any(map(_OF_TELEMETRY.search, clues.header.names))
        and "meter" not in _called(clues.labels)
        and "mw" not in lay_out(clues.header, "telemetry").columns
    )
    if reads.type != "meter" or clues.asked or _is_hourly(reads) or not may_be:
        return []
    return ["is read as meter reads, which are billed; if it is telemetry, put that word in its name or MW heading"]


def _called(labels: list[str]) -> set[str]:
    """A sheet's name outranks the file's name and the title."""
    for label in (*labels[:-2], " ".join(labels[-2:])):
        if said := {name for name, its in (("meter", _OF_A_METER), ("telemetry", _OF_TELEMETRY)) if its.search(label)}:
            return said
    return set()


def _is_hourly(layout: Layout) -> bool:
    return bool(layout.hours) or layout.times["start"].minutes == 60


def _five_minute(layout: Layout) -> Layout:
    return replace(layout, doubts=[*layout.doubts, _HOURLY]) if _is_hourly(layout) else layout


def _complete(event: dict[str, Any]) -> None:
    """Any other length stays, for the model to refuse."""
    if event.get("minutes") == 5:
        del event["minutes"]


SOURCE = Source(
    "telemetry",
    _recognise,
    columns={"mw": [f"(({_OUTPUT})_)*({_CALLED}|{_SYSTEMS})(_({_OUTPUT}))*{POWER}"], "minutes": COMMON["minutes"]},
    called=_CALLED,
    shares_rows=True,
    completer=lambda table, header, options: _complete,
)
