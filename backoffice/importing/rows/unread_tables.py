"""O1. The units and days of a table that is refused whole, though it is plainly of awards, logs, offers or the like."""

import re
from contextlib import suppress
from datetime import date

from backoffice.importing.columns.classify import labels_of
from backoffice.importing.columns.layouts import lay_out
from backoffice.importing.columns.mapping import Mapping
from backoffice.importing.columns.source import Header
from backoffice.importing.columns.values import reader_for
from backoffice.importing.rows.partial_events import LIKE_A_DATE, date_in
from backoffice.importing.rows.row_reader import Event
from backoffice.tabular.grids import Grid
from backoffice.tabular.header import Table, candidate_tables

# For each type, what its file or sheet may be called, and fields that no other table would have a column for.
# Lost meter reads and prices show as gaps.
_SIGNS = {
    "reserve_award": ("reserve_awards?", {"loc_per_hour"}),
    "da_award": ("awards?", {"mw", "self_scheduled"}),
    "offer": ("offers?|bids?", {"points"}),
    "dispatch_log": ("dispatch_logs?|^logs?", {"log_id"}),
    "instruction": ("instructions?", {"instruction_id"}),
    "basepoint": ("basepoints?", {"mw"}),
    "mitigation": ("mitigations?", set[str]()),
}


def lost_events(grid: Grid, mapping: Mapping, day_first: bool | None) -> list[Event]:
    mapping = mapping.of(grid.file, grid.sheet)
    for table in candidate_tables(grid):
        headings, added = mapping.headings(table.headings)
        header = Header(headings, [""] * len(table.headings) + added)
        unit = lay_out(header, "meter").columns.get("resource")
        if unit and (event_type := _type_of(header, labels_of(grid.file, grid.sheet, table.title))):
            spans = _spans(table, header, unit.at, added, day_first)
            read = reader_for(event_type, "resource", "", ".", mapping.names)
            time = "effective" if event_type == "dispatch_log" else "start"
            events = []
            for name, first, last in spans:
                with suppress(ValueError):
                    events.append({"type": event_type, "resource": read(name), time: str(first), "end": str(last)})
            if events:
                return events
    return []


def _type_of(header: Header, labels: list[str]) -> str | None:
    for event_type, (called, fields) in _SIGNS.items():
        layout = lay_out(header, event_type)
        columns = {name for name, column in layout.columns.items() if header.names[column.at] != "id"}
        columns |= {"points"} if layout.curve else set()
        if fields & columns or any(re.search(rf"(?<![a-z])({called})(?![a-z])", label) for label in labels):
            return event_type
    return None


def _spans(
    table: Table, header: Header, unit_at: int, added: list[str], day_first: bool | None
) -> list[tuple[str, date, date]]:
    """Each unit with the first and last date of a row. When a row was submitted is not what it is for."""
    others = {unit_at} | {time.at for time in header.times if time.role in ("submitted_at", "committed_at", "created")}
    width, unit = len(table.headings), ""
    rows = set()
    for _, written in table.rows():
        cells = (written + [""] * width)[:width] + added
        unit = cells[unit_at] or unit
        dates = (LIKE_A_DATE.match(cell[:100]) for at, cell in enumerate(cells) if at not in others)
        rows.add((unit, tuple(found[0] for found in dates if found)))
    if day_first is None:
        day_first = any(date_in(text, True) and not date_in(text, False) for _, texts in rows for text in texts)
    read = [(unit, [day for text in texts if (day := date_in(text, day_first))]) for unit, texts in rows]
    return sorted({(unit, min(days), max(days)) for unit, days in read if days})
