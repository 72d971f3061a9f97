"""The product against a second model of the rules. Set TRUEUP_SCENARIOS for a longer run."""

import os

import pytest

from tests.reference.comparison import interval_differences, statement_differences
from tests.reference.product import as_toml, replayed
from tests.reference.scenarios import mixed_rules, scenario
from tests.reference.statements import RULEBOOKS, settle
from tests.support.logs import close, flat, is_whole, log, meter, offer, prices, unit


def assert_agreement(events, rulebooks=RULEBOOKS):
    for rules, expected in settle(events, rulebooks).items():
        found = replayed(events, rules)
        assert found.keys() == expected.keys()
        for key, statement in found.items():
            assert is_whole(statement) or statement["status"] == "open", (rules, key, statement["missing"])
            assert not list(interval_differences(expected[key], statement["intervals"])), (rules, key)
            assert not list(statement_differences(expected[key], statement)), (rules, key)


@pytest.mark.parametrize("seed", range(int(os.environ.get("TRUEUP_SCENARIOS", "20"))))
def test_the_product_agrees_with_the_model_under_every_rulebook(seed):
    mixed, older = mixed_rules(seed), ("trld", "status-quo") if seed % 4 else ("trld-no-da", "status-quo-no-da")
    named = {name: RULEBOOKS[name] for name in (*older, "tariff", "tariff-trld")}
    assert_agreement(scenario(seed), named | {as_toml(mixed): mixed})


@pytest.mark.parametrize("second_call", ["23:30", "24:00", "24:30"])
def test_they_agree_on_a_start_up_whose_spread_the_next_run_cuts_short(second_call):
    logs = log("pjm_future", "22:00"), log("pjm_release", "22:30"), log("pjm_future", second_call)
    reads = meter({"00:00": 0, "22:00": 60, "22:40": 0, second_call: 60}, "48:00")
    market = [offer(end="48:00", startup=2400), prices(20, end="48:00"), close(0), close(1)]
    assert_agreement(flat(unit(min_run_minutes=240), *logs, reads, market))
