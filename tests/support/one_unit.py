"""Settling one unit's closed days, and reading the result in the terms that the rules use."""

from datetime import datetime, timedelta
from decimal import Decimal
from itertools import groupby

from tests.support.logs import MIDNIGHT, close, day, is_whole, log, meter, prices, settle, unit


def settle_unit(*events, reads, lmp=0, rules="trld", days=1, **unit_fields):
    """The meter is 0 until `reads` says otherwise. At an LMP of 0 a shortfall is just the cost."""
    end = f"{24 * days}:00"
    facts = [unit(**unit_fields), prices(lmp, end=end), meter({"00:00": 0, **reads}, end)]
    settled = settle([facts, *events, [close(number) for number in range(days)]], rules)
    assert settled.rejected == []
    return settled


def called(start="10:00", stop="11:00", **fields):
    """PJM commits the unit at 08:00, so an offer submitted at 09:00 is final and not committed."""
    return [log("pjm_future", start, "08:00", **fields), log("pjm_release", stop)]


def clock(moment):
    return "{:02}:{:02}".format(*divmod((datetime.fromisoformat(moment) - MIDNIGHT) // timedelta(minutes=1), 60))


def spans_of(settled, flag):
    """The unbroken spans of intervals that are "eligible", or "tracked", as "10:00-11:00"."""
    found = []
    for is_set, records in groupby(settled.intervals, key=lambda record: record[flag]):
        starts = [record["start"] for record in records]
        if is_set:
            end = datetime.fromisoformat(starts[-1]) + timedelta(minutes=5)
            found.append(f"{clock(starts[0])}-{clock(end.isoformat())}")
    return found


def segments_of(settled):
    return [
        (each["number"], clock(each["start"]), clock(each["end"])) for one in settled.daily for each in one["segments"]
    ]


def shortfalls(settled, step, number=0):
    """A final day's "step1" or "step2", for each segment in order of time."""
    statement = settled.statement(number)
    assert statement["status"] == "final", (day(number), statement["missing"])
    return [Decimal(each[step]) for each in statement["segments"]]


def trld_at(settled, *clocks):
    return [Decimal(settled.interval(each)["trld_mw"]) for each in clocks]


def start_ups(settled):
    """The start-up in step 2, for each day."""
    assert all(map(is_whole, settled.daily))
    return [sum(Decimal(each["step2_parts"]["startup"]) for each in one["segments"]) for one in settled.daily]
