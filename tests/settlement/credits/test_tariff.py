"""The edges of parts M and N2 to N4. The unit offers 60 MW at $30 and 120 MW at $50, and the price is $20."""

import pytest

from tests.settlement.checks.test_checks import days, found, run
from tests.settlement.more_facts import assessment, regulation
from tests.support.logs import DAY, awards, basepoints, close, log, meter, offer, prices, running, settle, unit

RAN = [run("10:00", "11:00"), running("10:00", "11:00")]


def under_tariff(*events, count=1, **fields):
    end = f"{24 * count}:00"
    market = [offer(end=end), prices(20, end=end), prices(20, "da", end)]
    return settle([unit(**fields), market, *events, [close(number) for number in range(count)]], "tariff")


@pytest.mark.parametrize(("mw", "paid"), [(66, "780.00"), ("66.012", "479.76")])
def test_cost_is_on_the_meter_up_to_ten_percent_above_desired(mw, paid):
    settled = under_tariff(run("10:00", "11:00"), running("10:00", "11:00", mw), basepoints(60, desired_mw=60))
    assert settled.lines()["balancing_operating_reserve"] == paid


@pytest.mark.parametrize(("mw", "mwh"), [(110, "0.000"), (90, "0.000"), ("110.001", "10.001"), ("89.999", "10.001")])
def test_a_unit_within_ten_percent_does_not_deviate(mw, mwh):
    settled = under_tariff(run("10:00", "11:00"), running("10:00", "11:00", mw), basepoints(100, desired_mw=100))
    assert settled.statement()["deviation_mwh"] == mwh


@pytest.mark.parametrize(("last_read", "cost"), [(70, "233.33"), (100, "150.00"), (None, "150.00")])
def test_the_ramp_at_midnight_starts_from_yesterdays_last_read(last_read, cost):
    reads = meter({"00:00": 0, "23:00": 60, "23:55": last_read, "24:00": 80}, "48:00")
    settled = under_tariff(log("pjm_future", "23:00"), basepoints(120, "48:00", 60), reads, count=2)
    # From 70 MW, 80 is on the ramp. From 100, or from the basepoint itself, it is far off, so LMP-desired holds.
    assert settled.interval("24:00")["step2_cost"] == cost


@pytest.mark.parametrize(("online_until", "paid"), [("10:00", "600.00"), ("10:05", "50.00")])
def test_the_offset_takes_only_hours_in_which_the_unit_ran(online_until, paid):
    output = running("09:55", online_until)
    assert under_tariff(awards("10:00", "11:00", 60), output).lines()["da_operating_reserve"] == paid


def test_a_loss_in_real_time_does_not_raise_day_ahead_operating_reserve():
    settled = under_tariff(awards("10:00", "11:00", 60), running("10:00", "11:00", 120))
    assert settled.lines()["da_operating_reserve"] == "600.00"


@pytest.mark.parametrize(("notification", "paid"), [(115, True), (116, False)])
def test_a_flexible_ct_starts_within_two_hours(notification, paid):
    block = awards("10:00", "11:00", 60), prices(25, revision=1), meter(0)
    assert ("ct_loc" in under_tariff(*block, notification_minutes=notification).lines()) == paid


@pytest.mark.parametrize(("score", "earned", "opportunity"), [("0.25", "75.00", "25.00"), ("0.249", None, None)])
def test_regulation_is_paid_from_a_score_of_a_quarter(score, earned, opportunity):
    lines = days(RAN, regulation("10:00", score=score, offer_price=10)).lines()
    assert (lines.get("regulation"), lines.get("regulation_opportunity")) == (earned, opportunity)


def test_five_minutes_of_no_regulation_beat_the_hours_award():
    assert days(RAN, regulation("10:00"), regulation("10:30", minutes=5, mw=0)).lines()["regulation"] == "275.00"


@pytest.mark.parametrize(("region", "charge"), [(None, "-40.00"), ("east", "-50.00"), ("west", "-40.00")])
def test_a_region_adds_its_own_rate(region, charge):
    rates = {"type": "deviation_rate", "day": DAY, "rate": 2, "east": "0.5"}
    settled = days(run("10:00", "11:00"), running("10:00", "11:00", 80), rates, region=region)
    assert settled.lines()["deviation_charge"] == charge


def test_an_assessment_alone_gives_a_statement_that_waits_for_the_meter():
    statement = settle([unit(), assessment("10:00"), close()]).statement()
    assert (statement["status"], statement["lines"]) == ("incomplete", {})
    charged = settle([unit(), assessment("10:00"), meter(0), close()])
    assert charged.lines() == {"capacity_performance_charge": "-100000.00"}


@pytest.mark.parametrize(
    ("build", "slip", "code"),
    [
        (regulation, {"score": 93}, "refused_event"),
        (regulation, {"mw": 10_000}, "beyond_capacity"),
        (regulation, {"mw": 361}, "beyond_capacity"),
        (assessment, {"balancing_ratio": 85}, "refused_event"),
        (assessment, {"committed_mw": 100_000}, "beyond_capacity"),
    ],
)
def test_a_slip_holds_its_own_day_until_it_is_mended(build, slip, code):
    events = run("10:00", "11:00"), running("10:00", "11:00", end="48:00"), build("10:00", **slip)
    settled = days(*events, count=2)
    assert (found(settled), settled.statuses()) == ([(code, "hold")], ["incomplete", "final"])
    assert days(*events, build("10:00", revision=1), count=2).statuses() == ["final", "final"]


@pytest.mark.parametrize(("mw", "severities"), [(1200, []), (1201, ["warning"]), (12_001, ["hold"])])
def test_a_derated_unit_may_have_a_commitment_well_above_its_offer(mw, severities):
    assert [severity for _, severity in found(days(RAN, assessment("10:00", committed_mw=mw)))] == severities


@pytest.mark.parametrize(("build", "other"), [(regulation, {"mw": 11}), (assessment, {"rate": 999})])
def test_a_conflict_holds_the_day_and_a_void_withdraws_the_fact(build, other):
    conflict = build("10:00"), build("10:00", **other)
    assert days(RAN, *conflict).statuses() == ["incomplete"]
    assert days(RAN, *conflict, build("10:00", revision=1, void=True)).daily == days(RAN).daily
