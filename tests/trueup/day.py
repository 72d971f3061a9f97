"""A combustion turbine's day: 100 MW for two hours, at $45 against an offer of $50.10."""

from functools import cache

import pandas as pd

import trueup

HOURS = pd.date_range("2025-06-10", periods=24, freq="h", tz="America/New_York")
RESOURCE = {"type": "resource", "resource": "CT", "pnode": 1001, "technology": "ct", "soak": False}
RESOURCE |= {"ramp_mw_per_min": 20, "notification_minutes": 10, "startup_minutes": 10, "min_run_minutes": 60}
OFFER = {"type": "offer", "resource": "CT", "start": "2025-06-10T04:00:00Z", "end": "2025-06-11T04:00:00Z"}
OFFER |= {"submitted_at": "2025-06-09T13:00:00Z", "points": [[100.0, 50.1]], "eco_min": 50, "eco_max": 100}
OFFER |= {"no_load": 300, "startup": {"hot": 2000, "intermediate": 2500, "cold": 3000}}


def _hour(hour):
    start = {"start": hour.isoformat()}
    yield {"type": "lmp", "pnode": 1001, "market": "da", **start, "price": 45.0}
    yield {"type": "lmp", "pnode": 1001, "market": "rt", **start, "minutes": 60, "price": 42.3, "revision": 1}
    if hour.hour not in (14, 15):
        yield {"type": "meter", "resource": "CT", **start, "minutes": 60, "mw": 0}
        return
    yield {"type": "da_award", "resource": "CT", **start, "mw": 100}
    for moment in pd.date_range(hour, periods=12, freq="5min"):
        for kind in ("meter", "basepoint"):
            yield {"type": kind, "resource": "CT", "start": moment.isoformat(), "mw": 100}


def _log(kind, clock):
    return {"type": "dispatch_log", "resource": "CT", "log_id": int(clock), "kind": kind} | {
        "effective": f"2025-06-10T{clock}:00:00-04:00"
    }


EVENTS = [RESOURCE, OFFER, _log("pjm_future", "14"), _log("pjm_release", "16")]
EVENTS += [event for hour in HOURS for event in _hour(hour)] + [{"type": "day_close", "day": "2025-06-10"}]


def others(*types):
    return [event for event in EVENTS if event["type"] not in types]


@cache
def statements():
    return list(trueup.settle(EVENTS).daily)
