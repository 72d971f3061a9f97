"""A workbook to fill in: a sheet for each type of event, with an example day."""

import io
from datetime import date, datetime, time, timedelta
from decimal import Decimal

from backoffice.output.spreadsheets import Row, Tab, write_xlsx
from models.events import DECLARED

_DAY = date(2025, 6, 10)
_UNIT, _NODE = "EXAMPLE CT 1", "1001"
_HOURS = range(1, 25)
_AWARDED = range(15, 19)

_READ_ME = """\
Each sheet is one kind of fact. The rows are a made-up day: replace them with yours, or delete them.
To settle the workbook: trueup replay FILE.xlsx --out results --format xlsx
resource, offer, meter and lmp are always needed. A sheet with no rows does no harm.
A day's statement is an estimate until the day is listed in day_close, or you add --close-days.
With awards but no dispatch logs, empty the dispatch_log sheet and add --logs-from-awards.
Times are Eastern. Hours end at 1 to 24; in autumn the repeated hour is 2*, and in spring there is no 3.
For five-minute rows, rename Hour Ending to Interval Ending and write times from 00:05 to 24:00.
An offer's End is excluded. Add mw4, bid4 and so on for more points.
Prices can stay in PJM's own downloads: put them in one folder with this workbook, and replay the folder.
Technology: steam, cc, ct, nuclear, battery, wind, solar or hydro.
Kind of log: pjm_future, pjm_now, company, soak, pjm_release, company_release or trip.
Kind of instruction: reliability_reduction, reactive_reduction or reactive_increase.
Product: sync, nonsync or secondary. Market: da or rt.
An empty cell is a missing fact. Write 0 where you mean zero."""


def _at(hours: float) -> datetime:
    return datetime.combine(_DAY, time()) + timedelta(hours=hours)


def _tabs() -> list[Tab]:
    hourly = ["Unit Name", "Date", "Hour Ending"]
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
        Tab("Read me", ["How to use this workbook"], [[line] for line in _READ_ME.splitlines()]),
        Tab("resource", unit.split(","), [[_UNIT, _NODE, "ct", False, 20, 5, 10, 120]]),
        Tab(
            "offer",
            [*offer.split(","), *points],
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
        Tab("reserve_award", [*hourly, "Product", "Market", "MW"], [[_UNIT, _DAY, 16, "sync", "rt", 10]]),
        Tab(
            "reserve_price",
            ["Zone", "Date", "Hour Ending", "Product", "Market", "Price"],
            [["RTO", _DAY, 16, "sync", "rt", Decimal("4.50")]],
        ),
        Tab("instruction", ["Unit Name", "Instruction ID", "Kind", "Start", "End"], []),
        Tab("mitigation", hourly, []),
        Tab("deviation_rate", ["Day", "Rate ($/MWh)"], [[_DAY, Decimal("0.75")]]),
        Tab("day_close", ["Day"], [[_DAY]]),
    ]
    with_examples = {tab.name for tab in tabs}
    return tabs + [
        Tab(name, [*declared.key_fields, *declared.content_fields], [])
        for name, declared in DECLARED.items()
        if name not in with_examples
    ]


def template() -> bytes:
    content = io.BytesIO()
    write_xlsx(content, _tabs())
    return content.getvalue()
