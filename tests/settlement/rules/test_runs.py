"""Part C, and which blocks have a start-up (F2). The unit has a minimum run of 30 minutes unless a test gives one."""

import pytest

from tests.support.logs import awards, log, offer, prices
from tests.support.one_unit import called, segments_of, settle_unit, spans_of, start_ups

OFFER = offer(end="48:00", startup=600)
RELEASE = log("pjm_release", "11:00")

LOGS = {
    "a soak log changes nothing": ([called(), log("soak", "10:40")], ["10:00-11:30"]),
    "an energy log rounds down, an end log up": ([log("pjm_future", "10:02"), log("trip", "10:57")], ["10:00-11:00"]),
    "a company log rounds down": ([log("pjm_future", "10:00"), log("company", "10:47")], ["10:00-10:45"]),
    "none is earlier than the one before": ([called(stop="10:41"), log("company", "10:43")], ["10:00-10:45"]),
    "a second end log is ignored": ([called(), log("trip", "11:10")], ["10:00-11:30"]),
    "a start with a log at its t0 is cancelled": ([log("pjm_future", "10:00"), log("company", "10:04")], []),
}


@pytest.mark.parametrize("case", LOGS)
def test_where_logs_take_effect(case):
    logs, expected = LOGS[case]
    assert spans_of(settle_unit(OFFER, logs, reads={"10:00": 60, "13:00": 0}), "eligible") == expected


@pytest.mark.parametrize(
    ("soak", "already_online", "lead", "t0"),
    [(False, False, 55, "10:10"), (True, False, 55, "10:20"), (True, False, 10, "10:15"), (False, True, 55, "10:00")],
    ids=["first online", "with soak, first at eco min", "when it is due", "already online"],
)
def test_the_t0_of_a_pjm_now_log(soak, already_online, lead, t0):
    logs = [log("pjm_now", "10:00", already_online=already_online), RELEASE]
    reads = {"10:10": 30, "10:20": 60, "11:00": 0}
    settled = settle_unit(OFFER, logs, reads=reads, soak=soak, notification_minutes=5, startup_minutes=lead)
    assert spans_of(settled, "eligible") == [f"{t0}-11:00"]


@pytest.mark.parametrize("lead", [5, 55])
def test_a_pjm_now_log_released_by_its_t0_is_cancelled(lead):
    logs = [log("pjm_now", "10:00"), log("pjm_release", "10:10")]
    assert spans_of(settle_unit(OFFER, logs, reads={"10:20": 60}, startup_minutes=lead), "eligible") == []


@pytest.mark.parametrize(("minutes", "end"), [(0, "10:05"), (5, "10:05"), (6, "10:10")])
def test_a_minimum_run_is_rounded_up_and_is_at_least_one_interval(minutes, end):
    settled = settle_unit(OFFER, called(), reads={"10:00": 60, "11:00": 0}, min_run_minutes=minutes)
    assert segments_of(settled) == [(1, "10:00", end), (2, end, "11:00")]


def test_a_unit_already_online_has_no_minimum_run():
    settled = settle_unit(OFFER, called(already_online=True), reads={"10:00": 60, "11:00": 0})
    assert segments_of(settled) == [(2, "10:00", "11:00")]


RESTARTS = {
    "never offline": ("pjm_release", {}, "12:00", 1),
    "offline just before the log": ("pjm_release", {"11:55": 0, "12:00": 60}, "12:00", 2),
    "offline only at the log": ("pjm_release", {"12:00": 0, "12:05": 60}, "12:00", 1),
    "offline only before the release": ("pjm_release", {"10:10": 0, "10:15": 60}, "12:00", 1),
    "offline only yesterday": ("pjm_release", {"23:00": 0, "23:30": 60}, "25:00", 2),
    "in the last interval of a hold": ("trip", {"10:30": 0, "11:55": 60}, "11:55", 1),
    "as the hold ends": ("trip", {"10:30": 0, "12:00": 60}, "12:00", 2),
    "offline under a company log": ("company", {"10:30": 0, "12:00": 60}, "12:00", 1),
}


@pytest.mark.parametrize("case", RESTARTS)
def test_whether_a_later_call_is_a_second_start(case):
    kind, reads, again, expected = RESTARTS[case]
    logs = [log("pjm_future", "10:00"), log(kind, "10:30"), log("pjm_future", again)]
    settled = settle_unit(OFFER, logs, reads={"10:00": 60, **reads}, days=2, min_run_minutes=120)
    assert sum(start_ups(settled)) == 600 * expected


@pytest.mark.parametrize(("kind", "end"), [("pjm_future", "12:00"), ("company", "10:30")])
def test_only_pjm_status_makes_a_block_hold_a_tripped_unit(kind, end):
    facts = [OFFER, awards("10:00", "12:00", 60), prices(30, "da"), log(kind, "10:00"), log("trip", "10:30")]
    assert spans_of(settle_unit(facts, reads={"10:00": 60, "10:30": 0}), "tracked") == [f"10:00-{end}"]


def test_a_unit_that_stays_online_follows_from_an_end_log_to_the_next_call():
    logs = [log("company", "10:00"), log("company_release", "11:00"), called("12:00", "13:00")]
    assert spans_of(settle_unit(OFFER, logs, reads={"10:00": 60, "13:00": 0}), "tracked") == ["10:00-13:00"]


def test_a_minimum_run_goes_on_past_midnight_behind_a_later_run():
    logs = [called("22:00", "22:30"), log("company", "23:00")]
    settled = settle_unit(OFFER, logs, reads={"22:00": 60, "22:30": 0, "23:00": 60}, days=2, min_run_minutes=240)
    assert spans_of(settled, "eligible") == ["22:00-26:00"]
    assert spans_of(settled, "tracked") == ["22:00-22:30", "23:00-48:00"]


def own_hour(start, end, mw=60):
    return awards(start, end, mw, self_scheduled=True)


BLOCKS = {
    "after a self-scheduled hour": ("26:00", [own_hour("25:00", "26:00", "0.5")], None),
    "after an award before midnight": ("24:00", [own_hour("23:00", "24:00", "0.5")], None),
    "two hours after an award before midnight": ("26:00", [own_hour("23:00", "24:00")], "600.00"),
    "at midnight, before the day's last hour": ("24:00", [own_hour("47:00", "48:00")], "600.00"),
    "PJM started it yesterday": ("26:00", [log("pjm_future", "23:55")], None),
    "and the company took over": ("26:00", [log("pjm_future", "23:00"), log("company", "25:00")], None),
    "and released it": ("26:00", [called("23:00", "25:00")], "600.00"),
    "PJM started it at midnight": ("26:00", [log("pjm_future", "24:00")], "600.00"),
    "the company started it yesterday": ("26:00", [log("company", "23:00")], "600.00"),
}


@pytest.mark.parametrize("case", BLOCKS)
def test_whether_a_block_that_breaks_even_is_paid_a_start_up(case):
    start, events, expected = BLOCKS[case]
    block = [awards(start, f"{start[:2]}:59", 60), prices(30, "da", end="48:00")]
    assert (
        settle_unit(OFFER, block, events, reads={"23:00": 60}, days=2).lines(1).get("da_operating_reserve") == expected
    )


def test_a_block_at_the_start_of_the_records_has_a_start_up():
    settled = settle_unit(OFFER, awards("00:00", "01:00", 60), prices(30, "da"), reads={})
    assert settled.lines()["da_operating_reserve"] == "600.00"


def test_a_start_is_no_earlier_than_the_log_before_it():
    logs = [log("trip", "09:00"), log("trip", "10:41"), log("pjm_now", "10:43")]
    settled = settle_unit(OFFER, logs, reads={"10:00": 60}, notification_minutes=0, startup_minutes=0)
    assert spans_of(settled, "eligible") == ["10:45-24:00"]


def test_the_later_of_two_runs_at_midnight_ends_when_the_unit_goes_offline():
    logs = [
        called("22:00", "22:30"),
        log("company", "23:00"),
        log("company_release", "23:30"),
        called("25:00", "29:00"),
    ]
    reads = {"22:00": 60, "22:30": 0, "23:00": 60, "24:30": 0, "25:00": 60, "29:00": 0}
    assert start_ups(settle_unit(OFFER, logs, reads=reads, days=2, min_run_minutes=240)) == [600, 600]


def test_a_third_runs_output_earns_the_second_no_start_up():
    logs = [called("06:00", "08:00"), called("10:00", "10:30"), log("company", "11:00")]
    assert start_ups(settle_unit(OFFER, logs, reads={"06:00": 60, "08:00": 0, "11:00": 60}, min_run_minutes=120)) == [
        600
    ]
