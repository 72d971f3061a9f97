"""A conflict reaches the next day through a run that is carried over midnight, and only through one."""

from copy import deepcopy

import pytest

from settlement.book import conflicts
from settlement.settle import settle_day
from tests.support.logs import awards, close, log, meter, offer, prices, settle, unit

# The end log, when the unit goes offline, the minimum run from 21:00, and the next day's status.
ENDINGS = {
    "still ramping down": ("pjm_release", "23:50", "24:10", 30, "incomplete"),
    "offline within its minimum run": ("pjm_release", "22:00", "22:00", 185, "incomplete"),
    "its minimum run ends at midnight": ("pjm_release", "22:00", "22:00", 180, "final"),
    "held to the end of a block at midnight": ("trip", "22:00", "22:00", 30, "final"),
}


@pytest.mark.parametrize("case", ENDINGS)
def test_the_day_after_a_conflict(case):
    kind, end, offline, min_run, expected = ENDINGS[case]
    market = [offer(end="48:00"), prices(0, end="48:00"), prices(30, "da"), awards("21:00", "24:00", 60)]
    reads = [meter({"00:00": 0, "21:00": 60, offline: 0}, "48:00"), meter({"21:00": 61}, "21:05")]
    logs = [log("pjm_future", "21:00"), log(kind, end)]
    settled = settle([unit(min_run_minutes=min_run), market, reads, logs, close(0), close(1)])
    assert settled.statuses() == ["incomplete", expected]


@pytest.mark.parametrize("kind", ["pjm_release", "trip"])
def test_settling_a_day_leaves_what_it_was_handed_as_it_was(kind, monkeypatch):
    """One carry is settled on many times: for each version of a conflict, and each rulebook that is tried."""
    handed = []

    def watched(facts, carried, rulebook):
        handed.append((carried, deepcopy(carried)))
        return settle_day(facts, carried, rulebook)

    monkeypatch.setattr(conflicts, "settle_day", watched)
    # The start-up is spread over midnight, and the end log is placed on one day and worked on the next.
    logs = [log("pjm_future", "23:00"), log(kind, "23:58" if kind == "trip" else "23:50")]
    reads = meter({"00:00": 0, "23:00": 60, "24:10": 0}, "48:00")
    settle([unit(min_run_minutes=120), offer(end="48:00"), prices(0, end="48:00"), reads, logs, close(0), close(1)])
    carried, _ = handed[-1]
    assert carried.runs[0].startup
    assert bool(carried.waiting_logs) == (kind == "trip")
    assert [repr(after) for after, _ in handed] == [repr(before) for _, before in handed]
