"""A settled day's intervals as `interval_credit` records.

They are plain dicts in the shape of models.outputs.IntervalCredit: a fleet has too many to build a model for each.
"""

from decimal import Decimal, localcontext
from typing import Any

import orjson

from models.calendar import interval_text
from models.money import ARITHMETIC, CENT, TWELVE, decimal_text, round_half_up
from models.outputs import DailyCredit, IntervalCredit
from settlement.day import Day


def interval_credits(day: Day, statement: DailyCredit) -> list[dict[str, Any]]:
    """An open day has a record for each interval with a meter read; a closed day has one for every interval."""
    # An idle interval. Copying this and changing what differs is quicker than building each record whole.
    idle: dict[str, Any] = dict.fromkeys(IntervalCredit.model_fields)
    idle.update(type="interval_credit", resource=statement.resource, day=statement.day.isoformat())
    idle.update(status=statement.status, da_mw="0", tracked=False, eligible=False, estimated=False)
    idle.update(da_energy="0.00", balancing_energy="0.00")
    is_open, records = statement.status == "open", []
    da = award = basepoint = None
    estimated = day.facts.estimated
    with localcontext(ARITHMETIC):
        for window in day.windows:
            meter = window.meter
            if meter is None and is_open:
                continue
            # The day-ahead figures hold for an hour, so they are formatted only when they change.
            if window.da is not da or window.award is not award:
                da, award = window.da, window.award
                idle["da_lmp"] = da and _text(da.price)
                idle["da_mw"], idle["da_energy"] = _text(window.da_mw), _amount(window.da_energy)
            record = idle.copy()
            record["start"] = interval_text(window.interval)
            record["meter_mw"] = meter_text = _text(meter) if meter or meter is None else "0"
            record["trld_mw"] = meter_text if window.trld is meter else _text(window.trld)
            record["reason"], record["log"] = window.reason, window.status
            if (balancing := window.balancing_energy) or balancing is None:
                record["balancing_energy"] = _amount(balancing)
            if estimated and window.interval in estimated:
                record["estimated"] = True
            if window.rt:
                record["rt_lmp"] = _text(window.rt.price)
            if window.basepoint is not basepoint:
                basepoint = window.basepoint
                idle["basepoint_mw"] = record["basepoint_mw"] = basepoint and _text(basepoint.mw)
            if window.tracked or window.eligible or window.instruction:
                record["tracked"], record["instruction"] = window.tracked, window.instruction
                record["eligible"], record["segment"] = window.eligible, window.segment
            if step := window.step1:
                record["step1_cost"], record["step1_revenue"] = _amount(step.cost), _amount(step.revenue)
            if step := window.step2:
                record["step2_cost"], record["step2_revenue"] = _amount(step.cost), _amount(step.revenue)
            records.append(record)
    return records


def as_lines(records: list[dict[str, Any]]) -> bytes:
    """JSON lines. One call to orjson for the list is far quicker than one for each record."""
    # A quotation mark inside a name is escaped, so this is found only between records.
    return orjson.dumps(records)[1:-1].replace(b'},{"type"', b'}\n{"type"') + b"\n" if records else b""


def _amount(per_hour: Decimal | None) -> str | None:
    """As from_hourly, written in line: this runs a million times for a large fleet's day."""
    if not per_hour:
        return None if per_hour is None else "0.00"
    amount = round_half_up(per_hour / TWELVE, CENT)
    return str(amount) if amount else "0.00"


def _text(number: Decimal | None) -> str | None:
    """As decimal_text, which most numbers do not need."""
    if not number:
        return None if number is None else "0"
    text = str(number)
    if "E" in text:
        return decimal_text(number)
    return text.rstrip("0").rstrip(".") if text[-1] == "0" and "." in text else text
