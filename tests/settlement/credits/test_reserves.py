from typing import get_args

import pytest

from models.events import Ineligibility, Product
from tests.support.logs import at, basepoints, close, flat, log, offer, prices, running, settle, unit

HOUR = {"start": at("10:00"), "minutes": 60}


def award(market, mw, product="sync", **fields):
    return {"type": "reserve_award", "resource": "CT", "product": product, "market": market, **HOUR, "mw": mw, **fields}


def price(market, amount, product="sync", **fields):
    return {"type": "reserve_price", "product": product, "market": market, **HOUR, "price": amount, **fields}


def hour_with(*events, lmp=24, rules="trld"):
    """An hour for PJM at 60 MW, which loses $360 at the usual LMP."""
    run = [log("pjm_future", "10:00"), log("pjm_release", "11:00"), basepoints(60, minutes=60)]
    return settle([unit(), offer(), prices(lmp), run, running("10:00", "11:00"), *events, close()], rules)


def buy_back(product="sync", **fields):
    """10 MW, sold at $1 and bought back at $100."""
    return flat(
        award("da", 10, product), price("da", 1, product), award("rt", 0, product, **fields), price("rt", 100, product)
    )


@pytest.mark.parametrize("product", get_args(Product))
def test_a_buy_back_that_pjm_caused_is_made_up(product):
    assert hour_with(buy_back(product)).lines() == {
        "balancing_energy": "1440.00",
        "balancing_operating_reserve": "360.00",
        f"da_{product}_reserve": "10.00",
        f"balancing_{product}_reserve": "-1000.00",
        f"{product}_reserve_opportunity": "990.00",
    }


REASONS = (
    "self_scheduled_other_service",
    "reduced_flexibility",
    "trip",
    "not_following_dispatch",
    "offline_no_response",
    "failed_event_response",
)


@pytest.mark.parametrize("reason", sorted({*REASONS, *get_args(Ineligibility)}))
def test_a_buy_back_that_the_unit_caused_is_not(reason):
    lines = hour_with(buy_back(ineligible=reason)).lines()
    assert lines["balancing_sync_reserve"] == "-1000.00"
    assert "sync_reserve_opportunity" not in lines


def test_a_trip_log_makes_the_rest_of_the_hour_ineligible():
    assert hour_with(buy_back(), log("trip", "10:30")).lines()["sync_reserve_opportunity"] == "495.00"


def test_the_offer_price_and_lost_opportunity_are_made_up():
    lines = hour_with(award("rt", 10, offer_price=3, loc_per_hour=50), price("rt", 2)).lines()
    assert (lines["balancing_sync_reserve"], lines["sync_reserve_opportunity"]) == ("20.00", "60.00")


@pytest.mark.parametrize("rules", ["trld", "status-quo"])
def test_what_reserves_earn_above_cost_offsets_the_make_whole(rules):
    lines = hour_with(award("rt", 10, offer_price=3), price("rt", 13), rules=rules).lines()
    assert (lines["balancing_sync_reserve"], lines["balancing_operating_reserve"]) == ("130.00", "260.00")


def test_reserves_earned_outside_the_run_offset_nothing():
    lines = hour_with(award("rt", 10, start=at("15:00")), price("rt", 13, start=at("15:00"))).lines()
    assert (lines["balancing_sync_reserve"], lines["balancing_operating_reserve"]) == ("130.00", "360.00")


def test_a_real_time_award_holds_trld_below_eco_max():
    assert hour_with(award("rt", 25), price("rt", 1), lmp=60).interval("10:55")["trld_mw"] == "95"


def test_prices_join_by_zone_and_a_late_one_restates_the_day():
    events = [unit(reserve_zone="MAD", revision=1), award("rt", 10), price("rt", 1)]
    assert hour_with(events).statement()["missing"] == [
        "reserve_price (sync, rt, zone MAD) from 2025-06-10T14:00:00Z to 2025-06-10T15:00:00Z"
    ]
    assert hour_with(events, close(), price("rt", 7, zone="MAD")).lines()["balancing_sync_reserve"] == "70.00"


def test_a_day_ahead_award_needs_a_real_time_one():
    settled = hour_with(award("da", 10), price("da", 1), price("rt", 100))
    assert (settled.statuses(), settled.postings) == (["incomplete"], [])
    assert settled.statement()["missing"][0].startswith("reserve_award (sync, rt) from")
