"""Part D. The offer is $30 up to 60 MW and $50 up to 120 MW, and the unit ramps 10 MW an interval."""

import pytest

from tests.support.logs import at, basepoints, instruction, log, offer
from tests.support.one_unit import called, settle_unit, trld_at

ONLINE = {"10:00": 60, "13:00": 0}


@pytest.mark.parametrize(
    ("lmp", "basepoint", "expected"),
    [(60, 80, (80 + 90) / 2), (60, 20, (60 + 70) / 2), (40, 80, 60), (60, None, (60 + 70) / 2)],
)
def test_tracking_starts_at_the_lesser_of_desired_and_basepoint_but_not_below_eco_min(lmp, basepoint, expected):
    settled = settle_unit(offer(), called(), basepoints(basepoint, minutes=60), reads=ONLINE, lmp=lmp)
    assert trld_at(settled, "10:00") == [expected]


@pytest.mark.parametrize(
    ("fields", "soak", "expected"), [({}, False, 5), ({}, True, 60), ({"already_online": True}, False, 60)]
)
def test_only_a_start_by_pjm_now_without_soak_is_tracked_from_0(fields, soak, expected):
    assert trld_at(settle_unit(offer(), log("pjm_now", "10:00", **fields), reads=ONLINE, soak=soak), "10:00") == [
        expected
    ]


def test_a_run_that_starts_as_a_hold_ends_is_tracked_afresh():
    logs = [log("pjm_future", "10:00"), log("trip", "10:30"), log("pjm_now", "11:00")]
    settled = settle_unit(offer(), logs, reads={"10:00": 60, "10:30": 0, "11:00": 60}, min_run_minutes=60)
    assert trld_at(settled, "10:55", "11:00") == [60, (0 + 10) / 2]


def test_tracking_that_starts_again_within_a_run_does_not_start_from_0():
    facts = [offer(end="11:00"), offer(start="12:00"), log("pjm_now", "10:00")]
    assert trld_at(settle_unit(facts, reads=ONLINE), "12:00") == [60]


def test_the_ramp_is_that_of_the_first_band_whose_top_is_above_the_level():
    settled = settle_unit(offer(), called(), reads=ONLINE, lmp=60, ramp_mw_per_min=[[70, 2], [80, 4], [85, 1]])
    # 60, 70, 90, and then the last band's 5 MW.
    assert trld_at(settled, "10:00", "10:05", "10:10") == [(60 + 70) / 2, (70 + 90) / 2, (90 + 95) / 2]


def test_after_a_release_trld_falls_to_eco_min_at_the_rate_down_or_is_a_meter_below_it():
    reads = {"10:00": 60, "11:10": 59, "11:15": 60, "13:00": 0}
    settled = settle_unit(offer(), called(), reads=reads, lmp=60, ramp_down_mw_per_min=1)
    assert trld_at(settled, "11:00", "11:10", "11:15", "12:30") == [(120 + 115) / 2, 59, (105 + 100) / 2, 60]


def test_after_a_release_trld_below_eco_min_does_not_rise():
    settled = settle_unit(offer(), log("pjm_now", "10:00"), log("pjm_release", "10:10"), reads=ONLINE)
    assert trld_at(settled, "10:10") == [2 * 10]


@pytest.mark.parametrize(
    ("market", "mw", "lmp", "expected"),
    [("rt", 20, 60, 120 - 20), ("rt", 90, 60, 60), ("rt", 20, 40, 60), ("da", 20, 60, 120)],
)
def test_real_time_reserves_cap_the_target_but_not_below_eco_min(market, mw, lmp, expected):
    award = {"type": "reserve_award", "resource": "CT", "product": "sync", "start": at("10:00"), "minutes": 60}
    settled = settle_unit(offer(), called(), {**award, "market": market, "mw": mw}, reads=ONLINE, lmp=lmp)
    assert trld_at(settled, "10:55") == [expected]


@pytest.mark.parametrize(("basepoint", "expected"), [(80, 80), (None, 120)])
def test_under_an_instruction_the_target_is_the_basepoint_if_there_is_one(basepoint, expected):
    facts = [
        offer(),
        called(),
        instruction("reliability_reduction", "10:00", "11:00"),
        basepoints(basepoint, minutes=60),
    ]
    assert trld_at(settle_unit(facts, reads=ONLINE, lmp=60), "10:55") == [expected]


def test_after_a_release_tracking_stops_for_good_once_the_unit_is_offline():
    settled = settle_unit(offer(), called(), reads={"10:00": 60, "11:00": 0, "11:30": 80})
    assert trld_at(settled, "11:30") == [80]
