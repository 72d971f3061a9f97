"""What step 1 leaves unpaid, split by cause."""

from decimal import Decimal

import pytest

from backoffice.simulation import simulate
from tests.reference.scenarios import scenario
from tests.support.logs import awards, close, log, offer, prices, running, settle, unit, worked_example

CT = [unit(), offer(no_load=240, startup=600), log("pjm_future", "10:00", "09:00"), close()]
AN_HOUR_AT_ECO_MIN = [*CT, prices({"00:00": 20}), log("pjm_release", "11:00"), running("10:00", "11:00")]
DEARER_START = offer(submitted="09:55", no_load=240, startup=1600)


def parts(segment):
    return [segment["unpaid_parts"][cause] for cause in ("not_following_dispatch", "raised_offer", "trip")]


@pytest.mark.parametrize(
    ("events", "rules", "expected"),
    [
        ([worked_example(), close()], "trld", ["66.67", "0.00", "0.00"]),
        ([worked_example(), close()], "status-quo", ["0.00", "0.00", "0.00"]),
        ([AN_HOUR_AT_ECO_MIN, DEARER_START], "trld", ["0.00", "1000.00", "0.00"]),
        ([worked_example(), DEARER_START, close()], "trld", ["66.67", "1000.00", "0.00"]),
        # At $40 the unit follows at 60 MW, and the 20 minutes after the trip would have earned $360 an hour.
        (
            [CT, prices({"00:00": 40}), log("trip", "10:10"), running("10:00", "10:10")],
            "trld",
            ["0.00", "0.00", "120.00"],
        ),
    ],
)
def test_each_cause_has_its_own_part(events, rules, expected):
    (segment,) = settle(events, rules).statement()["segments"]
    assert parts(segment) == expected


def test_a_buy_back_that_a_raised_offer_caused_is_the_offers():
    events = [unit(ramp_mw_per_min=100), offer(no_load=240, startup=600), close(), awards("10:00", "11:00", 120)]
    events += [prices({"00:00": 45}, "da"), prices({"00:00": 90}), log("pjm_future", "10:00", "09:00")]
    events += [log("pjm_release", "11:00"), running("10:00", "11:00")]
    events.append(offer(((60, 30), (61, 200), (120, 200)), submitted="08:00", no_load=240, startup=600))
    (segment,) = settle(events).statement()["segments"]
    unpaid = Decimal(segment["step2"]) - Decimal(segment["credit"])
    assert unpaid > 0
    assert parts(segment) == ["0.00", str(unpaid), "0.00"]


def test_a_raised_offer_is_named_only_in_the_segment_that_it_touched():
    events = [CT, prices({"00:00": 20}), log("pjm_release", "13:00"), running("10:00", "13:00"), DEARER_START]
    first, second = settle(events).statement()["segments"]
    assert (parts(first), parts(second)) == (["0.00", "1000.00", "0.00"], ["0.00", "0.00", "0.00"])


def test_the_parts_add_up_and_are_never_negative():
    seen = set()
    for events in [list(simulate(20, 3, 1)), *map(scenario, range(20))]:
        for statement in settle(events).daily:
            for segment in statement["segments"]:
                amounts = [Decimal(part) for part in parts(segment)]
                assert min(amounts) >= 0
                assert sum(amounts) == max(0, Decimal(segment["step2"]) - Decimal(segment["credit"]))
                seen.update(place for place, amount in enumerate(amounts) if amount)
    assert seen == {0, 1, 2}
