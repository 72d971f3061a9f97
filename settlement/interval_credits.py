"""A settled day's intervals as `interval_credit` records.

They are written straight as JSON, in the shape of models.outputs.IntervalCredit: a fleet has too many to build a model
for each.
"""

from decimal import Decimal, localcontext
from functools import lru_cache
from typing import Any

import orjson

from models.calendar import interval_text, intervals_of
from models.money import ARITHMETIC, CENT, TWELVE, decimal_text, round_half_up
from models.outputs import DailyCredit
from settlement.day import Day

_DECISIONS = ("tracked", "eligible", "reason", "segment", "log", "instruction")
_NO_STEP1 = '"step1_cost":null,"step1_revenue":null'
_NO_STEP2 = '"step2_cost":null,"step2_revenue":null'


def interval_credits(day: Day, statement: DailyCredit) -> list[dict[str, Any]]:
    return list(map(orjson.loads, interval_lines(day, statement)))


def as_lines(records: list[dict[str, Any]]) -> bytes:
    """JSON lines. One call to orjson for the list is far quicker than one for each record."""
    # A quotation mark inside a name is escaped, so this is found only between records.
    return orjson.dumps(records)[1:-1].replace(b'},{"type"', b'}\n{"type"') + b"\n" if records else b""


def interval_lines(day: Day, statement: DailyCredit) -> list[str]:
    """An open day has a line for each interval with a meter read; a closed day has one for every interval.

    Each has its line end. What is as it was in the interval before is not formatted again.
    """
    head = f'{{"type":"interval_credit","resource":{orjson.dumps(statement.resource).decode()},"start":"'
    of_day = f'","day":"{statement.day}","status":"{statement.status}","meter_mw":'
    is_open, estimated, lines = statement.status == "open", day.facts.estimated, []
    da: object = ()
    award: object = ()
    basepoint: object = ()
    with localcontext(ARITHMETIC):
        for start, window in zip(_starts(day.facts.day), day.windows, strict=True):
            meter, rt = window.meter, window.rt
            if meter is None and is_open:
                continue
            if window.da is not da or window.award is not award:
                da, award = window.da, window.award
                da_mw, da_lmp = _number(window.da_mw), _number(da.price if da else None)
                day_ahead = f'"da_lmp":{da_lmp},"da_energy":{_amount(window.da_energy)}'
            if window.basepoint is not basepoint:
                basepoint = window.basepoint
                basepoint_mw = _number(basepoint.mw if basepoint else None)
            meter_mw = _number(meter)
            decisions = _decisions(
                window.tracked, window.eligible, window.reason, window.segment, window.status, window.instruction
            )
            step1, step2, end = _NO_STEP1, _NO_STEP2, "true" if estimated and window.interval in estimated else "false"
            if step := window.step1:
                step1 = f'"step1_cost":{_amount(step.cost)},"step1_revenue":{_amount(step.revenue)}'
            if step := window.step2:
                step2 = f'"step2_cost":{_amount(step.cost)},"step2_revenue":{_amount(step.revenue)}'
            lines.append(
                f'{head}{start}{of_day}{meter_mw},"da_mw":{da_mw},"basepoint_mw":{basepoint_mw},'
                f'"trld_mw":{meter_mw if window.trld is meter else _number(window.trld)},{decisions},'
                f'"rt_lmp":{_number(rt.price) if rt else "null"},{day_ahead},'
                f'"balancing_energy":{_amount(window.balancing_energy)},{step1},{step2},"estimated":{end}}}\n'
            )
    return lines


@lru_cache(maxsize=64)
def _starts(day: int) -> list[str]:
    return list(map(interval_text, intervals_of(day)))


@lru_cache(maxsize=1024)
def _decisions(*values: object) -> str:
    return orjson.dumps(dict(zip(_DECISIONS, values, strict=True)))[1:-1].decode()


def _amount(per_hour: Decimal | None) -> str:
    """As from_hourly, in JSON and written in line: this runs a million times for a large fleet's day."""
    if not per_hour:
        return "null" if per_hour is None else '"0.00"'
    amount = round_half_up(per_hour / TWELVE, CENT)
    return f'"{amount!s}"' if amount else '"0.00"'


def _number(number: Decimal | None) -> str:
    """As decimal_text, which most numbers do not need, in JSON."""
    if not number:
        return "null" if number is None else '"0"'
    text = str(number)
    if "E" in text:
        text = decimal_text(number)
    elif text[-1] == "0" and "." in text:
        text = text.rstrip("0").rstrip(".")
    return f'"{text}"'
