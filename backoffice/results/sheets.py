"""A results folder as tables for a spreadsheet, with Eastern times and PJM's hour-ending labels."""

from collections.abc import Callable, Iterator
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache
from operator import itemgetter
from pathlib import Path
from typing import Any

from backoffice.output.spreadsheets import Cell, Row, Tab
from backoffice.results import records as tables
from backoffice.results.wording import cautions, obstacles
from models.calendar import EASTERN, INTERVAL_MINUTES
from models.eastern import hours_ending, intervals_between
from models.outputs import DailyCredit

TABLES = tuple(tables.TABLES)

_MW = ("meter_mw", "da_mw", "basepoint_mw", "trld_mw")
_FACTS = ("tracked", "eligible", "reason", "segment", "log", "instruction")
_MONEY = "rt_lmp da_lmp da_energy balancing_energy step1_cost step1_revenue step2_cost step2_revenue"
_mw_of, _facts_of, _money_of = itemgetter(*_MW), itemgetter(*_FACTS), itemgetter(*_MONEY.split())
_FINDING_COLUMNS = (
    *("resource", "day", "status", "severity", "code", "finding", "text", "waived", "waived_by", "waived_reason"),
    *("hour_ending", "start_ept", "end_ept", "start_utc", "end_utc"),
)


def tabs(path_of: Callable[[str], Path]) -> list[Tab]:
    """`path_of` gives the file with the records of `daily`, `intervals`, `postings` or `rejected`."""

    def records(name: str) -> Iterator[dict[str, Any]]:
        table = tables.TABLES[name]
        with path_of(Path(table.file).stem).open("rb") as file:
            yield from table.records(file)

    lines = tables.line_names(records("daily"))
    mwh = ["deviation_mwh", "offer_deviation_mwh"]
    times = ["hour_ending", "interval_ending", "start_ept", "start_utc"]
    return [
        Tab(
            "daily",
            ["resource", "day", "status", *lines, "total", *mwh, "rules", "missing", "warnings", "held", "waived"],
            (_daily(each, lines, mwh) for each in records("daily")),
        ),
        Tab(
            "segments",
            [
                "resource",
                "day",
                "status",
                "segment",
                "start_ept",
                "end_ept",
                "step1",
                "step2",
                "credit",
                "start_utc",
                "end_utc",
            ],
            map(_segment, records("segments")),
        ),
        Tab(
            "intervals",
            ["resource", "day", *times, "status", *_MW, *_FACTS, *_MONEY.split(), "estimated"],
            map(_interval, records("intervals")),
        ),
        Tab(
            "postings",
            ["resource", "day", "line", "amount", "kind", "posting_id", "billing_month"],
            map(_posting, records("postings")),
        ),
        Tab("rejected", ["source", "row", "reason", "original"], map(_rejected, records("rejected"))),
        Tab("findings", _FINDING_COLUMNS, map(_finding, records("findings"))),
    ]


@lru_cache(maxsize=4096)
def _number(text: str | None) -> Decimal | None:
    return None if text is None else Decimal(text)


def _unit_and_day(record: dict[str, Any]) -> list[Cell]:
    return [record["resource"], date.fromisoformat(record["day"])]


def _eastern(text: str) -> datetime:
    return datetime.fromisoformat(text).astimezone(EASTERN)


def _daily(statement: dict[str, Any], lines: list[str], mwh: list[str]) -> Row:
    amounts = [*tables.line_amounts(statement, lines).values(), *(statement[name] for name in ("total", *mwh))]
    read = DailyCredit.model_validate(statement)
    waived = [each.text for each in read.findings if each.waived]
    warnings = [each.text for each in cautions(read) if each.text not in waived]
    notes: Row = [
        "; ".join(each.text for each in obstacles(read)),
        "; ".join(warnings),
        bool(read.holds),
        "; ".join(waived),
    ]
    return [*_unit_and_day(statement), statement["status"], *map(_number, amounts), statement["rules"], *notes]


def _segment(segment: dict[str, Any]) -> Row:
    span = segment["start"], segment["end"]
    amounts = (_number(segment[name]) for name in ("step1", "step2", "credit"))
    return [*_unit_and_day(segment), segment["status"], segment["number"], *map(_eastern, span), *amounts, *span]


@lru_cache(maxsize=16384)
def _times(start: str) -> tuple[Cell, ...]:
    """The second 1 a.m. hour of autumn is `02*`, and spring has no `03`."""
    local = _eastern(start)
    star = "*" if local.fold else ""
    hours, minutes = divmod(local.hour * 60 + local.minute + INTERVAL_MINUTES, 60)
    return f"{local.hour + 1:02}{star}", f"{hours:02}:{minutes:02}{star}", local, start


def _interval(record: dict[str, Any]) -> Row:
    return [
        *_unit_and_day(record),
        *_times(record["start"]),
        record["status"],
        *map(_number, _mw_of(record)),
        *_facts_of(record),
        *map(_number, _money_of(record)),
        record.get("estimated", False),  # format 1 has no telemetry
    ]


def _finding(each: dict[str, Any]) -> Row:
    start, end = _eastern(each["start"]), _eastern(each["end"])
    span = intervals_between(start, end)
    fields = ("status", "severity", "code", "id", "text", "waived", "waived_by", "waived_reason")
    times = hours_ending(span.start, max(span.start, span.stop - 1)), start, end, each["start"], each["end"]
    return [*_unit_and_day(each), *(each[name] for name in fields), *times]


def _posting(each: dict[str, Any]) -> Row:
    rest = each["kind"], each["posting_id"], each.get("billing_month")
    return [*_unit_and_day(each), each["line"], Decimal(each["amount"]), *rest]


def _rejected(each: dict[str, Any]) -> Row:
    source = each["file"] or f"{each['topic']}, partition {each['partition']}, offset {each['offset']}"
    return [source, each["line"], each["reason"], each["original"][:32_000]]
