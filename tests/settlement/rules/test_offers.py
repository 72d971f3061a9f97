"""Rules B3 to B6 and I2. At an LMP of 0 an hour's shortfall is MW x the price of the offer that holds."""

import pytest

from tests.support.logs import at, awards, log, offer, prices
from tests.support.one_unit import called, settle_unit, shortfalls

AN_HOUR = {"10:00": 60, "11:00": 0}
SCHEDULES = [offer([(60, 30)]), offer([(60, 20)], schedule="cost")]


@pytest.mark.parametrize("kind", ["pjm_future", "company"])
def test_an_energy_log_changes_the_schedule_within_the_hour(kind):
    settled = settle_unit(SCHEDULES, called(), log(kind, "10:30", schedule="cost"), reads=AN_HOUR, min_run_minutes=60)
    assert shortfalls(settled, "step2") == [60 * (30 + 20) / 2]


def test_an_awards_schedule_beats_the_logs():
    award = [awards("10:00", "11:00", 60, schedule="cost"), prices(40, "da")]
    assert shortfalls(settle_unit(SCHEDULES, called(), award, reads=AN_HOUR), "step2") == [60 * (20 - 40)]


@pytest.mark.parametrize(
    ("cost_points", "expected"),
    [([(60, 30), (120, 40)], 60 * 30 + 60 * 50), ([(60, 29), (120, 60)], 60 * 29 + 60 * 60)],
    ids=["a tie keeps the price schedule", "cheaper at eco min, though dearer at eco max"],
)
def test_mitigation_compares_the_schedules_at_eco_min(cost_points, expected):
    mitigation = {"type": "mitigation", "resource": "CT", "start": at("10:00")}
    facts = [offer(), offer(cost_points, schedule="cost"), mitigation, called()]
    assert shortfalls(settle_unit(facts, reads={"10:00": 120, "11:00": 0}, min_run_minutes=60), "step2") == [expected]


def versions(**span):
    """$30 as of 08:00, $31 as of 09:00, and $32 in the end."""
    submitted = {"-14:00": 30, "08:30": 31, "09:30": 32}
    return [offer([(60, price)], submitted=clock, **span) for clock, price in submitted.items()]


def test_the_first_log_commits_the_ramp_up_and_the_minimum_run_and_the_latest_the_rest():
    facts = [versions(), called(stop="11:30"), log("pjm_future", "10:05", "09:00")]
    settled = settle_unit(facts, reads={"09:30": 60, "11:30": 0})
    assert shortfalls(settled, "step1") == [60 * 30, 60 * 31]


def test_a_ramp_down_after_midnight_keeps_the_commitment_of_yesterdays_latest_log():
    facts = [versions(start="20:00", end="48:00"), called("22:00", "23:50"), log("pjm_future", "23:00", "09:00")]
    settled = settle_unit(facts, reads={"22:00": 60, "24:20": 0}, days=2)
    assert shortfalls(settled, "step1", 1) == [60 * 31 / 3]
