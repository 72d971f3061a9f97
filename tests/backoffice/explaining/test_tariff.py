"""Today's rules and the further facts, with their numbers filled in."""

import pytest

from tests.support import logs
from tests.support.command_line import run
from tests.support.logs import DAY, at, basepoints, close, meter, running, telemetry, without, worked_example, write_log

UNMETERED = without(worked_example(), "meter")
REGULATION = {"type": "regulation_award", "resource": "CT", "start": at("10:00"), "mw": 12, "capability_price": 10}


@pytest.fixture
def explain(tmp_path):
    def explained(events, *args, rules="tariff"):
        log = write_log(tmp_path / "log.jsonl", events)
        done = run("explain", log, "--resource", "CT", "--day", DAY, "--rules", rules, *args)
        assert done.returncode < 2, done.stderr
        assert max(map(len, done.stdout.splitlines())) <= 80
        return " ".join(done.stdout.split())

    return explained


def awarded_hour(rt_lmp, mw):
    """60 MW at a cost of $1,800 and a $600 start, for $1,200."""
    return [
        logs.unit(),
        logs.offer(startup=600),
        logs.awards("10:00", "11:00", 60),
        logs.prices(20, "da"),
        logs.prices(rt_lmp),
        logs.log("pjm_future", "10:00"),
        logs.log("pjm_release", "11:00"),
        running("10:00", "11:00", mw),
        close(),
    ]


def test_the_day_ahead_offset(explain):
    words = explain(awarded_hour(80, 70))
    assert "600.00 1,800.00 1,200.00 1,200.00" in words
    assert "11 1,800.00 2,300.00 800.00 0.00 300.00" in words
    assert "[recalled:M1]. The credit is $1,200.00 - $300.00, if positive: $900.00." in words
    assert "25.00 1,800 cost of the award - 2,300 cost at the meter + 800" in explain(
        awarded_hour(80, 70), "--interval", "10:00"
    )
    assert "The gains come to -$100.00, so nothing comes off" in explain(awarded_hour(40, 70))
    assert "M1" not in explain(awarded_hour(80, 70), rules="status-quo")


def test_telemetry_estimates_an_open_day_and_shapes_a_read(explain):
    live = [UNMETERED, telemetry({"09:00": 0, "09:50": 63}, "10:10")]
    assert "Telemetry stands in for the meter in 14 intervals [ours:N1]" in explain(live)
    assert "09:00 to 10:10 10-11 an estimate from telemetry" in explain(live)
    assert "does not stand in for it on a closed day" in explain([live, close()])
    read = [live, meter({"09:00": 10, "10:00": 20}, "11:00", minutes=60)]
    assert "10:00 to 10:10 11 the hour's meter read, left flat: the hour lacks" in explain(read)
    assert "10 10 10.5 0 60" in explain(read)
    assert "60 = 63 + (12 x 10 read - 126) x 63 / 126" in explain(read, "--interval", "09:50")


def test_ramp_limited_desired_with_the_allowance_the_margin_and_the_regional_rate(explain):
    events = [
        without(without(UNMETERED, "basepoint"), "resource"),
        logs.unit(region="east"),
        basepoints({"09:50": 60, "10:00": 100, "10:05": 60}, "10:20"),
        meter({"00:00": 0, "09:50": 60, "10:00": 70, "10:05": 75, "10:10": 10, "10:20": 0}),
        {"type": "deviation_rate", "day": DAY, "rate": 1, "east": "0.25", "west": 9},
    ]
    assert "MW is 70: the meter before, 60 MW, moved toward 100 MW" in explain(events, "--interval", "10:00")
    day = explain(events)
    assert "So is an interval within 10% of desired MW [reported:M4]" in day
    assert "at $1.25 a MWh: the day's $1 + $0.25 for the east [reported:N3]" in day
    above = [UNMETERED, running("09:50", "10:20", 63)]
    assert "In 5 intervals the meter is above desired MW by at most 10%" in explain(above)
    interval = explain(above, "--interval", "10:00")
    assert "63 MW is at most 10% above 60, so the cost is at the meter [recalled:M5]" in interval
    assert "3 MW from its reference of 60, within the margin of 10% (6 MW) [reported:M4], so 0 MW" in interval


def test_regulation_and_capacity_performance(explain):
    assessment = {"committed_mw": 200, "balancing_ratio": "0.5", "rate": 1200, "excused_mw": 8}
    events = [
        worked_example(),
        REGULATION | {"score": "0.5", "loc_per_hour": 180},
        REGULATION | {"score": "0.2", "start": at("10:05")},
        {"type": "performance_assessment", "resource": "CT", "start": at("10:25"), **assessment},
    ]
    day = explain(events, rules="trld")
    for said in (
        "Regulation: $5.00 earned, $10.00 opportunity",
        "10:05 to 10:10: 12 MW scored 0.2, which is too low",
        "$10.00 of reserve excess, instruction credits and regulation opportunity",
        "Capacity Performance: -$9,200.00",
        "[recalled:N4]",
        *(f"[{mark}]" for mark in ("PJM", "reported", "recalled", "ours")),
    ):
        assert said in day
    assert "regulation earned 5.00 12 MW x 0.5 x (10 + 1 x 0) [reported:N2]" in explain(events, "--interval", "10:00")
    assert "(100 expected - 0 actual - 8 excused" in explain(events, "--interval", "10:25")


def test_a_soak_and_a_timing_shortfall_show_all_of_their_arithmetic(explain):
    soaking = [without(without(logs.flat(awarded_hour(80, 70)), "resource"), "meter"), logs.unit(soak=True)]
    words = explain([soaking, running("10:00", "11:00", 12)], "--interval", "10:00", rules="tariff-trld")
    assert "step 2 revenue -240.00 60 MW x 20 + (12 - 60) MW x 80 - 12 MW x 20 for the soak's energy" in words
    priced = {"type": "basepoint", "resource": "CT", "start": at("10:00"), "mw": 60, "pricing_run_mw": 60}
    words = explain([awarded_hour(80, 70), priced], "--interval", "10:00")
    assert "timing shortfall 0.00 3,000 - 3,300 real margin - 0 credit, if positive" in words
