"""Rule A4: a missing fact never counts as zero, so a closed day that needs one is incomplete."""

import pytest

from tests.support.logs import at, awards, basepoints, close, flat, instruction, log, meter, offer, prices, settle, unit
from tests.support.one_unit import called, settle_unit

RESERVE = {"product": "sync", "start": at("10:00"), "minutes": 60}
FACTS = {
    "resource": unit(),
    "offer": offer(start="10:00"),
    "meter": meter({"10:00": 30, "10:05": 80}, "10:10"),
    "rt lmp": prices(60),
    "da lmp": prices(40, "da"),
    "rt reserve_award": {"type": "reserve_award", "resource": "CT", "market": "rt", "mw": 15, **RESERVE},
    "da reserve_price": {"type": "reserve_price", "market": "da", "price": 1, **RESERVE},
    "rt reserve_price": {"type": "reserve_price", "market": "rt", "price": 2, **RESERVE},
}
REST = [
    offer(end="10:00"),
    called(),
    awards("10:00", "11:00", 60),
    meter({"00:00": 0, "09:50": 30, "10:00": None, "10:10": 80, "11:10": 0}),
    basepoints(80, minutes=60, pricing_run_mw=100),
    instruction("reliability_reduction", "10:00", "11:00"),
    {"type": "reserve_award", "resource": "CT", "market": "da", "mw": 10, **RESERVE},
    close(),
]


def statement_without(absent, rules="trld"):
    return settle(flat(REST, *(fact for name, fact in FACTS.items() if name != absent)), rules).statement()


@pytest.mark.parametrize("rules", ["trld", "status-quo"])
@pytest.mark.parametrize("absent", [None, *FACTS])
def test_a_day_is_final_only_with_every_fact(absent, rules):
    statement = statement_without(absent, rules)
    assert statement["status"] == ("incomplete" if absent else "final")
    # A day that could not be settled at all is incomplete too, but has no lines.
    assert statement["lines"] or absent == "resource"
    assert not absent or any(gap.startswith(absent.split()[-1]) for gap in statement["missing"])


def test_a_missing_reserve_price_leaves_the_other_markets_line():
    assert statement_without("rt reserve_price")["lines"]["da_sync_reserve"] == f"{10 * 1}.00"
    assert statement_without("da reserve_price")["lines"]["balancing_sync_reserve"] == f"{(15 - 10) * 2}.00"


@pytest.mark.parametrize(("offered_from", "mw"), [("11:00", 30), ("00:00", None)], ids=["offer", "meter"])
def test_a_soak_unit_called_now_needs_both_to_find_its_t0(offered_from, mw):
    reads = {"10:00": 30, "10:05": mw, "10:10": 60}
    settled = settle_unit(offer(start=offered_from), log("pjm_now", "10:00"), reads=reads, soak=True)
    assert settled.statuses() == ["incomplete"]
    assert settled.interval("10:10")["eligible"]
    assert [settled.interval(clock)["eligible"] for clock in ("10:00", "10:05")] == [False, False]


def test_output_that_equals_its_award_needs_no_real_time_price():
    own = [awards("10:00", "11:00", 60, self_scheduled=True), prices(40, "da")]
    assert settle_unit(own, reads={"10:00": 60, "11:00": 0}, lmp=None).lines() == {"da_energy": f"{60 * 40}.00"}
