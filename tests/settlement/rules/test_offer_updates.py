"""Committed and final offers, extensions, mitigation and review flags."""

import pytest

from tests.support.logs import at, awards, basepoints, close, flat, log, offer, prices, running, settle, unit

both_methods = pytest.mark.parametrize("rules", ["trld", "status-quo"])


def flat_offer(price, start="00:00", submitted="-14:00", **fields):
    """12 MW at one price, so that an interval costs that price."""
    return offer([(12, price)], start, submitted=submitted, **fields)


def day_with(*events, rules="trld"):
    """The unit runs from 10:00 to 12:00. Both its schedules were $100 at the day-ahead close."""
    base = [unit(min_run_minutes=60), flat_offer(100), flat_offer(100, schedule="cost"), prices(20), prices(20, "da")]
    settled = settle([base, basepoints(12, minutes=60), running("10:00", "12:00", 12), *events, close()], rules)
    assert settled.statuses() == ["final"]
    return settled


def made_whole_to(settled, clock):
    interval = settled.interval(clock)
    return interval["step1_cost"] or interval["step2_cost"]


def day_ahead(schedule="price"):
    first = log("pjm_future", "10:00", "-13:00", schedule=schedule)
    return flat(awards("10:00", "11:00", 12, schedule=schedule), first, log("pjm_release", "12:00"))


def real_time(schedule):
    """PJM commits the unit at 08:00, by when it offers $105."""
    first = log("pjm_future", "10:00", "08:00", schedule=schedule)
    return flat(flat_offer(105, submitted="07:00", schedule=schedule), first, log("pjm_release", "12:00"))


def extended(schedule, price, cost=100):
    """At 10:30 PJM keeps the unit on past its award. It had changed its offers for the extra hour at 09:00."""
    updates = flat_offer(price, "11:00", "09:00"), flat_offer(cost, "11:00", "09:00", schedule="cost")
    return flat(day_ahead(schedule), *updates, log("pjm_future", "11:00", "10:30", schedule=schedule))


def update(price, schedule):
    return [flat_offer(price, "10:00", "09:00", schedule=schedule)]


# The table "Version of Schedule Used for BOR Credits" in PJM's "Updated Hourly Offers Proposal Overview".
ROWS = {
    **{
        f"{row} on {schedule}": (commitment(schedule) + changes, "10:30", expected)
        for schedule in ("price", "cost")
        for row, commitment, changes, expected in [
            ("1a increase", day_ahead, update(150, schedule), "100.00"),
            ("1b decrease", day_ahead, update(80, schedule), "80.00"),
            ("1c no change", day_ahead, [], "100.00"),
            ("2a increase", real_time, update(150, schedule), "105.00"),
            ("2b decrease", real_time, update(80, schedule), "80.00"),
            ("2c no change", real_time, [], "105.00"),
        ]
    },
    "3a over 10% with no rise in cost": (extended("price", "110.01"), "11:30", "100.00"),
    "3a over 10% more than the rise in cost": (extended("price", "132.01", cost=120), "11:30", "100.00"),
    "3a after the adjacent hour was lowered": (
        [extended("price", 100), flat_offer(80, "10:00", "09:30", end="11:00")],
        "11:30",
        "80.00",
    ),
    "3a brought on early": (
        [awards("11:00", "12:00", 12), real_time("price"), flat_offer(150, "10:00", "07:30", end="11:00")],
        "10:30",
        "100.00",
    ),
    "3b over 10% with a rise in cost": (extended("price", 132, cost=120), "11:30", "132.00"),
    "3c up to 10%": (extended("price", 110), "11:30", "110.00"),
    "3c raised again after the decision": (
        [extended("price", 110), flat_offer(200, "11:00", "10:45")],
        "11:30",
        "110.00",
    ),
    "3d increase on cost": (extended("cost", 100, cost=150), "11:30", "150.00"),
    "3e decrease on price": (extended("price", 80), "11:30", "80.00"),
    "3e decrease on cost": (extended("cost", 100, cost=80), "11:30", "80.00"),
    "3f no change on price": (extended("price", 100), "11:30", "100.00"),
    "3f no change on cost": (extended("cost", 100), "11:30", "100.00"),
    "4 not committed": (update(150, "price"), "10:30", None),
}


@both_methods
@pytest.mark.parametrize(("events", "clock", "expected"), ROWS.values(), ids=ROWS)
def test_the_version_of_the_schedule_that_is_made_whole(events, clock, expected, rules):
    assert made_whole_to(day_with(events, rules=rules), clock) == expected


@both_methods
def test_a_marked_up_extension_is_paid_as_the_adjacent_hour(rules):
    # An hour at $100 less $20, on 12 MW. The awarded hour's loss is paid day-ahead.
    lines = day_with(extended("price", 150), rules=rules).lines()
    assert (lines["da_operating_reserve"], lines["balancing_operating_reserve"]) == ("960.00", "960.00")


def test_step_2_takes_the_final_offer_even_where_it_is_dearer():
    assert day_with(day_ahead(), update(150, "price")).interval("10:30")["step2_cost"] == "150.00"


@both_methods
@pytest.mark.parametrize(("cost", "expected"), [(70, "70.00"), (160, "100.00")])
def test_mitigation_moves_one_hour_to_a_cheaper_cost_schedule(cost, expected, rules):
    mitigation = {"type": "mitigation", "resource": "CT", "start": at("10:00")}
    two_hours = day_ahead() + awards("11:00", "12:00", 12)
    settled = day_with(two_hours, update(150, "price"), update(cost, "cost"), mitigation, rules=rules)
    assert [made_whole_to(settled, clock) for clock in ("10:55", "11:00")] == [expected, "100.00"]
    if rules == "trld":
        assert settled.interval("10:55")["step2_cost"] == f"{min(cost, 150)}.00"


def flags(settled):
    return sorted(each["text"].partition(". ")[0] for each in settled.findings() if each["rule"] == "I3")


def test_a_price_raised_by_over_10_percent_is_flagged():
    assert flags(day_with(day_ahead(), update(110, "price"))) == []
    assert flags(day_with(day_ahead(), update("110.01", "price"))) == [
        "review: price offer is more than 10% above its committed version, "
        "from 2025-06-10 10:00 to 12:00 EDT (HE 11-12)",
        "review: price offer is more than 10% above the hour before, from 2025-06-10 10:00 to 11:00 EDT (HE 11)",
    ]


def test_a_cost_offer_above_110_percent_of_its_basis_is_flagged_and_paid_the_same():
    at_limit, over = (
        day_with(day_ahead("cost"), flat_offer(110, schedule="cost", cost_basis=[[12, basis]], revision=1))
        for basis in (100, "99.99")
    )
    assert flags(at_limit) == []
    assert [flag.split(",")[0] for flag in flags(over)] == ["review: cost offer is above 110% of its cost_basis"]
    assert over.lines() == at_limit.lines()
