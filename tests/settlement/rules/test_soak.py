"""Rule G3. The offer is $30 up to an eco min of 60 MW, and the real-time price is 0."""

import pytest

from tests.support.logs import awards, basepoints, day, log, offer, prices, unit
from tests.support.one_unit import called, settle_unit, shortfalls


def test_reaching_eco_min_ends_the_soak_for_good():
    reads = {"10:00": 1, "10:15": 60, "10:30": 30, "11:00": 0}
    settled = settle_unit(offer(), called(), reads=reads, soak=True, min_run_minutes=60)
    assert shortfalls(settled, "step2") == [60 * 30 / 4 + 30 * 30 / 2]


def hour_with(mw, soaking):
    """On an award of 60 MW at $40: half an hour at `mw` before t0, where TRLD is the meter, then half at 60 MW."""
    cost, revenue = (0, (60 - mw) * 40) if soaking else (max(mw, 0) * 30, 60 * 40)
    return [(cost - revenue + 60 * (30 - 40)) / 2]


@pytest.mark.parametrize(("mw", "soaking"), [(1, True), (-0.5, False)])
def test_only_output_above_0_is_soaking(mw, soaking):
    facts = [offer(), awards("10:00", "11:00", 60), prices(40, "da"), called("10:30")]
    settled = settle_unit(facts, reads={"10:00": mw, "10:30": 60, "11:00": 0}, soak=True)
    assert shortfalls(settled, "step1") == shortfalls(settled, "step2") == hour_with(mw, soaking)


EVENINGS = {
    "offline": ({}, [], True, True),
    "at eco min in the last interval": ({"23:55": 60}, [], False, False),
    "offline in the last interval": ({"00:00": 60, "23:55": 0}, [], True, True),
    "offline, but tracked at eco min": ({}, [log("company", "23:55"), log("trip", "24:00")], False, True),
}


@pytest.mark.parametrize("soak_yesterday", [True, False])
@pytest.mark.parametrize("case", EVENINGS)
def test_each_step_remembers_the_evening_before(case, soak_yesterday):
    evening, logs, in_step1, in_step2 = EVENINGS[case]
    facts = [unit(soak=True, from_day=day(1)), offer(end="48:00"), logs, called("24:30", "25:00")]
    block = [awards("24:00", "25:00", 60), prices(40, "da", end="48:00")]
    reads = {**evening, "24:00": 30, "24:30": 60, "25:00": 0}
    if logs:
        # Going offline makes the call a new run, so that the half hour before it is not tracked.
        reads["24:25"] = 0
    settled = settle_unit(facts, block, reads=reads, days=2, soak=soak_yesterday)
    first = settled.interval("24:00")
    assert [first["step1_cost"], first["step2_cost"]] == [
        "0.00" if each else f"{30 * 30 / 12:.2f}" for each in (in_step1, in_step2)
    ]


@pytest.mark.parametrize(("rules", "status"), [("status-quo", "final"), ("trld", "incomplete")])
def test_an_offer_that_only_trld_needs_is_no_gap_under_todays_rules(rules, status):
    # TRLD stays at 0 MW until the offer ends. The meter reached eco min long before.
    facts = [offer(((0, 30), (120, 50)), end="11:00"), called(stop="12:00"), log("company", "11:00")]
    facts += basepoints({"11:00": 60}, "12:00")
    settled = settle_unit(facts, reads={"10:00": 60, "12:00": 0}, soak=True, min_run_minutes=120, rules=rules)
    assert settled.statement()["status"] == status
