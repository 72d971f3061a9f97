"""The checks beyond part O's table, on each side of each threshold. The unit offers 60 to 120 MW."""

import re
from pathlib import Path

import pytest

from backoffice.simulation import simulate
from settlement import checks
from settlement.checks.rule_warnings import ADVICE
from tests.settlement.checks.test_checks import days, found, run
from tests.support.logs import awards, basepoints, log, meter, offer, prices, running, series, settle

RAN = [run("10:00", "14:00"), running("10:00", "14:00")]
COSTS = {"hot": 600, "intermediate": 800, "cold": 1000}
RESERVE = {"type": "reserve_award", "resource": "CT", "product": "sync", "market": "da"}


def revised(**fields):
    return offer(revision=1, **fields)


def hourly(market, first=20):
    return prices({hour * 60: first + hour for hour in range(24)}, market, revision=1)


@pytest.mark.parametrize(
    ("code", "doubtful", "fine"),
    [
        ("implausible_mw", basepoints({"12:00": 241}, "12:05"), basepoints({"12:00": 240}, "12:05")),
        ("implausible_mw", basepoints({"12:00": -31}, "12:05"), basepoints({"12:00": -30}, "12:05")),
        ("implausible_mw", awards("02:00", "03:00", -31), awards("02:00", "03:00", -30)),
        ("implausible_mw", series(RESERVE, "mw", 241, 60, 60), series(RESERVE, "mw", 240, 60, 60)),
        ("implausible_offer", revised(eco_max=2501), revised(eco_max=2500)),
        ("implausible_offer", revised(points=((60, 30), (120, 2001))), revised(points=((60, 30), (120, 2000)))),
        ("implausible_offer", revised(startup=COSTS | {"cold": 180_001}), revised(startup=180_000)),
        ("implausible_offer", revised(no_load=36_001), revised(no_load=36_000)),
        ("implausible_offer", revised(no_load=-1), revised(no_load=0)),
        ("implausible_price", prices(1001, revision=1), prices({0: 1000, 60: 3794}, revision=1)),
        ("implausible_price", prices(-10_001, "da", 60, revision=1), prices(10_000, "da", 60, revision=1)),
        ("same_prices", [hourly("rt"), hourly("da")], [hourly("rt"), hourly("da", 21)]),
        ("late_offer", offer(end="12:00", submitted="12:00"), offer(end="12:00", submitted="11:59")),
        ("low_output", meter({"11:00": 9}, "12:00", revision=1), meter({"11:00": 10}, "12:00", revision=1)),
        ("low_output", meter({"11:00": 9}, "12:00", revision=1), meter({"11:00": 9}, "11:55", revision=1)),
    ],
)
def test_a_warning_and_its_threshold(code, doubtful, fine):
    assert (code, "warning") in found(days(RAN, doubtful))
    assert found(days(RAN, fine)) == []


@pytest.mark.parametrize(
    ("technology", "field", "doubtful", "fine"),
    [
        ("ct", "ramp_mw_per_min", 121, 120),
        ("cc", "ramp_down_mw_per_min", 91, 90),
        ("steam", "ramp_mw_per_min", [[80, 2], [120, 31]], [[80, 2], [120, 30]]),
        ("ct", "min_run_minutes", 8, 9),
        ("steam", "min_run_minutes", 24, 0),
    ],
)
def test_a_units_parameters(technology, field, doubtful, fine):
    assert days(RAN, technology=technology, **{field: doubtful}).codes() == ["implausible_unit"]
    assert days(RAN, technology=technology, **{field: fine}).codes() == []
    assert days(RAN, technology="battery", **{field: doubtful}).codes() == []


@pytest.mark.parametrize(("mw", "codes"), [(-360, []), (-361, ["implausible_mw"])])
def test_charging(mw, codes):
    assert days(running("02:00", "03:00", mw), technology="battery").codes() == codes


@pytest.mark.parametrize(("stop", "warned"), [("15:55", False), ("16:00", True)])
def test_a_soaking_unit_may_be_low_for_longer(stop, warned):
    assert ("low_output" in days(run("10:00", stop), running("10:00", stop, 5), soak=True).codes()) == warned


@pytest.mark.parametrize(
    ("first", "second", "between", "warned"),
    [
        ("11:00", "12:00", [], True),
        ("11:00", "13:00", [], True),
        ("11:00", "14:00", [], False),
        ("11:00", "12:00", awards("11:00", "12:00", 0), False),
        ("11:00", "12:00", meter({"11:30": 0}, "11:35", revision=1), False),
        ("24:00", "25:00", [], True),
    ],
)
def test_an_hour_missing_from_a_block(first, second, between, warned):
    blocks = [awards("10:00", first, 60), awards(second, "27:00", 60)]
    settled = days(run("10:00", "27:00"), running("10:00", "27:00", end="48:00"), blocks, between, count=2)
    assert ("missing_award_hour" in settled.codes(int(second > "24"))) == warned


@pytest.mark.parametrize(
    ("start", "state", "costs", "noted"),
    [
        ("12:00", "hot", COSTS, True),
        ("11:55", "hot", COSTS, False),
        ("12:00", "cold", COSTS, False),
        ("12:00", "hot", 600, False),
        ("25:00", "hot", COSTS, True),
    ],
)
def test_a_start_priced_hot_after_a_long_time_off(start, state, costs, noted):
    ran = log("pjm_future", start, start_state=state), log("pjm_release", "27:00"), running(start, "27:00", end="48:00")
    settled = days(*ran, revised(end="48:00", startup=costs), count=2)
    assert found(settled, 0) + found(settled, 1) == ([("start_priced_hot", "note")] if noted else [])


@pytest.mark.parametrize(("state", "event_type"), [("hot", "dispatch_log"), ("cold", "da_award")])
def test_a_hot_start_on_an_award_is_noted_once(state, event_type):
    logs = log("pjm_future", "14:00", start_state=state), log("pjm_release", "16:00")
    settled = days(*logs, awards("14:00", "16:00", 60), running("13:30", "16:00"), revised(startup=COSTS))
    assert [each["event_type"] for each in settled.findings(code="start_priced_hot")] == [event_type]


@pytest.mark.parametrize(
    ("start", "stop", "word"), [("11:00", "15:00", "later"), ("09:00", "13:00", "earlier"), ("11:00", "14:00", None)]
)
def test_a_meter_an_hour_off(start, stop, word):
    dispatch = basepoints({"00:00": 0, "10:00": 60, "14:00": 0})
    findings = days(run("10:00", "14:00"), dispatch, running(start, stop)).findings(code="meter_an_hour_off")
    assert [f"an hour {word}." in each["text"] for each in findings] == ([True] if word else [])


def test_the_simulator_draws_only_the_review_flags():
    findings = [each for statement in settle(list(simulate(14, 2, 1))).daily for each in statement["findings"]]
    assert {each["code"] for each in findings} == {code for code, each in ADVICE.items() if each.severity == "note"}


def test_every_code_is_in_the_reference():
    folder = Path(checks.__file__).parent
    own = {each.__module__.rpartition(".")[2] for each in checks.CHECKS} - {"rule_warnings"}
    assert all(f'"{code}"' in next(folder.rglob(f"{code}.py")).read_text() for code in own)
    page = (folder.parents[1] / "docs/reference/checks.md").read_text()
    assert set(re.findall(r"^\| `(\w+)` \| (?:hold|warning|note)", page, re.M)) == {*own, *ADVICE, "unused_waiver"}


@pytest.mark.parametrize(("refused_at", "warned"), [("12:00", False), ("16:00", True)])
def test_a_refused_award_is_not_also_a_missing_one(refused_at, warned):
    blocks = [awards("10:00", "12:00", 60), awards("13:00", "15:00", 60), awards(refused_at, "17:00", "6O")[0]]
    codes = days(run("10:00", "15:00"), running("10:00", "15:00"), blocks).codes()
    assert "refused_event" in codes
    assert ("missing_award_hour" in codes) == warned
