"""A workbook to fill in: a sheet for each type of event, with an example day."""

import io
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal

from backoffice.importing.columns.layouts import lay_out
from backoffice.importing.columns.source import Header, Layout
from backoffice.importing.columns.values import choices_in
from backoffice.output.spreadsheets import Row, Tab, write_xlsx
from models.events import DECLARED
from models.fields import Unit

_DAY = date(2025, 6, 10)
_UNIT, _NODE = "EXAMPLE CT 1", "1001"
_HOURS = range(1, 25)
_AWARDED = range(15, 19)
_CAPITALS = {"da", "rt", "mw", "id"}

_READ_ME = """\
Each sheet is one kind of fact. The rows are a made-up day: replace them with yours, or delete them.
To settle the workbook: trueup replay FILE.xlsx --out results --format xlsx
resource, offer, meter and lmp are always needed. A sheet with no rows does no harm.
A day's statement is an estimate until the day is listed in day_close, or you add --close-days.
Once a month is billed, list it in period_close as 2025-06. A book then bills its corrections in a later month.
With awards but no dispatch logs, empty the dispatch_log sheet and add --logs-from-awards.
Times are Eastern. Hours end at 1 to 24; in autumn the repeated hour is 2*, and in spring there is no 3.
For five-minute rows, rename Hour Ending to Interval Ending and write times from 00:05 to 24:00. Minutes may stay empty.
Telemetry is the plant's own five-minute MW. It shapes hourly meter reads, and stands in for them on an open day.
A Score or a Balancing Ratio is from 0 to 1: write 0.85 or 85%. East and West are added to Rate, by a unit's Region.
An offer's End is excluded. Add mw4, bid4 and so on for more points.
Prices can stay in PJM's own downloads: put them in one folder with this workbook, and replay the folder.
Give an offer one Startup Cost, or else all of Hot, Intermediate and Cold Start Cost.
Start State, in da_award and dispatch_log, says which of the three a start is paid. If it is empty, the start is hot.
Set Already Online where a unit was running before your records begin, so that no start is paid.
A column with fixed choices has a drop-down list. A column that the example leaves empty is optional.
To correct a row that was already sent, give it a higher Revision; to withdraw it, also set Void.
To accept a finding that trueup check lists, put its id in the waiver sheet, with the reason.
An empty cell is a missing fact. Write 0 where you mean zero."""


def _at(hours: float) -> datetime:
    return datetime.combine(_DAY, time()) + timedelta(hours=hours)


def _tabs() -> list[Tab]:
    hourly = ["Unit Name", "Date", "Hour Ending"]
    five_minute = ["Unit Name", "Date", "Interval Ending"]
    output = dict.fromkeys(_AWARDED, 100)
    prices: list[Row] = [
        [
            _NODE,
            _DAY,
            hour,
            Decimal("42.00" if hour in output else "24.00"),
            Decimal("45.50" if hour in output else "23.25"),
        ]
        for hour in _HOURS
    ]
    unit = "Unit Name,Pnode ID,Technology,Soak,Ramp Rate (MW/min),Notification Minutes,Startup Minutes,Min Run Minutes"
    offer = "Unit Name,Schedule,Start,End,Submitted At,Eco Min,Eco Max,No Load Cost,Startup Cost,Sloped"
    points = [f"{name}{number}" for number in (1, 2, 3) for name in ("mw", "bid")]
    tabs = [
        Tab("resource", unit.split(","), [[_UNIT, _NODE, "ct", False, 20, 5, 10, 120]]),
        Tab(
            "offer",
            [*offer.split(","), *points, "Hot Start Cost", "Intermediate Start Cost", "Cold Start Cost"],
            [[_UNIT, "price", _at(0), _at(24), _at(-14), 60, 120, 600, 2500, False, 60, 35, 100, 40, 120, 55]],
        ),
        Tab("da_award", [*hourly, "DA MW", "Self Scheduled"], [[_UNIT, _DAY, hour, 100, False] for hour in _AWARDED]),
        Tab(
            "dispatch_log",
            ["Unit Name", "Log ID", "Kind", "Effective", "Created"],
            [[_UNIT, "L1", "pjm_future", _at(14), _at(13)], [_UNIT, "L2", "pjm_release", _at(18), _at(18)]],
        ),
        Tab("basepoint", [*hourly, "Basepoint MW"], [[_UNIT, _DAY, hour, 100] for hour in _AWARDED]),
        Tab("meter", [*hourly, "RT Generation (MWh)"], [[_UNIT, _DAY, hour, output.get(hour, 0)] for hour in _HOURS]),
        Tab("lmp", ["Pnode ID", "Date", "Hour Ending", "DA LMP", "RT LMP"], prices),
        Tab(
            "reserve_award",
            [*hourly, "Product", "Market", "MW", "Offer Price", "LOC Per Hour"],
            [[_UNIT, _DAY, 16, "sync", "rt", 10, 0, 0]],
        ),
        Tab(
            "reserve_price",
            ["Zone", "Date", "Hour Ending", "Product", "Market", "Price"],
            [["RTO", _DAY, 16, "sync", "rt", Decimal("4.50")]],
        ),
        Tab("telemetry", [*five_minute, "Telemetry MW"], []),
        Tab("regulation_award", [*hourly, "Regulation MW", "Score", "Capability Price"], []),
        Tab("performance_assessment", [*five_minute, "Committed MW", "Balancing Ratio", "Rate ($/MWh)"], []),
        Tab("instruction", ["Unit Name", "Instruction ID", "Kind", "Start", "End"], []),
        Tab("mitigation", hourly, []),
        Tab("deviation_rate", ["Day", "Rate ($/MWh)", "East", "West"], [[_DAY, Decimal("0.75"), 0, 0]]),
        Tab("day_close", ["Day"], [[_DAY]]),
        Tab("period_close", ["Month"], []),
        Tab("waiver", ["Unit Name", "Finding ID", "Reason", "Waived By"], []),
    ]
    with_examples = {tab.name for tab in tabs}
    return tabs + [
        Tab(name, list(map(_heading, DECLARED[name].key_fields)), []) for name in DECLARED if name not in with_examples
    ]


def _heading(field: str) -> str:
    return " ".join(word.upper() if word in _CAPITALS else word.title() for word in field.split("_"))


def _layouts(tab: Tab) -> list[Layout]:
    """How the importer will read the sheet. That of prices has a layout for each market."""
    header = Header(list(tab.columns), ["1" if column == "Hour Ending" else "" for column in tab.columns])
    markets = ("da", "rt") if tab.name == "lmp" else ("",)
    return [lay_out(header, tab.name, market, plain_mw=True) for market in markets]


def _with_every_field(tab: Tab) -> Tab:
    declared = DECLARED[tab.name]
    for field in (*declared.key_fields, *declared.content_fields, "revision", "void"):
        for heading in (field, f"da_{field}", f"rt_{field}"):
            if not all(_has(layout, field) for layout in _layouts(tab)):
                wider = tab._replace(columns=[*tab.columns, _heading(heading)])
                if any(_has(layout, field) for layout in _layouts(wider)):
                    tab = wider
    return tab


def _has(layout: Layout, field: str) -> bool:
    return field in (*layout.columns, *layout.times, *layout.constants) or (field == "points" and bool(layout.curve))


def _drop_downs(tab: Tab) -> Iterator[tuple[str, Sequence[str]]]:
    declared = DECLARED[tab.name]
    for field, column in _layouts(tab)[0].columns.items():
        if declared.units.get(field) is Unit.FLAG:
            yield tab.columns[column.at], ("TRUE", "FALSE")
        elif field == "minutes":
            yield tab.columns[column.at], ("5", "60")
        elif (about := declared.whole.model_fields.get(field)) and (choices := choices_in(about.annotation)):
            yield tab.columns[column.at], choices


def template() -> bytes:
    content = io.BytesIO()
    read_me = Tab("Read me", ["How to use this workbook"], [[line] for line in _READ_ME.splitlines()])
    tabs = list(map(_with_every_field, _tabs()))
    choices = {(tab.name, column): listed for tab in tabs for column, listed in _drop_downs(tab)}
    write_xlsx(content, [read_me, *tabs], choices=choices)
    return content.getvalue()
