"""A conflict reaches the next day through a run that is carried over midnight, and only through one."""

import pytest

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
