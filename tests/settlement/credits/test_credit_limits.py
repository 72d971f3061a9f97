"""Where the credits of parts J and K, and the deviations of part L, begin and end.

The offer is $30 up to 60 MW and $50 up to 120 MW, and each figure is for the hour from 10:00.
"""

from decimal import Decimal

import pytest

from tests.support.logs import at, awards, basepoints, instruction, log, offer, prices
from tests.support.one_unit import called, settle_unit

REDUCED = instruction("reliability_reduction", "10:00", "11:00")


def hour_at(mw, *events, **options):
    return settle_unit(*events, reads={"10:00": mw, "11:00": 0}, **options)


def amount(settled, line):
    return Decimal(settled.lines().get(line, 0))


def upper_step(price, submitted):
    return offer([(60, 30), (120, price)], submitted=submitted)


@pytest.mark.parametrize(
    ("basepoint", "mw", "final_price", "expected"),
    [
        (62, 60, 50, (120 * 60 - 4800) - (62 * 60 - 1800)),
        (60, 62, 50, (120 * 60 - 4800) - (62 * 60 - 1800)),
        (60, 60, 40, (120 * 60 - 4200) - (60 * 60 - 1800)),
        (1, 1, 50, (120 * 60 - 4800) - (1 * 60 - 30)),
        (0, 0, 50, 0),
    ],
    ids=["under the basepoint", "over it", "on the final offer", "barely online", "offline"],
)
def test_the_dispatch_differential_takes_the_greater_revenue_and_the_lesser_cost(basepoint, mw, final_price, expected):
    facts = [offer(), upper_step(final_price, "09:00"), called(), basepoints(basepoint, minutes=60, pricing_run_mw=120)]
    assert amount(hour_at(mw, facts, lmp=60), "dispatch_differential_loc") == expected


REDUCTIONS = {
    "barely online": (1, [offer(), called()], 119 * 70 - (4800 - 30)),
    "offline": (0, [offer(), called()], 0),
    "under no log": (80, [offer()], 0),
    "desired MW is the final offer's": (80, [offer(), offer(submitted="09:00", eco_max=100), called()], 20 * (70 - 50)),
    "never below 0": (80, [upper_step(80, "-14:00"), upper_step(50, "09:00"), called()], 0),
}


@pytest.mark.parametrize("case", REDUCTIONS)
def test_a_reduction_at_a_price_of_70(case):
    mw, events, expected = REDUCTIONS[case]
    assert amount(hour_at(mw, events, REDUCED, lmp=70), "reliability_loc") == expected


def test_a_self_scheduled_units_candidates_are_as_of_its_awards_commitment():
    offers = [offer(), upper_step(65, "-12:00"), upper_step(50, "09:00")]
    award = awards("10:00", "11:00", 80, self_scheduled=True, committed_at=at("-10:00"))
    settled = hour_at(
        80, offers, award, prices(70, "da"), log("company", "10:00"), log("company_release", "11:00"), REDUCED, lmp=70
    )
    assert amount(settled, "reliability_loc") == 40 * (70 - 65)


def test_a_ct_under_a_pjm_log_for_part_of_its_block_was_called():
    facts = [offer(), awards("10:00", "11:00", 60), prices(40, "da")]
    assert amount(hour_at(0, facts, called("09:00", "10:05"), lmp=50), "ct_loc") == 0
    assert amount(hour_at(0, facts, called("09:00", "10:00"), lmp=50), "ct_loc") == 60 * (50 - 30)


def test_a_tripped_units_reserve_award_still_counts_what_it_earned():
    hour = {"product": "sync", "market": "rt", "start": at("10:00"), "minutes": 60}
    award = {"type": "reserve_award", "resource": "CT", "mw": 10, "offer_price": 8, **hour}
    tripped = [
        offer(),
        log("company", "09:00"),
        log("trip", "10:00"),
        award,
        {"type": "reserve_price", "price": 5, **hour},
    ]
    assert amount(hour_at(0, tripped), "sync_reserve_opportunity") == 10 * (8 - 5)


@pytest.mark.parametrize("rules", ["trld", "status-quo"])
@pytest.mark.parametrize(("mw", "expected"), [(-190, "10.000"), ("-190.001", "0.000")])
def test_the_band_of_a_charging_battery_is_5_percent_of_its_size(mw, expected, rules):
    settled = hour_at(
        mw, offer([(-200, 30)]), called(), basepoints(-200, minutes=60), rules=rules, technology="battery"
    )
    assert settled.statement()["deviation_mwh"] == expected


def test_a_charging_battery_within_20_percent_of_its_basepoint_is_held_to_it():
    settled = hour_at(-90, offer([(-200, 30)]), called(), basepoints(-100, minutes=60), rules="status-quo")
    assert settled.statement()["deviation_mwh"] == "10.000"


def test_untracked_output_widens_the_hours_band():
    # Half an hour 10 MW off is a mean of 5 MW, which is under 5% of (200 + 190) / 2.
    assert hour_at(200, offer([(190, 30)]), called("10:30")).statement()["deviation_mwh"] == "0.000"


def test_todays_rules_hold_a_tripped_unit_to_its_award_after_tracking_stops():
    facts = [offer(), awards("10:00", "11:00", 100), prices(40, "da"), log("company", "10:00"), log("trip", "10:30")]
    settled = settle_unit(facts, reads={"10:00": 60, "10:30": 0}, rules="status-quo")
    assert Decimal(settled.statement()["deviation_mwh"]) == 100 / 2
