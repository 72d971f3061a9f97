import pytest

from tests.support.logs import DAY, awards, basepoints, close, log, meter, offer, prices, settle, unit


def hour(desired, reads, *events, rules="trld"):
    """The price and the basepoint both call for `desired` MW from 10:00 to 11:00."""
    facts = [unit(ramp_mw_per_min=100), offer([(desired, 30)]), prices(40), prices(40, "da")]
    run = [log("pjm_future", "10:00", "08:00"), log("pjm_release", "11:00"), basepoints(desired, minutes=60)]
    return settle([facts, run, meter({"00:00": 0, **reads, "11:00": 0}), *events, close()], rules).statement()


@pytest.mark.parametrize("rules", ["trld", "status-quo"])
@pytest.mark.parametrize(
    ("desired", "reads", "expected"),
    [
        (60, {"10:00": 65}, "5.000"),
        (60, {"10:00": "64.999"}, "0.000"),
        (200, {"10:00": 190}, "10.000"),
        (200, {"10:00": "190.001"}, "0.000"),
        (60, {"10:00": 54, "10:30": 66}, "6.000"),
        (60, {"10:00": 10, "10:05": 60}, "0.000"),
    ],
    ids=["5 MW", "under 5 MW", "5%", "under 5%", "over and under do not net", "the hour's mean counts"],
)
def test_an_hour_counts_only_outside_both_bands(desired, reads, expected, rules):
    assert hour(desired, reads, rules=rules)["deviation_mwh"] == expected


def test_todays_rules_hold_a_tripped_unit_to_its_award_and_the_proposal_to_its_trld():
    events = [awards("10:00", "11:00", 100), log("trip", "10:30")]
    assert hour(60, {"10:00": 60, "10:30": 0}, events, rules="status-quo")["deviation_mwh"] == "50.000"
    assert hour(60, {"10:00": 60, "10:30": 0}, events, rules="trld")["deviation_mwh"] == "30.000"


@pytest.mark.parametrize(("submitted", "expected"), [("09:00", "1.000"), ("07:00", "0.000")])
def test_an_offer_changed_after_the_commitment_deviates_with_no_band(submitted, expected):
    statement = hour(60, {"10:00": 59}, offer([(59, 30)], submitted=submitted))
    assert (statement["deviation_mwh"], statement["offer_deviation_mwh"]) == ("0.000", expected)


def test_both_kinds_are_charged_unrounded_where_the_day_has_a_rate():
    reads, derate = {"10:00": 59, "10:05": 52}, offer([(59, 30)], submitted="09:00")
    assert "deviation_charge" not in hour(60, reads, derate)["lines"]
    statement = hour(60, reads, derate, close(), {"type": "deviation_rate", "day": DAY, "rate": 100})
    # 77 / 12 MWh from dispatch and 1 from the offer; 7.417 MWh would give 741.70.
    assert (statement["deviation_mwh"], statement["lines"]["deviation_charge"]) == ("6.417", "-741.67")
