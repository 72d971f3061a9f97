"""Builders for small logs, and `settle`, which replays one in this process.

A time is an Eastern clock time on DAY. Hours from 24 on are the days after it: "25:30" is 01:30 on the next day.
"""

import tempfile
from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cache
from pathlib import Path

import orjson

from backoffice.files.lines import Lines
from backoffice.replaying.replay import replay
from backoffice.replaying.rulebooks import load_rulebook
from backoffice.results.folder import FILES, Results

DAY = "2025-06-10"
MIDNIGHT = datetime.fromisoformat(f"{DAY}T00:00:00-04:00")


def day(number):
    """DAY is day 0."""
    return (date.fromisoformat(DAY) + timedelta(days=number)).isoformat()


def minutes_of(clock):
    if isinstance(clock, int):
        return clock
    hours, minutes = clock.split(":")
    return int(hours) * 60 + int(minutes)


def at(clock):
    """`clock` may also be a number of minutes."""
    return (MIDNIGHT + timedelta(minutes=minutes_of(clock))).isoformat()


def unit(**fields):
    return {
        "type": "resource",
        "resource": "CT",
        "pnode": "1001",
        "technology": "ct",
        "soak": False,
        "ramp_mw_per_min": 2,
        "notification_minutes": 5,
        "startup_minutes": 5,
        "min_run_minutes": 30,
        **fields,
    }


def offer(points=((60, 30), (120, 50)), start="00:00", end="24:00", submitted="-14:00", **fields):
    """By default submitted before the day-ahead close, with eco min and max at the first and last points."""
    return {
        "type": "offer",
        "resource": "CT",
        "start": at(start),
        "end": at(end),
        "submitted_at": at(submitted),
        "points": [list(point) for point in points],
        "eco_min": points[0][0],
        "eco_max": points[-1][0],
        **fields,
    }


def log(kind, clock, created=None, **fields):
    times = {"effective": at(clock), "created": at(clock if created is None else created)}
    return {"type": "dispatch_log", "resource": "CT", "log_id": f"{kind} {clock}", "kind": kind, **times, **fields}


def instruction(kind, start, end, **fields):
    span = {"start": at(start), "end": at(end)}
    return {"type": "instruction", "resource": "CT", "instruction_id": kind, "kind": kind, **span, **fields}


def close(number=0, **fields):
    return {"type": "day_close", "day": day(number), **fields}


def waiver(finding, **fields):
    return {"type": "waiver", "resource": "CT", "finding": finding, "reason": "Checked with the plant", **fields}


def series(event, field, steps, end, minutes):
    """An event for each interval. `steps` is a value from midnight, or {time: the value from then on, or None}."""
    changes = {minutes_of(clock): value for clock, value in steps.items()} if isinstance(steps, dict) else {0: steps}
    events, value = [], None
    for start in range(min(changes), minutes_of(end), minutes):
        if (value := changes.get(start, value)) is not None:
            events.append({**event, "start": at(start), "minutes": minutes, field: value})
    return events


def meter(steps, end="24:00", minutes=5, **fields):
    return series({"type": "meter", "resource": "CT", **fields}, "mw", steps, end, minutes)


def telemetry(steps, end="24:00", **fields):
    events = series({"type": "telemetry", "resource": "CT", **fields}, "mw", steps, end, 5)
    return [{name: value for name, value in event.items() if name != "minutes"} for event in events]


def running(start, stop, mw=60, end="24:00", **fields):
    """Meter reads that are 0 MW outside one span."""
    return meter({"00:00": 0, start: mw, stop: 0}, end, **fields)


def basepoints(steps, end="24:00", minutes=5, **fields):
    return series({"type": "basepoint", "resource": "CT", **fields}, "mw", steps, end, minutes)


def prices(steps, market="rt", end="24:00", minutes=60, **fields):
    return series({"type": "lmp", "pnode": "1001", "market": market, **fields}, "price", steps, end, minutes)


def awards(start, end, mw, **fields):
    hours = range(minutes_of(start), minutes_of(end), 60)
    return [{"type": "da_award", "resource": "CT", "start": at(hour), "mw": mw, **fields} for hour in hours]


def worked_example(resource="CT", pnode="1001"):
    """The day that docs/rules.md works through, without its close. Its balancing operating reserve is $113.33."""
    return flat(
        unit(resource=resource, pnode=pnode),
        offer(resource=resource, no_load=240, startup=600),
        prices({"00:00": 24, "10:00": 60, "11:00": 24}, pnode=pnode),
        log("pjm_future", "09:50", resource=resource),
        log("pjm_release", "10:20", resource=resource),
        basepoints({"09:50": 60}, "10:20", resource=resource),
        running("09:50", "10:20", resource=resource),
    )


def is_whole(statement):
    """Closed, with no gap. A random log may well leave out a release, which holds the day and changes no amount."""
    holds = {each["code"] for each in statement["findings"] if each["severity"] == "hold"}
    return statement["status"] != "open" and not statement["gaps"] and holds <= {"missing_end_log"}


def flat(*parts):
    return [event for part in parts for event in (flat(*part) if isinstance(part, list) else [part])]


def without(events, event_type, clock=None):
    return [each for each in events if each["type"] != event_type or (clock and each["start"] != at(clock))]


def as_lines(events):
    """An event that is already bytes is kept as it is."""
    return [event if isinstance(event, bytes) else orjson.dumps(event) for event in flat(events)]


def write_log(path, events):
    path.write_bytes(b"\n".join(as_lines(events)) + b"\n")
    return path


@dataclass
class Settled:
    daily: list[dict]
    intervals: list[dict]
    postings: list[dict]
    rejected: list[dict]

    @classmethod
    def read(cls, folder):
        return cls(*([orjson.loads(line) for line in (folder / name).read_bytes().splitlines()] for name in FILES))

    def statement(self, number=0, resource="CT"):
        (found,) = (each for each in self.daily if (each["resource"], each["day"]) == (resource, day(number)))
        return found

    def lines(self, number=0, resource="CT"):
        """A final statement's lines."""
        statement = self.statement(number, resource)
        assert statement["status"] == "final", statement["missing"]
        return statement["lines"]

    def interval(self, clock, resource="CT"):
        start = datetime.fromisoformat(at(clock))
        own = (each for each in self.intervals if each["resource"] == resource)
        return next(each for each in own if datetime.fromisoformat(each["start"]) == start)

    def findings(self, number=0, resource="CT", code=None):
        return [each for each in self.statement(number, resource)["findings"] if code in (None, each["code"])]

    def codes(self, number=0, resource="CT"):
        return [each["code"] for each in self.findings(number, resource)]

    def statuses(self):
        return [each["status"] for each in self.daily]

    def posted(self):
        """What the postings add up to, by resource, day and line."""
        sums = defaultdict(Decimal)
        for posting in self.postings:
            sums[posting["resource"], posting["day"], posting["line"]] += Decimal(posting["amount"])
        return {key: amount for key, amount in sums.items() if amount}

    def owed(self):
        """The lines of the final statements, keyed as `posted` is."""
        return {
            (each["resource"], each["day"], line): Decimal(amount)
            for each in self.daily
            if each["status"] == "final"
            for line, amount in each["lines"].items()
        }


@cache
def rulebook(rules):
    """`rules` is a built-in rulebook's name, or the text of a rulebook file."""
    if "extends" not in rules:
        return load_rulebook(rules)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "custom.toml"
        path.write_text(rules)
        return load_rulebook(str(path))


def settle(events, rules="trld"):
    """Replay a list of events, in which lists may be nested."""
    with tempfile.TemporaryDirectory() as folder:
        with Results(Path(folder)) as results:
            replay([Lines("log", 1, as_lines(events))], rulebook(rules), results, warn=print)
        return Settled.read(Path(folder))
