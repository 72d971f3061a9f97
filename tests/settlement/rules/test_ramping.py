"""Rules E3 to E7. Unless a test says otherwise, PJM logs a CT with an eco min of 60 MW from 10:00 to 11:00."""

import pytest

from tests.support.logs import awards, log, meter, offer, prices
from tests.support.one_unit import called, segments_of, settle_unit, spans_of

BELOW_ECO_MIN = {"09:00": 30}


def eligible(*events, before=None, stop="11:00", **options):
    reads = {**(before or {}), "10:00": 60, stop: 0}
    return spans_of(settle_unit(*events, reads=reads, **options), "eligible")


RAMP_UPS = {
    "six intervals at most": (BELOW_ECO_MIN, ["09:30-11:00"]),
    "barely online": ({"09:50": 1}, ["09:50-11:00"]),
    "offline seven before t0": ({"09:30": 60}, ["09:30-11:00"]),
    "offline eight before": ({"09:25": 60}, ["10:00-11:00"]),
    "1 MW is not offline": ({"09:00": 60, "09:25": 1, "09:30": 60}, ["09:30-09:35", "10:00-11:00"]),
    "above the previous interval": ({"09:00": 60, "09:40": 80, "09:45": 70}, ["09:40-09:45", "10:00-11:00"]),
}


@pytest.mark.parametrize("case", RAMP_UPS)
def test_ramp_up_is_judged_interval_by_interval(case):
    reads, expected = RAMP_UPS[case]
    assert eligible(offer(), called(), before=reads) == expected


@pytest.mark.parametrize(
    ("kind", "already_online", "soak"),
    [("pjm_now", False, False), ("pjm_future", True, False), ("pjm_future", False, True)],
)
def test_only_a_start_by_pjm_future_without_soak_has_a_ramp_up(kind, already_online, soak):
    logs = [log(kind, "10:00", already_online=already_online), log("pjm_release", "11:00")]
    assert eligible(offer(), logs, before=BELOW_ECO_MIN, soak=soak) == ["10:00-11:00"]


@pytest.mark.parametrize(("rules", "expected"), [("trld", "10:00-11:00"), ("status-quo", "09:30-11:00")])
def test_the_proposal_needs_five_minute_reads(rules, expected):
    hourly = meter(BELOW_ECO_MIN, "10:00", minutes=60)
    assert eligible(offer(), called(), hourly, before={"09:00": None}, rules=rules) == [expected]


@pytest.mark.parametrize(
    ("points", "sloped", "start"),
    [
        # From 40 MW at $20 to 100 MW at $50, the slope passes through 60 MW at $30.
        ([(10, 20), (40, 20), (60, 30), (100, 50), (130, 60)], True, "09:30"),
        ([(10, 20), (40, 20), (60, "30.01"), (100, 50), (130, 60)], True, "10:00"),
        ([(10, "20.01"), (40, "20.01"), (120, 21)], True, "10:00"),
        ([(40, 20), (60, 50), (120, 50)], False, "09:30"),
        ([(40, 20), (60, "50.01"), (120, "50.01")], False, "10:00"),
        ([(39, 20), (120, 21)], False, "10:00"),
    ],
)
def test_its_offer_may_be_above_that_of_t0_at_no_point(points, sloped, start):
    at_t0 = offer([(40, 20), (100, 50), (120, 60)], start="10:00", sloped=sloped)
    earlier = offer(points, end="10:00", sloped=sloped, eco_min=60)
    assert eligible(earlier, at_t0, called(), before=BELOW_ECO_MIN) == [f"{start}-11:00"]


def test_with_no_offer_there_is_no_ramp_up():
    assert eligible(offer(start="10:00"), called(), before=BELOW_ECO_MIN) == ["10:00-11:00"]


@pytest.mark.parametrize(("offline", "back", "start"), [("09:40", "09:45", "09:45"), ("09:05", "09:10", "09:30")])
def test_the_previous_runs_tail_is_not_ramp_up(offline, back, start):
    previous = [log("company", "07:00"), log("company", "08:00"), log("company_release", "09:00")]
    reads = {"07:00": 30, offline: 0, back: 30}
    assert eligible(offer(), previous, called(), before=reads) == [f"{start}-11:00"]


def test_the_first_read_of_the_records_is_not_above_a_previous_one():
    settled = settle_unit(offer(), called("00:10", "01:00"), reads={"00:00": 60, "00:05": 70, "01:00": 0})
    assert spans_of(settled, "eligible") == ["00:05-01:00"]


@pytest.mark.parametrize(("online", "start"), [("23:35", "24:00"), ("23:30", "24:05")])
def test_ramp_up_looks_seven_intervals_back_across_midnight(online, start):
    settled = settle_unit(offer(end="48:00"), called("24:05", "25:00"), reads={online: 60, "25:00": 0}, days=2)
    assert spans_of(settled, "eligible") == [f"{start}-25:00"]


RAMP_DOWNS = {
    "to the limit": ([], "10:00-11:30"),
    "none after company status": ([log("company", "10:45")], "10:00-10:45"),
    "none if the company takes over": ([log("company", "11:20")], "10:00-11:00"),
    "up to the next energy log": ([log("pjm_future", "11:10"), log("trip", "11:15")], "10:00-11:15"),
}


@pytest.mark.parametrize("case", RAMP_DOWNS)
def test_the_ramp_down_of_a_unit_that_stays_online(case):
    logs, expected = RAMP_DOWNS[case]
    assert eligible(offer(), called(), logs, stop="13:00") == [expected]


@pytest.mark.parametrize(("min_run", "number"), [(60, 1), (55, 2)])
def test_a_release_at_midnight_is_prompt_only_straight_after_the_core(min_run, number):
    facts = [offer(end="48:00"), called("23:00", "24:00")]
    settled = settle_unit(facts, reads={"23:00": 60, "24:15": 0}, days=2, min_run_minutes=min_run)
    assert segments_of(settled)[-1] == (number, "24:00", "24:15")


def test_a_release_just_after_midnight_is_not_prompt_for_yesterdays_core():
    facts = [offer(end="48:00"), called("23:00", "24:05")]
    settled = settle_unit(facts, reads={"23:00": 60, "24:15": 0}, days=2, min_run_minutes=60)
    assert segments_of(settled) == [(1, "23:00", "24:00"), (2, "24:00", "24:15")]


def test_a_second_run_takes_over_the_first_ones_minimum_run_at_its_t0():
    facts = [offer(), called("10:00", "10:30"), called("11:00", "13:00")]
    settled = settle_unit(facts, reads={"10:00": 60, "10:30": 0, "10:50": 60, "13:00": 0}, min_run_minutes=120)
    assert segments_of(settled) == [(1, "10:00", "11:00"), (1, "11:00", "13:00")]


def test_a_block_that_two_runs_claim_is_the_earlier_ones_until_the_later_starts():
    facts = [
        offer(),
        awards("10:00", "13:00", 60),
        prices(30, "da"),
        called("10:30", "11:00"),
        called("12:00", "13:00"),
    ]
    settled = settle_unit(facts, reads={"10:30": 60, "11:00": 0, "12:00": 60, "13:00": 0})
    assert segments_of(settled) == [(1, "10:00", "12:00"), (1, "12:00", "13:00")]
