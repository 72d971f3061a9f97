"""A settled day's intervals as `interval_credit` records.

They are plain dicts in the shape of models.outputs.IntervalCredit: a fleet has too many to build a model for each.
"""

from decimal import Decimal
from typing import Any

import orjson

from models.calendar import interval_text
from models.money import decimal_text
from models.outputs import DailyCredit
from settlement.day import Day
from settlement.rounding import cents_from_hourly


def interval_credits(day: Day, statement: DailyCredit) -> list[dict[str, Any]]:
    """An open day has a record for each interval with a meter read; a closed day has one for every interval."""
    resource, day_text, status = statement.resource, statement.day.isoformat(), statement.status
    records = []
    for window in day.windows:
        meter, step1, step2 = window.meter, window.step1, window.step2
        if meter is None and status == "open":
            continue
        records.append(
            {
                "type": "interval_credit",
                "resource": resource,
                "start": interval_text(window.interval),
                "day": day_text,
                "status": status,
                "meter_mw": _text(meter),
                "da_mw": _text(window.da_mw),
                "basepoint_mw": window.basepoint and _text(window.basepoint.mw),
                "trld_mw": _text(window.trld),
                "tracked": window.tracked,
                "eligible": window.eligible,
                "reason": window.reason,
                "segment": window.segment,
                "log": window.status,
                "instruction": window.instruction,
                "rt_lmp": window.rt and _text(window.rt.price),
                "da_lmp": window.da and _text(window.da.price),
                "da_energy": _amount(window.da_energy),
                "balancing_energy": _amount(window.balancing_energy),
                "step1_cost": step1 and _amount(step1.cost),
                "step1_revenue": step1 and _amount(step1.revenue),
                "step2_cost": step2 and _amount(step2.cost),
                "step2_revenue": step2 and _amount(step2.revenue),
            }
        )
    return records


def as_lines(records: list[dict[str, Any]]) -> bytes:
    """JSON lines. One call to orjson for the list is far quicker than one for each record."""
    # A quotation mark inside a name is escaped, so this is found only between records.
    return orjson.dumps(records)[1:-1].replace(b'},{"type"', b'}\n{"type"') + b"\n" if records else b""


def _amount(per_hour: Decimal | None) -> str | None:
    if per_hour is None:
        return None
    return str(cents_from_hourly(per_hour)) if per_hour else "0.00"


def _text(number: Decimal | None) -> str | None:
    """As decimal_text, which most numbers do not need."""
    if not number:
        return None if number is None else "0"
    text = str(number)
    if "E" in text:
        return decimal_text(number)
    return text.rstrip("0").rstrip(".") if text[-1] == "0" and "." in text else text
