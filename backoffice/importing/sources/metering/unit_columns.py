"""A row for each time, and a column of MW or MWh for each unit, headed by the unit's name."""

import re
from copy import deepcopy

from backoffice.importing.columns.classify import (
    has_product,
    hinted,
)
from backoffice.importing.columns.layouts import lay_out
from backoffice.importing.columns.source import Clues, Column, Contents, Evidence, Header, Layout, Source
from backoffice.importing.columns.values import NO_VALUE
from backoffice.importing.rows.partial_events import LIKE_A_DATE
from backoffice.importing.sources.metering.plain_mw import CALLED_MW, OF_MONEY, OF_MW, OTHER_MW, type_called
from backoffice.importing.sources.metering.telemetry import meter_or_telemetry

_BRACKETS = str.maketrans("\uff08\uff09\u3000\xa0", "()  ")
_WITH_UNIT = re.compile(r"(.+?)(?:[ _]+|[ _]*[(\[])([mk]wh?)[)\]]?", re.IGNORECASE)
_OF_A_MARKET = re.compile(r"(?<![a-z])(da|rt)(?![a-z])")
_NOT_A_UNIT = re.compile(r"(.*_)?(total|sum|average|[mk]varh?)(_.*)?|year|month|weekday|index|row|minutes|unnamed.*|")


def _recognise(clues: Clues) -> Contents | None:
    header, labels, asked = clues
    shared = lay_out(header, "meter", plain_mw=True)
    if set(shared.missing) != {"resource", "mw"} or has_product(header):
        return None
    # A title row or a row of values may have a word for a time too.
    start = shared.times["start"]
    if not start.has_clock or header.names[start.at].isdigit() or any(map(LIKE_A_DATE.match, header.headings)):
        return None
    if not any(map(str.isdigit, header.sample[start.at])):
        return None
    if any(OF_MONEY.search(name) or _OF_A_MARKET.search(name) for name in header.names):
        return None
    is_other = any(OF_MONEY.search(label) or OTHER_MW.search(label) for label in labels)
    called = type_called(labels) if any(map(CALLED_MW.search, labels)) and not is_other else None
    if not called and not is_other:
        called = hinted(labels, ("telemetry",))
    event_type = "meter" if (asked or called) == "telemetry" else asked or called
    if event_type not in OF_MW:
        return None
    taken = shared.positions() | {time.at for time in header.times}
    units = [at for at in range(len(header.names)) if at not in taken and _is_of_a_unit(header, at)]
    if len(units) < 2 or any("mw" in lay_out(header, each).columns for each in (*OF_MW, "telemetry")):
        return None
    without_unit = lay_out(header, event_type)
    if event_type == "meter":
        without_unit = meter_or_telemetry(clues, _layout(without_unit, header.headings[units[0]], units[0]))
    layouts = [_layout(without_unit, header.headings[at], at) for at in units]
    names = ", ".join(repr(layout.constants["resource"]) for layout in layouts)
    return Contents({"": layouts}, notes=[f"is read as {layouts[0].type} events, with a column for each unit: {names}"])


def _is_of_a_unit(header: Header, at: int) -> bool:
    """One figure is enough, so that a column with `OFF` in most rows gives bad rows, and is not left out."""
    cells = [header.sample[at], *(row[at] for row in header.first_rows if at < len(row))]
    is_figure = cells[0] in NO_VALUE or any(cell and not cell[0].isalpha() for cell in cells)
    return is_figure and not _NOT_A_UNIT.fullmatch(header.names[at])


def _layout(without_unit: Layout, heading: str, at: int) -> Layout:
    layout = deepcopy(without_unit)
    found = _WITH_UNIT.fullmatch(heading.translate(_BRACKETS))
    layout.constants["resource"] = heading[: found.end(1)] if found else heading
    layout.columns["mw"], layout.missing = Column(at, found[2].lower() if found else ""), []
    return layout


SOURCE = Source("unit_columns", _recognise, Evidence.FEW_COLUMNS)
