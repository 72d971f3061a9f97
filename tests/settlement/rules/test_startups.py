"""Rule G4: whether a run has a start-up, and on which day it falls. It is $600 unless a test says otherwise."""

import pytest

from tests.support.logs import awards, log, meter, offer, prices, settle, unit
from tests.support.one_unit import called, settle_unit, start_ups

OFFER = offer(end="72:00", startup=600)


def block(start, end, **fields):
    return [awards(start, end, 60, **fields), prices({start: 40}, "da", end=end)]


# Each has a minimum run of two hours.
RUNS = {
    "never online": ([called()], {}, [0]),
    "online only after its time": ([called()], {"13:00": 60}, [0]),
    "online only in the next run": ([called(stop="10:30"), log("company", "11:00")], {"11:00": 60}, [0]),
    "t0 at midnight": ([called("00:00")], {"00:00": 60}, [600]),
    "it waits until the unit runs": ([called("23:00", "25:00")], {"24:30": 60}, [0, 600]),
    "once is enough": ([called("23:00", "25:00")], {"23:00": 60, "23:30": 0}, [300, 300]),
    "any block takes it whole": (
        [called("23:00", "25:00"), block("23:00", "24:00", already_online=True)],
        {"23:00": 60},
        [600, 0],
    ),
    "the next run cuts the spread short": (
        [called("23:00", "23:10"), called("23:30", "26:00")],
        {"23:00": 60, "23:10": 0, "23:30": 60},
        [600 + 600 / 4, 600 * 3 / 4],
    ),
    "the company's, in a block with none": (
        [log("company", "09:00"), called(), block("10:00", "11:00", already_online=True)],
        {"09:00": 60},
        [0],
    ),
    "the company's, in the next day's block": (
        [log("company", "00:00"), called("26:00", "27:00"), block("26:00", "27:00")],
        {"00:00": 60},
        [0, 600],
    ),
    "the company's, in a block the day after": (
        [log("company", "23:55"), called("50:00", "51:00"), block("50:00", "51:00")],
        {"23:55": 60},
        [0, 0, 0],
    ),
}


@pytest.mark.parametrize("case", RUNS)
def test_the_start_up_of_each_day(case):
    events, reads, expected = RUNS[case]
    assert start_ups(settle_unit(OFFER, events, reads=reads, days=len(expected), min_run_minutes=120)) == expected


DEARER_FROM_11 = [offer(end="11:00", startup=600), offer(start="11:00", startup=2400)]


@pytest.mark.parametrize("first_log", ["pjm_future", "company"])
def test_it_is_priced_in_the_first_hour_of_its_block(first_log):
    facts = [DEARER_FROM_11, log(first_log, "09:00"), called(stop="12:00"), block("10:00", "12:00")]
    assert start_ups(settle_unit(facts, reads={"09:00": 60, "12:00": 0})) == [600]


def test_it_is_not_priced_in_another_runs_block():
    facts = [DEARER_FROM_11, called(), block("10:00", "11:00"), called("14:00", "15:00")]
    assert start_ups(settle_unit(facts, reads={"10:00": 60, "11:00": 0, "14:00": 60, "15:00": 0})) == [600 + 2400]


def test_it_is_not_paid_on_a_day_with_no_segment():
    # Today's rules leave nothing eligible: the unit is offline for PJM, then online for the company.
    facts = [OFFER, log("pjm_future", "10:00"), log("company", "10:05")]
    assert start_ups(settle_unit(facts, reads={"10:05": 60}, rules="status-quo")) == [0]


def test_a_ramp_down_into_a_block_does_not_price_it_there():
    facts = [DEARER_FROM_11, called(), block("11:00", "12:00")]
    assert start_ups(settle_unit(facts, reads={"10:00": 60, "11:30": 0})) == [600]


def test_an_open_day_under_todays_rules_does_not_owe_a_blocks_start_up_twice():
    awarded = [awards("10:00", "12:00", 60), prices(30, "da"), prices(30)]
    reads = meter({"00:00": 0, "10:00": 60}, "10:30")
    statement = settle([unit(), OFFER, called(stop="12:00"), awarded, reads], "status-quo").statement()
    (segment,) = statement["segments"]
    assert (statement["status"], statement["lines"]["da_operating_reserve"]) == ("open", "600.00")
    # A quarter of the block has been read.
    assert (segment["step2_parts"]["startup"], segment["credit"]) == ("150.00", "0.00")
