"""What a run takes over midnight. The unit runs at 60 MW on an offer of $30, and the real-time price is 0."""

import pytest

from tests.support.logs import awards, close, day, log, meter, offer, prices, settle, unit

HOUR = 60 * 30
STARTUP = 600
MARKET = [offer(end="72:00", startup=STARTUP), prices(0, end="72:00")]


def shortfalls(settled, number, step="step2"):
    """By segment number, on a final day."""
    statement = settled.statement(number)
    assert statement["status"] == "final", statement["missing"]
    return {each["number"]: each[step] for each in statement["segments"]}


def dollars(amount):
    return f"{amount:.2f}"


@pytest.mark.parametrize(("online", "ramp_up_intervals"), [("23:05", 1), ("23:00", 0)])
def test_ramp_up_looks_back_as_far_as_the_rules_of_its_own_day_say(online, ramp_up_intervals):
    # E3. With 60 minutes and t0 at 00:05, the unit is ramping at 00:00 if it was offline at 23:00 or later.
    rules = f"""
        extends = "trld"
        changes = [{{from_day = "{day(1)}", ramp_up_minutes = 60}}, {{from_day = "{day(2)}", ramp_up_minutes = 30}}]
    """
    logs = [log("pjm_future", "24:05"), log("trip", "25:05")]
    reads = meter({"00:00": 0, online: 60, "25:05": 0}, "48:00")
    settled = settle([unit(min_run_minutes=60), MARKET, logs, reads, close(1)], rules)
    assert shortfalls(settled, 1) == {1: dollars(STARTUP + HOUR + ramp_up_intervals * HOUR / 12)}


def test_a_release_rounded_up_to_midnight_has_the_next_days_ramp_down_limit():
    # C1, E4. The release's interval is 00:00, when the limit is 30 minutes.
    units = [unit(ramp_down_minutes=10), unit(ramp_down_minutes=30, from_day=day(1))]
    logs = [log("pjm_future", "22:00"), log("pjm_release", "23:58")]
    reads = meter({"00:00": 0, "22:00": 60, "25:00": 0}, "48:00")
    assert shortfalls(settle([units, MARKET, logs, reads, close(1)]), 1) == {2: dollars(HOUR * 30 / 60)}


def test_a_ramp_down_keeps_its_committed_offer_over_two_midnights():
    # B6, E4. The limit ends at 01:00 on the third day, and the price was raised to $40 after PJM's log.
    raised = offer([(60, 40), (120, 50)], "48:00", "72:00", submitted="30:00")
    logs = [log("pjm_future", "20:00"), log("pjm_release", "23:00")]
    reads = meter({"00:00": 0, "20:00": 60, "49:00": 0}, "72:00")
    settled = settle([unit(ramp_down_minutes=26 * 60), MARKET, raised, logs, reads, close(2)])
    assert shortfalls(settled, 2, "step1") == {2: dollars(60 * 30)}
    assert shortfalls(settled, 2, "step2") == {2: dollars(60 * 40)}


def test_a_start_on_a_day_with_no_statement_is_not_paid_in_a_later_block():
    # C2, G4. t0 is 00:05 on the second day, so the start-up falls then. The award's $30 just covers the third day.
    block = [awards("48:00", "49:00", 60), prices(30, "da", end="72:00")]
    logs = [log("pjm_now", "23:55"), log("trip", "49:00")]
    reads = meter({"00:00": 0, "24:00": None, "48:00": 60, "49:00": 0}, "72:00")
    settled = settle([unit(), MARKET, block, logs, reads, close(0), close(2)])
    assert settled.lines(2) == {"da_energy": dollars(60 * 30)}
    assert "inherited_gap" in settled.codes(2)


def test_an_idle_unit_inherits_nothing_from_days_with_no_statement():
    reads = meter({"00:00": 0, "24:00": None, "240:00": 0}, "264:00", minutes=60)
    settled = settle([unit(), reads, close(0), close(10)])
    assert settled.statuses() == ["final", "final"]
    assert settled.codes(10) == []


def settle_with_late_master_data(call, online, *facts):
    """The first day has no resource event, so its lead time and minimum run are unknown."""
    reads = meter({"00:00": 0, online: 60, "25:00": 0}, "48:00")
    settled = settle([unit(from_day=day(1)), MARKET, call, log("trip", "25:00"), reads, *facts, close(0), close(1)])
    assert settled.statuses() == ["incomplete", "final"]
    assert "inherited_gap" in settled.codes(1)
    return settled


def test_a_run_begun_before_its_master_data_has_the_least_minimum_run():
    # C6. That is one interval, so the next day has no core and no part of the start-up.
    settled = settle_with_late_master_data(log("pjm_future", "23:55"), "23:55")
    assert shortfalls(settled, 1) == {2: dollars(HOUR)}


def test_a_call_before_the_master_data_is_a_start_by_pjm_at_its_log():
    # F2, G4. The block has no start-up, as t0 was the day before. The run's own waits until the unit is online.
    block = [awards("24:00", "25:00", 60), prices(30, "da", end="48:00")]
    settled = settle_with_late_master_data(log("pjm_now", "23:59"), "24:00", block)
    assert settled.lines(1) == {"da_energy": dollars(60 * 30), "balancing_operating_reserve": dollars(STARTUP)}
