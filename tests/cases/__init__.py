"""Worked cases: a TOML file for each, with a log and the statements that it must give.

In `log`, an event whose `mw` or `price` is text stands for a series from its `start`, an event for each interval:
"0*3 60" is 0, 0, 0, 60. `[[intervals]]` gives a resource's TRLD and eligibility under `trld` in the same way.

`printed_in_source` holds the figures that PJM's or the market monitor's slides print. The other expected figures come
from a separate model of the rules, and are not PJM's own results.
"""

import tomllib
from datetime import datetime, timedelta
from pathlib import Path

FOLDER = Path(__file__).parent
NAMES = sorted(path.stem for path in FOLDER.glob("*.toml"))


def read_case(name):
    return tomllib.loads((FOLDER / f"{name}.toml").read_text())


def spelt_out(runs):
    return [value for run in runs.split() for value, _, times in [run.partition("*")] for _ in range(int(times or 1))]


def starts(first, minutes, count):
    return [datetime.fromisoformat(first) + timedelta(minutes=minutes * number) for number in range(count)]


def events_of(case):
    events = []
    for event in case["log"]:
        field = next((name for name in ("mw", "price") if isinstance(event.get(name), str)), None)
        if field is None:
            events.append(event)
            continue
        values = spelt_out(event[field])
        minutes = event.get("minutes", 60 if event["type"] == "da_award" or event.get("market") == "da" else 5)
        for start, value in zip(starts(event["start"], minutes, len(values)), values, strict=True):
            events.append({**event, "start": start.isoformat(), field: value})
    return events
