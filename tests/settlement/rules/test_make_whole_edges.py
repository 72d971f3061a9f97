"""Corners of the make-whole: soak, estimates and I1. Unless a test says otherwise, 60 MW costs $30 and earns 0."""

from decimal import Decimal

import pytest

from tests.support.logs import (
    at,
    awards,
    basepoints,
    close,
    instruction,
    log,
    meter,
    offer,
    prices,
    running,
    settle,
    unit,
)

HOUR = 60 * 30


def shortfalls(settled, step):
    return [Decimal(each[step]) for each in settled.statement()["segments"]]


def gaps(settled):
    return [each["event_type"] for each in settled.statement()["gaps"]]


@pytest.mark.parametrize(
    ("offer_end", "status", "missing"), [("11:00", "incomplete", ["offer"]), ("12:00", "final", [])]
)
def test_a_soak_cannot_be_judged_without_an_eco_min(offer_end, status, missing):
    # G3, H2. At 30 MW the unit is soaking only if eco min is higher. Nothing else here needs the offer.
    facts = [unit(soak=True), offer(end=offer_end), prices(0), basepoints(30), running("10:00", "12:00", 30)]
    settled = settle([facts, log("pjm_future", "10:00"), log("trip", "12:00"), close()], "status-quo")
    assert (settled.statuses(), gaps(settled)) == ([status], missing)


def test_a_soak_unit_needs_no_offer_for_the_offline_part_of_its_minimum_run():
    facts = [unit(soak=True, min_run_minutes=120), offer(end="11:00"), prices(0), running("10:00", "10:30")]
    settled = settle([facts, log("pjm_future", "10:00"), log("pjm_release", "10:30"), close()])
    assert settled.lines() == {"balancing_operating_reserve": f"{HOUR / 2:.2f}"}


def test_a_raised_offer_does_not_lift_step_1_while_it_is_soaking():
    # G3, G5. The instruction takes T to 0. At 11:00 it climbs to 10, so q is 5 MW, and not the award's 120.
    offers = [offer(), offer([(60, 30), (120, 70)], submitted="09:00")]
    market = [prices(60), prices(36, "da"), awards("11:00", "12:00", 120)]
    held_down = [instruction("reliability_reduction", "10:00", "11:00"), basepoints({"10:00": 0}, "11:00")]
    logs = [log("pjm_future", "10:00"), log("trip", "12:00")]
    settled = settle([unit(soak=True), offers, market, held_down, logs, running("10:00", "12:00"), close()])
    interval = settled.interval("11:00")
    assert Decimal(interval["step1_cost"]) == 0
    assert Decimal(interval["step1_revenue"]) == (120 * 36 + (5 - 120) * 60 - 5 * 36) / 12


def test_an_estimate_takes_in_the_startup_as_the_minimum_run_is_read():
    offers = [offer(startup=600), offer(startup=900, submitted="09:30")]
    facts = [unit(min_run_minutes=60), offers, prices(0), log("pjm_future", "10:00", created="09:00")]
    settled = settle([facts, meter({"00:00": 0, "10:00": 60}, "10:15")])
    assert shortfalls(settled, "step1") == [600 * 3 / 12 + HOUR * 3 / 12]
    assert shortfalls(settled, "step2") == [900 * 3 / 12 + HOUR * 3 / 12]


def test_an_estimate_takes_in_a_blocks_startup_at_the_pace_of_its_day_ahead_credit():
    # The award's $30 covers the running cost, so the day-ahead credit is the start-up. 6 of 24 intervals are read.
    facts = [unit(), offer(startup=600), prices(0), prices(30, "da"), awards("10:00", "12:00", 60)]
    settled = settle([facts, log("pjm_future", "10:00"), meter({"00:00": 0, "10:00": 60}, "10:30")])
    (segment,) = settled.statement()["segments"]
    assert Decimal(segment["step2_parts"]["startup"]) == Decimal(segment["step2_parts"]["offsets"]) == 600 * 6 / 24
    assert shortfalls(settled, "step2") == [0]


def test_a_single_step_estimate_does_not_spread_the_startup_over_the_minimum_run():
    # H6. The whole hour is read, and a quarter of it has prices.
    facts = [unit(min_run_minutes=60), offer(startup=600), prices(0, end="10:15", minutes=5), basepoints(60)]
    settled = settle([facts, log("pjm_future", "10:00"), meter({"00:00": 0, "10:00": 60}, "11:00")], "status-quo")
    assert shortfalls(settled, "step2") == [600 + HOUR * 3 / 12]


@pytest.mark.parametrize("base_price", [0, -0.001, -10])
@pytest.mark.parametrize(("price", "paid_at"), [(33, 33), (34, 30)])
def test_a_cost_schedule_that_rose_from_0_or_less_excuses_no_markup(base_price, price, paid_at):
    # I1. The cost rise is 1, so the limit after the minimum run is 1.1 x $30.
    offers = [offer([(60, 30)], end="11:00"), offer([(60, price)], start="11:00")]
    costs = [offer([(60, base_price)], end="11:00", schedule="cost"), offer([(60, 25)], start="11:00", schedule="cost")]
    logs = [log("pjm_future", "10:00"), log("trip", "12:00")]
    settled = settle([unit(min_run_minutes=60), offers, costs, prices(0), logs, running("10:00", "12:00"), close()])
    assert shortfalls(settled, "step1") == [HOUR, 60 * paid_at]


@pytest.mark.parametrize(("effective", "t0"), [("09:49:59.999999", "09:55"), ("09:50:00", "10:00")])
def test_the_lead_time_is_added_to_the_microsecond(effective, t0):
    # C2. t0 is the interval that holds the effective time + 5 + 5 minutes, as the unit is not online before it.
    call = log("pjm_now", "09:45", effective=at("00:00").replace("00:00:00", effective))
    settled = settle([unit(), offer(), prices(0), call, log("trip", "11:00"), running("10:00", "11:00"), close()])
    assert [settled.interval(clock)["eligible"] for clock in ("09:50", "09:55", "10:00")] == [
        False,
        t0 == "09:55",
        True,
    ]


def test_an_instruction_is_not_tracked_without_master_data():
    # A4, D2. There is a target, but no ramp rate to move toward it.
    held_down = [instruction("reliability_reduction", "10:00", "11:00"), basepoints({"10:00": 50}, "11:00")]
    settled = settle(
        [offer(), held_down, log("pjm_now", "10:00"), log("trip", "11:00"), running("10:00", "11:00"), close()]
    )
    assert settled.statuses() == ["incomplete"]
    assert "resource" in gaps(settled)
    assert Decimal(settled.interval("10:30")["trld_mw"]) == 60
