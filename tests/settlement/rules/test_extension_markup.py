"""Rule I1. The unit makes 60 MW at an LMP of 0, so an hour's shortfall is 60 x the price that is made whole."""

from decimal import Decimal

import pytest

from tests.support.logs import at, awards, offer, prices
from tests.support.one_unit import called, settle_unit


def hour(number, price, top_price=None, **fields):
    """One hour's offer: `price` up to 60 MW, and `top_price` from there to 120."""
    return offer([(60, price), (120, top_price or price)], f"{number}:00", f"{number + 1}:00", **fields)


def updated(number, *prices, **fields):
    """Submitted after the commitment."""
    return hour(number, *prices, submitted="09:30", **fields)


def cost(number, price):
    return hour(number, price, schedule="cost")


def step1(*events, min_run=60):
    """By segment, for a run from 10:00 to 12:00."""
    reads = {"10:00": 60, "12:00": 0}
    statement = settle_unit(called(stop="12:00"), *events, reads=reads, min_run_minutes=min_run).statement()
    assert statement["status"] == "final"
    return {each["number"]: Decimal(each["step1"]) for each in statement["segments"]}


EXTENSIONS = {
    "exactly 1.1 x 30 stands": ([hour(10, 30), hour(11, 33)], 33),
    "a cent more does not": ([hour(10, 30), hour(11, "33.01")], 30),
    "an adjacent offer that costs 0 never stands in": ([hour(10, 0, eco_max=60), hour(11, 40)], 40),
    "nor one that costs less": ([hour(10, -5, eco_max=60), hour(11, 40)], 40),
    "one that costs 60 cents does": ([hour(10, "0.005"), hour(11, 40)], "0.005"),
    "at eco max 31 + 50 is above 1.1 x (30 + 30)": ([hour(10, 30), hour(11, 31, 50)], 30),
    "at eco max 36 + 36 is below 30 + 50": ([hour(10, 30, 50), hour(11, 36)], 36),
    "a derate of the base does not move eco max": ([hour(10, 30), updated(10, 30, eco_max=60), hour(11, 31, 50)], 30),
    "nor does the extension's own": ([hour(10, 30), hour(11, 31, 50, eco_max=60)], 30),
    "the base's final offer is cheaper": ([hour(10, 30), updated(10, 20), hour(11, 30)], 20),
    "the base's committed offer is cheaper": ([hour(10, 30), updated(10, 40), hour(11, 35)], 30),
    "on a tie the committed is adjacent": ([hour(10, 30, 50), updated(10, 20, 60), hour(11, 60)], 30),
    "a later markup is not judged": ([hour(10, 30), hour(11, 32), updated(11, 50)], 32),
    "a later cut does not excuse it": ([hour(10, 30), hour(11, 50), updated(11, 32)], 30),
    "exactly 1.1 x 30/20 x 30 stands": ([hour(10, 30), hour(11, "49.5"), cost(10, 20), cost(11, 30)], "49.5"),
    "a cent above the cost rise does not": ([hour(10, 30), hour(11, "49.51"), cost(10, 20), cost(11, 30)], 30),
    "costs that rose from cents count": ([hour(10, 30), hour(11, 66), cost(10, "0.005"), cost(11, "0.01")], 66),
    "a fall in costs counts as no rise": ([hour(10, 30), hour(11, 33), cost(10, 20), cost(11, 10)], 33),
    "no cost schedule there is no rise": ([hour(10, 30), hour(11, 34), cost(11, 30)], 30),
    "no cost schedule here is no rise": ([hour(10, 30), hour(11, 34), cost(10, 20)], 30),
}


@pytest.mark.parametrize("case", EXTENSIONS)
def test_the_price_at_which_an_extension_is_made_whole(case):
    offers, price = EXTENSIONS[case]
    assert step1(offers)[2] == 60 * Decimal(price)


def test_an_extension_on_the_cost_schedule_is_not_capped():
    assert step1(hour(10, 30), cost(11, 50))[2] == 60 * 50


def test_a_mitigated_extension_is_still_capped():
    mitigation = {"type": "mitigation", "resource": "CT", "start": at("11:00")}
    assert step1(hour(10, 30), hour(11, 50), cost(11, 40), mitigation)[2] == 60 * 30


def test_nothing_stands_in_for_an_offer_of_the_base():
    # The final offer is far cheaper at eco max, and dearer at 60 MW.
    assert step1(hour(10, 30, 90), updated(10, 40), hour(11, 30))[1] == 60 * 30


def test_between_two_blocks_each_half_of_the_hour_takes_the_nearer():
    blocks = [awards("10:00", "11:00", 60), awards("12:00", "13:00", 60), prices(30, "da")]
    facts = [blocks, hour(10, 30), hour(11, 90), hour(12, 20), called(stop="13:00")]
    settled = settle_unit(facts, reads={"10:00": 60, "13:00": 0})
    costs = [Decimal(settled.interval(clock)["step1_cost"]) for clock in ("11:25", "11:30")]
    assert costs == [60 * 30 / 12, 60 * 20 / 12]


def test_a_minimum_run_outside_the_block_is_an_extension_of_it():
    block = [awards("11:00", "12:00", 60), prices(30, "da")]
    # The block breaks even, and the hour before it is paid at the block's $30.
    assert step1(block, hour(10, 90), hour(11, 30), min_run=120) == {1: 60 * 30}


def test_hours_of_the_base_are_not_held_against_each_other():
    assert step1(hour(10, 30), hour(11, 90), min_run=120) == {1: 60 * 30 + 60 * 90}
