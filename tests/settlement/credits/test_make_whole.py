"""Rules B1, B2, F2, F3, G and H3 to H6. Unless a test says otherwise, the offer is $30 to 60 MW and $50 to 120 MW."""

from decimal import Decimal

import pytest

from tests.support.logs import at, awards, basepoints, instruction, log, meter, offer, prices, settle, unit
from tests.support.one_unit import called, settle_unit, shortfalls, trld_at

AN_HOUR = {"10:00": 60, "11:00": 0}
BY_STATE = {"hot": 100, "intermediate": 200, "cold": 600}


@pytest.mark.parametrize(
    ("points", "sloped", "mw", "area"),
    [
        ([(20, 10), (40, 20), (80, 40)], False, 10, 10 * 10),
        ([(20, 10), (40, 20), (80, 40)], False, 60, 20 * 10 + 20 * 20 + 20 * 40),
        ([(20, 10), (40, 20), (80, 40)], True, 60, 20 * 10 + 20 * 15 + 20 * 25),
        ([(20, 10), (40, 20), (80, 40)], True, 90, 20 * 10 + 20 * 15 + 40 * 30 + 10 * 40),
        ([(-50, 10), (50, 30)], False, 40, 40 * 30),
        ([(-50, 10), (50, 30)], True, 40, 40 * (20 + 28) / 2),
        ([("-0.5", 10), (50, 30)], False, 40, 40 * 30),
    ],
)
def test_cost_is_the_area_under_the_curve_from_0_mw(points, sloped, mw, area):
    settled = settle_unit(offer(points, sloped=sloped), called(), reads={"10:00": mw, "11:00": 0})
    assert shortfalls(settled, "step2") == [area]


@pytest.mark.parametrize(("lmp", "desired"), [(20, 70), (60, 100)])
def test_lmp_desired_is_held_between_eco_min_and_eco_max(lmp, desired):
    narrow = offer([(60, 30), (120, 50), (150, 90)], eco_min=70, eco_max=100)
    assert trld_at(settle_unit(narrow, called(), reads=AN_HOUR, lmp=lmp), "10:55") == [desired]


def test_a_block_takes_the_start_up_of_its_first_hour_in_its_first_awards_state():
    offers = offer(end="11:00", startup=BY_STATE), offer(start="11:00", startup=2400)
    block = awards("10:00", "11:00", 60, start_state="cold"), awards("11:00", "12:00", 60)
    lines = settle_unit(*offers, *block, prices(29, "da"), reads={}, lmp=50).lines()
    assert Decimal(lines["da_operating_reserve"]) == 600 + 2 * 60 * (30 - 29)
    # K5, with a day-ahead price high enough that the margin over cost is the greater loss.
    lines = settle_unit(*offers, *block, prices(45, "da"), reads={}, lmp=50).lines()
    assert Decimal(lines["ct_loc"]) == 2 * 60 * (50 - 30) - 600


@pytest.mark.parametrize(("mw", "self_scheduled", "credit"), [(60, True, None), ("0.5", False, "5.00")])
def test_only_a_pool_award_is_made_whole_day_ahead(mw, self_scheduled, credit):
    award = awards("10:00", "11:00", mw, self_scheduled=self_scheduled)
    assert settle_unit(offer(), award, prices(20, "da"), reads={}).lines().get("da_operating_reserve") == credit


def test_a_day_ahead_credit_of_a_few_cents_is_not_paid_again():
    facts = [offer(startup="0.05"), awards("10:00", "11:00", 60), prices(30, "da"), called()]
    assert settle_unit(facts, reads=AN_HOUR).lines() == {"da_energy": "1800.00", "da_operating_reserve": "0.05"}


@pytest.mark.parametrize(("committed", "final"), [(600, 900), (900, 600)])
def test_only_step_2_of_the_proposal_takes_a_dearer_final_start_up(committed, final):
    facts = [offer(startup=committed), offer(startup=final, submitted="09:00"), called()]
    proposal, today = (settle_unit(facts, reads=AN_HOUR, rules=rules) for rules in ("trld", "status-quo"))
    assert shortfalls(proposal, "step1") == shortfalls(today, "step2") == [60 * 30 + 600]
    assert shortfalls(proposal, "step2") == [60 * 30 + final]


def test_an_estimate_takes_in_the_start_up_as_the_minimum_run_goes_by():
    facts = [unit(min_run_minutes=60), offer(startup=600), prices(0), log("pjm_future", "10:00")]
    (segment,) = settle([facts, meter({"00:00": 0, "10:00": 60}, "10:15")]).statement()["segments"]
    assert Decimal(segment["step1"]) == Decimal(segment["step2"]) == (600 + 60 * 30) / 4


def buy_back(q):
    """An hour's cost less revenue at q MW, on an award of 100 MW at $50, with a real-time price of $60."""
    return 60 * 30 + (q - 60) * 50 - (100 * 50 + (q - 100) * 60)


DERATE = offer(submitted="09:00", eco_max=60)
OWN_OFFER = {
    "a derate": ([offer(), DERATE, called()], buy_back(100)),
    "no higher than the committed offer goes": ([offer(eco_max=80), DERATE, called()], buy_back(80)),
    "an instruction": ([offer(), DERATE, called(), instruction("reactive_increase", "10:00", "11:00")], buy_back(60)),
    "released halfway": ([offer(), DERATE, called(stop="10:30")], (buy_back(100) + buy_back(60)) / 2),
    "tracked from halfway": ([offer(), DERATE, called("10:30")], (buy_back(60) + buy_back(100)) / 2),
    # TRLD climbs from 60 MW to 120, and averages 90.
    "an update that lowers nothing": ([offer(), offer(submitted="09:00", startup=1), called()], buy_back(90)),
}


@pytest.mark.parametrize("case", OWN_OFFER)
def test_step_1_leaves_out_a_buy_back_that_the_units_own_offer_caused(case):
    events, expected = OWN_OFFER[case]
    market = [awards("10:00", "11:00", 100), prices(50, "da"), basepoints(60, minutes=60)]
    assert shortfalls(settle_unit(events, market, reads=AN_HOUR, lmp=60, ramp_mw_per_min=1), "step1") == [expected]


def test_with_no_award_step_1_stays_at_trld():
    facts = [offer([(-50, 30)]), offer([(-100, 30)], submitted="09:00"), called()]
    settled = settle_unit(facts, reads={"10:00": -100, "11:00": 0}, lmp=10, min_run_minutes=60)
    assert shortfalls(settled, "step1") == [100 * 10]


def test_step_1_is_raised_where_only_the_meter_is_soaking():
    facts = [offer(), DERATE, called(), awards("10:00", "11:00", 100), prices(50, "da")]
    settled = settle_unit(facts, reads={"10:00": 30, "11:00": 0}, lmp=60, soak=True)
    assert shortfalls(settled, "step1") == [buy_back(100)]


@pytest.mark.parametrize(
    ("mw", "basepoint", "cost"),
    [
        (120, {}, 60 * 30 + 40 * 50),
        ("120.001", {}, 60 * 30),
        (120, {"desired_mw": 70}, 60 * 30 + 10 * 50),
        (120, {"desired_mw": 0}, -240),
    ],
    ids=["20% off the basepoint", "further off: LMP-desired", "desired_mw is given", "0 MW has no no-load"],
)
def test_todays_rules_pay_cost_up_to_desired_mw(mw, basepoint, cost):
    facts = [offer(no_load=240), called(), basepoints(100, minutes=60, **basepoint)]
    settled = settle_unit(facts, reads={"10:00": mw, "11:00": 0}, rules="status-quo")
    assert shortfalls(settled, "step2") == [240 + cost]


def test_todays_rules_count_revenue_up_to_desired_mw_where_the_committed_offer_calls_for_less():
    facts = [offer(), called(), basepoints(100, minutes=60), awards("10:00", "11:00", 110), prices(50, "da")]
    settled = settle_unit(facts, reads={"10:00": 80, "11:00": 0}, lmp=40, rules="status-quo")
    assert shortfalls(settled, "step2") == [60 * 30 + 20 * 50 - (110 * 50 + (100 - 110) * 40)]


def test_reserves_offset_nothing_in_a_core_interval_that_is_not_eligible():
    hour = {"product": "sync", "market": "rt", "start": at("10:00"), "minutes": 60}
    reserves = (
        {"type": "reserve_award", "resource": "CT", "mw": 10, **hour},
        {"type": "reserve_price", "price": 12, **hour},
    )
    reads = {"10:00": 60, "10:30": 0}
    settled = settle_unit(offer(), called(), *reserves, reads=reads, rules="status-quo", min_run_minutes=60)
    assert shortfalls(settled, "step2") == [(60 * 30 - 10 * 12) / 2]
