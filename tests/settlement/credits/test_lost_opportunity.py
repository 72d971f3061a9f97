"""The offer is $30 up to 60 MW and $50 up to 120 MW, and each figure is for the hour from 10:00."""

import pytest

from tests.support.logs import awards, basepoints, close, instruction, log, meter, offer, prices, running, settle, unit


def hour_at(mw, lmp, *events, kind="pjm_future", rules="trld", **basepoint):
    run = [log(kind, "10:00", "08:00"), log("pjm_release", "11:00"), basepoints(mw, minutes=60, **basepoint)]
    facts = [unit(ramp_mw_per_min=100), offer(), prices(lmp), run, running("10:00", "11:00", mw)]
    return settle([facts, *events, close()], rules).lines()


def held(kind, start="10:00", end="11:00"):
    return instruction(kind, start, end)


def updated(price, **fields):
    return offer([(60, 30), (120, price)], submitted="09:00", **fields)


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"pricing_run_mw": 100}, "400.00"),
        ({"pricing_run_mw": 100, "pricing_run_reserve_mw": 20}, "600.00"),
        ({"pricing_run_mw": 50}, None),
        ({"pricing_run_mw": 100, "kind": "company"}, None),
    ],
)
def test_the_dispatch_differential(fields, expected):
    assert hour_at(60, 60, **fields).get("dispatch_differential_loc") == expected


@pytest.mark.parametrize("rules", ["trld", "status-quo"])
@pytest.mark.parametrize(
    ("kind", "mw", "lmp", "line", "amount"),
    [
        ("reliability_reduction", 80, 70, "reliability_loc", "800.00"),
        ("reactive_reduction", 80, 70, "reactive_credit", "800.00"),
        ("reactive_increase", 80, 35, "reactive_credit", "300.00"),
        ("reliability_reduction", 80, 35, "reliability_loc", None),
        ("reactive_increase", 80, 70, "reactive_credit", None),
    ],
)
def test_an_instruction_pays_for_being_held_the_way_that_it_says(kind, mw, lmp, line, amount, rules):
    assert hour_at(mw, lmp, held(kind), rules=rules).get(line) == amount


@pytest.mark.parametrize(("price", "reduced", "increased"), [(60, "400.00", "300.00"), (40, "800.00", "100.00")])
def test_of_the_committed_and_final_offers_the_one_that_pays_less_is_used(price, reduced, increased):
    assert hour_at(80, 70, held("reliability_reduction"), updated(price))["reliability_loc"] == reduced
    assert hour_at(80, 35, held("reactive_increase"), updated(price))["reactive_credit"] == increased


@pytest.mark.parametrize(("kind", "expected"), [("pjm_future", "800.00"), ("company", "200.00")])
def test_a_self_scheduled_unit_is_held_to_its_other_schedule_too(kind, expected):
    lines = hour_at(80, 70, held("reliability_reduction"), updated(65, schedule="cost"), kind=kind)
    assert lines["reliability_loc"] == expected


def test_an_instruction_covers_what_it_touches_and_the_later_one_holds():
    lines = hour_at(
        60, 70, held("reliability_reduction", "10:02", "10:31"), held("reactive_reduction", "10:20", "10:25")
    )
    assert (lines["reliability_loc"], lines["reactive_credit"]) == ("600.00", "100.00")


def test_a_reactive_credit_offsets_the_make_whole():
    # 80 MW costs $2,800 and earns $1,920. The last 20 MW lose $520 of that.
    lines = hour_at(80, 24, held("reactive_increase"), rules="status-quo")
    assert (lines["reactive_credit"], lines["balancing_operating_reserve"]) == ("520.00", "360.00")


def not_called(da_lmp, rt_lmp, *events, technology="ct"):
    """A two-hour award of 60 MW, which would cost $1,800 an hour and a $600 start."""
    facts = [unit(technology=technology), offer(startup=600), awards("10:00", "12:00", 60), meter(0, minutes=60)]
    return settle([facts, prices(da_lmp, "da"), prices(rt_lmp), *events, close()]).lines().get("ct_loc")


@pytest.mark.parametrize(
    ("da_lmp", "rt_lmp", "expected"),
    [(31, 50, "2280.00"), (45, 50, "1800.00"), (45, 30, None)],
    ids=["the buy-back", "the margin", "neither"],
)
def test_a_ct_that_was_not_called_gets_the_greater_loss(da_lmp, rt_lmp, expected):
    assert not_called(da_lmp, rt_lmp) == expected


@pytest.mark.parametrize(("price", "startup", "expected"), [(35, 0, "1200.00"), (25, 900, "1500.00")])
def test_its_cost_and_start_up_are_each_the_higher_of_committed_and_final(price, startup, expected):
    assert not_called(45, 50, offer([(60, price)], submitted="09:00", startup=startup)) == expected


def test_only_a_ct_that_was_available_and_left_off_gets_it():
    assert not_called(45, 50, technology="cc") is None
    assert not_called(45, 50, log("trip", "11:00")) is None
    assert not_called(45, 50, log("pjm_future", "11:00")) is None
    assert not_called(45, 50, log("pjm_release", "10:00")) == "1800.00"
    assert not_called(45, 50, meter({"11:00": 60}, "12:00")) == "900.00"
