import json
from datetime import datetime
from decimal import Decimal

import pytest

from models.money import CENT
from tests.cases import NAMES, events_of, read_case, spelt_out, starts
from tests.support.command_line import run
from tests.support.logs import settle

CASES = {name: read_case(name) for name in NAMES}
RUNS = [(name, rules) for name, case in CASES.items() for rules in case["statements"]]
PRINTED = [(name, rules) for name, case in CASES.items() for rules in case.get("printed_in_source", ())]
REAL = ["real-repriced-days", "real-rts-gmlc", "real-winter-storm-elliott"]


def settle_case(name, rules):
    case = CASES[name]
    return settle(events_of(case), case.get("rulebooks", {}).get(rules, rules))


def figures(statements):
    """Every figure of the statements, under a key that says what it is."""
    found = {}
    for statement in statements:
        own = {**statement["lines"], **{name: statement[name] for name in ("deviation_mwh", "offer_deviation_mwh")}}
        for segment in statement["segments"]:
            span = f"segment {segment['number']} from {segment['start']} to {segment['end']}"
            own |= {f"{span} {name}": segment[name] for name in ("step1", "step2", "credit") if segment.get(name)}
        found |= {f"{statement['resource']} {statement['day']} {name}": Decimal(value) for name, value in own.items()}
    return found


def check_statements(settled, expected):
    assert settled.rejected == []
    assert set(settled.statuses()) == {"final"}
    assert figures(settled.daily) == figures(expected)
    assert settled.posted() == settled.owed()
    for statement in settled.daily:
        assert Decimal(statement["total"]) == sum(map(Decimal, statement["lines"].values()))


@pytest.mark.parametrize(("name", "rules"), RUNS)
def test_statements(name, rules):
    check_statements(settle_case(name, rules), CASES[name]["statements"][rules])


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "intervals" in case])
def test_trld_and_eligibility(name):
    places, trld, eligible = [], [], []
    for expected in CASES[name]["intervals"]:
        own = spelt_out(expected["trld_mw"])
        places += [(expected["resource"], start) for start in starts(expected["start"], 5, len(own))]
        trld += own
        eligible += spelt_out(expected["eligible"])
    records = settle_case(name, "trld").intervals
    assert [(each["resource"], datetime.fromisoformat(each["start"])) for each in records] == places
    found = [Decimal(each["trld_mw"]) for each in records]
    assert found == pytest.approx(list(map(Decimal, trld)), abs=Decimal("0.0001"))
    assert [each["eligible"] for each in records] == [flag == "1" for flag in eligible]


@pytest.mark.parametrize(("name", "rules"), PRINTED)
def test_figures_that_the_sources_print(name, rules):
    (statement,) = settle_case(name, rules).daily
    found = {
        **statement["lines"],
        "step2": statement["segments"][0]["step2"],
        "deviation_mwh": statement["deviation_mwh"],
    }
    printed = CASES[name]["printed_in_source"][rules]
    assert {figure: Decimal(found.get(figure, 0)) for figure in printed} == printed


@pytest.fixture(scope="module", params=REAL)
def real_case(request, shared, tmp_path_factory):
    """The case's log, with the prices that `trueup import` reads from PJM's files, and what is expected of it."""
    folder = shared / "cases" / request.param
    expected = json.loads((folder / "expected.json").read_text())
    lines = (folder / "events.jsonl").read_bytes().splitlines()
    if "price_files" in expected:
        imported = tmp_path_factory.mktemp("prices") / "prices.jsonl"
        assert run("import", *(shared / name for name in expected["price_files"]), "--out", imported).returncode == 0
        lines += imported.read_bytes().splitlines()
    return lines, expected


@pytest.mark.parametrize("rules", ["trld", "status-quo"])
def test_real_prices_and_fleets(real_case, rules):
    lines, expected = real_case
    check_statements(settle(lines, rules), expected["statements"][rules])


def test_energy_revenue_agrees_with_the_prescient_simulator(shared):
    folder = shared / "cases" / "real-rts-gmlc"
    expected = json.loads((folder / "expected.json").read_text())["energy_revenue"]
    revenue = {
        f"{each['resource']} {each['day']}": sum(
            Decimal(each["lines"].get(line, 0)) for line in ("da_energy", "balancing_energy")
        )
        for each in settle((folder / "events.jsonl").read_bytes().splitlines()).daily
    }
    # Our two lines are rounded apart, and Prescient's one figure once.
    assert revenue == pytest.approx({key: Decimal(amount) for key, amount in expected.items()}, abs=CENT)


def test_the_tariffs_make_whole_is_the_loss_that_the_prescient_simulator_finds(shared):
    folder = shared / "cases" / "real-rts-gmlc"
    expected = json.loads((folder / "expected.json").read_text())
    daily = settle((folder / "events.jsonl").read_bytes().splitlines(), "tariff").daily
    by_day = {f"{each['resource']} {each['day']}": each for each in daily}
    assert by_day.keys() == expected["loss"].keys()
    assert sum(Decimal(loss) > 0 for loss in expected["loss"].values()) > 20
    for key, statement in by_day.items():
        paid = sum(Decimal(statement["lines"].get(f"{market}_operating_reserve", 0)) for market in ("da", "balancing"))
        loss = Decimal(expected["loss"][key])
        cost = loss + Decimal(expected["energy_revenue"][key]) if loss else 0
        assert statement["status"] == "final"
        assert abs(paid - loss) <= max(cost / 10_000, 10 * CENT), key
