import os
import re
from contextlib import closing
from decimal import Decimal
from random import Random

import pytest

from backoffice.explaining.interval import explain_interval
from backoffice.explaining.page import Page
from backoffice.explaining.records import Records
from backoffice.explaining.sections.eligibility import REASONS
from backoffice.explaining.statement import explain_day
from backoffice.files.lines import Lines
from models.calendar import day_number
from tests.cases import NAMES, events_of, read_case
from tests.reference.scenarios import scenario
from tests.settlement.more_facts import regulation
from tests.support import logs
from tests.support.command_line import run
from tests.support.logs import DAY, close, flat, worked_example, write_log


@pytest.fixture
def explain(tmp_path):
    def explained(events, *args, resource="CT", day=DAY):
        result = run("explain", write_log(tmp_path / "log.jsonl", events), "--resource", resource, "--day", day, *args)
        result.words = " ".join(result.stdout.split())
        return result

    return explained


def case(name):
    return events_of(read_case(name))


def test_the_worked_example(explain):
    result = explain([worked_example(), close()])
    assert result.returncode == 0
    for said in (
        "Not following dispatch cost the unit $66.67",
        "09:50 Tracking starts at 60 MW: the lesser of LMP-desired (60) and the basepoint (60)",
        "10:20 Tracking stops: the unit is offline",
        "09:50 to 10:20 10-11 segment 1 in the minimum run time",
        "start-up 600.00 600.00 + running cost 1,353.33 1,020.00",
        "= shortfall 113.33 180.00 * Step 1 binds",
        "10:00 60.00 60.00 65.00 -134.17 -130.00",
    ):
        assert said in result.words


@pytest.mark.parametrize("rules", ["trld", "status-quo", "tariff"])
@pytest.mark.parametrize("name", NAMES)
def test_every_line_of_every_case_is_accounted_for_within_80_columns(explain, name, rules):
    events = case(name)
    settled = logs.settle(events, rules)
    assert {each["reason"] for each in settled.intervals} <= REASONS.keys()
    for statement in settled.daily:
        result = explain(events, "--rules", rules, resource=statement["resource"], day=statement["day"])
        assert result.returncode == 0, result.stderr
        assert max(map(len, result.stdout.splitlines())) <= 80
        workings = result.words.partition("What happened")[2]
        amounts = [amount for line, amount in statement["lines"].items() if line != "balancing_operating_reserve"]
        for amount in map(Decimal, amounts + [segment["credit"] for segment in statement["segments"]]):
            assert f"{'-' * (amount < 0)}${abs(amount):,}" in workings


@pytest.mark.parametrize(
    ("name", "args", "said"),
    [
        ("loc-dispatch-differential-next-case", [], "under the pricing run's by $106.25 an hour"),
        (
            "loc-dispatch-differential-next-case",
            ["--interval", "12:00"],
            "40.00 2,400 pricing run margin - 1,920 dispatch",
        ),
        ("ex15-now-log-on-time", [], "Tracking starts at 0 MW, since PJM called on a unit that has no soak"),
        ("ex11-trip", [], "The unit tripped"),
        ("core-across-midnight", ["--day", "2025-06-11"], "Tracking carries over midnight"),
        ("core-outage-is-not-made-whole", [], "own offer update lowered [ours:G5]"),
        ("offers-extension-marked-up", [], "stands in [ours:I1]"),
        ("offers-deviations-and-mitigation", [], "mitigated to the cost schedule [ours:I2]"),
        ("reserves-buy-back-ineligible", [], "of buy-back is not recovered"),
        ("core-oakmont", ["--rules", "trld-no-da"], "This rulebook pays none"),
        ("core-oakmont", [], "20,000.00 73,020.00 74,840.00 18,180.00"),
    ],
)
def test_reasons(explain, name, args, said):
    events = case(name)
    assert said in explain(events, *args, resource=events[0]["resource"]).words


def test_the_market_monitors_fast_start_unit(explain):
    events = [
        logs.unit(min_run_minutes=60),
        logs.offer(((42, 33),), no_load=588, startup=42),
        logs.prices(48),
        logs.log("pjm_future", "11:00"),
        logs.log("pjm_release", "12:00"),
        logs.running("11:00", "12:00", 42),
    ]
    assert "$48.00 a MWh = $33.00 + $14.00 + $1.00" in explain(events).words
    assert "composite" not in explain([logs.unit(min_run_minutes=65), *events[1:]]).words


def test_a_raised_offer_is_not_blamed_on_dispatch_alone(explain):
    raised = logs.offer(((60, 35), (120, 70)), submitted="09:55", no_load=240, startup=600)
    words = explain([worked_example(), raised, close()]).words
    assert "A raised offer cost the unit $150.00" in words
    assert "#1 #2 committed 09:50" in words


def test_a_trip_is_not_blamed_on_dispatch_alone(explain):
    events = [logs.unit(), logs.offer(no_load=240, startup=600), logs.prices({"00:00": 60}), close()]
    events += [logs.log("pjm_future", "10:00"), logs.log("trip", "10:10"), logs.running("10:00", "10:10")]
    words = explain(events).words
    assert words.count("A trip cost") == 2
    assert "raised offer" not in words


def test_the_single_step_has_no_cost_of_not_following(explain):
    words = explain([worked_example(), close()], "--rules", "status-quo").words
    assert "paid in full: $180.00" in words
    assert "Not following" not in words


def test_open_and_incomplete_days_name_their_gaps_in_eastern_time(explain):
    events = logs.without(worked_example(), "meter", "10:05")
    opened, closed = explain(events), explain([events, close()])
    assert (opened.returncode, closed.returncode) == (0, 1)
    assert "has not been closed" in opened.words
    assert f"Missing meter from {DAY} 10:05 to 10:10 EDT" in closed.words
    assert "10:05 to 10:10 is left out for want of a fact" in closed.words


@pytest.mark.parametrize("absent", ["resource", "offer", "lmp", "meter", "dispatch_log"])
@pytest.mark.parametrize("args", [[], ["--interval", "10:05"], ["--rules", "status-quo", "--interval", "10:05"]])
def test_a_day_is_explained_whatever_it_lacks(explain, absent, args):
    result = explain([logs.without(worked_example(), absent), logs.awards("10:00", "11:00", 60), close()], *args)
    assert (result.returncode, result.stderr) == (1, "")
    assert "* Missing " in result.words


def test_an_interval_shows_its_arithmetic_and_every_version_of_its_events(explain):
    events = flat(worked_example(), close())
    read = {"type": "meter", "resource": "CT", "start": logs.at("10:05")}
    first = events.index({**read, "minutes": 5, "mw": 60}) + 1
    corrected = {**read, "mw": 66, "revision": 1}
    words = explain(
        [events, corrected, corrected, logs.prices({"10:05": 60}, "rt", "10:10", 5)], "--interval", "10:07"
    ).words
    assert "10:05 to 10:10 (HE 11)" in words
    assert "from 70 to 80 MW. TRLD is 75 MW, the mean of the two" in words
    assert "step 1 cost 232.50 240 no-load + 2,550 under offer #1 up to 75 MW" in words
    assert "step 2 revenue 330.00 66 MW x 60" in words
    assert f"log.jsonl:{first} meter 10:05 to 10:10: mw 60 (superseded by revision 1)" in words
    assert f"log.jsonl:{len(events) + 2} meter 10:05 to 10:10: mw 66, revision 1 (a repeat)" in words
    assert "lmp rt 10:00 to 11:00: price 60 (gives way" in words
    assert words.count(" meter 10:") == 3


def test_a_conflict_is_shown_and_needs_attention(explain):
    result = explain([worked_example(), logs.meter({"10:05": 61}, "10:10"), close()], "--interval", "10:05")
    assert result.returncode == 1
    assert result.words.count("(IN CONFLICT)") == 2


def test_as_of_shows_what_was_known_and_what_changed(explain):
    events = flat(worked_example(), close())
    later = [events, logs.meter({"10:15": 72}, "10:20", revision=1)]
    words = explain(later, "--as-of", f"log.jsonl:{len(events)}").words
    assert "= shortfall 113.33 180.00" in words
    assert "balancing_energy 1,440.00 1,500.00 60.00 total 1,553.33 1,613.33 60.00" in words
    assert f"log.jsonl:{len(events) + 1} meter 10:15 to 10:20: mw 72, revision 1" in words
    assert "Nothing in the statement" in explain(later, "--as-of", len(events) + 1).words
    assert "had no statement for that day yet" in explain(later, "--as-of", 1).words


def test_as_of_needs_a_file_when_there_are_several(explain, tmp_path):
    other = write_log(tmp_path / "close.jsonl", [close()])
    assert "must name one of the files" in explain(worked_example(), other, "--as-of", 1).stderr
    assert "status open final" in explain(worked_example(), other, "--as-of", "log.jsonl:300").words


def test_the_order_of_events_and_other_resources_make_no_difference(explain):
    events = flat(worked_example(), close())
    assert explain([worked_example("B", "2"), events[::-1]]).stdout == explain(events).stdout


def test_only_refusals_that_may_concern_the_resource_are_reported(explain):
    events = [worked_example(), close(), {"type": "meter", "resource": "B"}]
    assert explain(events).returncode == 0
    result = explain([events, b"{", {"type": "meter", "resource": "CT"}])
    assert result.returncode == 1
    assert result.stderr.count(": refused: ") == 2


def test_the_two_autumn_hours_are_told_apart(explain):
    events = case("core-25-hour-day")
    place = {"resource": events[0]["resource"], "day": "2025-11-02"}
    assert "comes twice" in explain(events, "--interval", "01:30", **place).stderr
    assert "01:30 EST to 01:35 EST (HE 02*)" in explain(events, "--interval", "01:30 EST", **place).words
    assert "(HE 02)" in explain(events, "--interval", "2025-11-02T05:30:00Z", **place).words
    assert "no such time" in explain(events, "--interval", "02:30", day="2025-03-09").stderr


@pytest.mark.parametrize(
    ("args", "said"),
    [
        (["--resource", "ct"], "Did you mean CT?"),
        (["--resource", "Oakmont"], "They have CT."),
        (["--day", "2025-07-10"], "Try 2025-06-10."),
        (["--day", "soon"], "--day: must be a day"),
        (["--interval", "HE11"], "such as 14:05"),
        (["--interval", "24:00"], "is not on 2025-06-10"),
        (["--as-of", "0"], "must be a line's number"),
        (["--as-of", "9999"], "ends at line"),
    ],
)
def test_slips_get_a_hint(explain, args, said):
    result = explain(worked_example(), *args)
    assert result.returncode == 2
    assert said in result.stderr


def test_a_day_with_only_regulation_is_suggested(explain):
    assert "Try 2025-06-10." in explain([logs.unit(), regulation("10:00")], day="2025-07-10").stderr


def test_a_name_stays_text(explain):
    name = "[red]A[/red] é"
    events = [{**each, "log_id": each["log_id"] + "\x9b"} if "log_id" in each else each for each in worked_example()]
    assert name in explain(worked_example(name), resource=name).stdout
    assert not re.search("[\x1b\x9b]", explain(events).stdout)


@pytest.mark.parametrize("rules", ["trld", "status-quo"])
@pytest.mark.parametrize("seed", range(int(os.environ.get("TRUEUP_SCENARIOS", "4"))))
def test_random_logs_with_gaps_are_explained_as_replay_settles_them(seed, rules):
    chance = Random(seed)
    events = [each for each in scenario(seed) if seed % 2 or chance.random() > 0.03]
    replayed = logs.settle(events, rules).daily
    with closing(Records({each["resource"] for each in replayed}, refuse=print)) as records:
        records.read([Lines("log", 1, logs.as_lines(events))])
        for statement in replayed:
            (settled,) = records.settle(statement["resource"], {day_number(statement["day"])}, logs.rulebook(rules))
            assert settled.statement.model_dump(mode="json") == statement
            page = Page()
            explain_day(settled, page)
            sampled = chance.sample(settled.day.intervals, 8)
            for interval in sampled:
                explain_interval(settled, interval, page)
            assert page.text().count("Events behind it") == len(sampled)


def test_a_table_is_cited_by_its_row(explain, tmp_path):
    table = tmp_path / "meter.csv"
    rows = [f"meter,CT,{each['start']},{each['mw']}" for each in logs.running("09:50", "10:20")]
    table.write_text("\n".join(["type,resource,start,mw", *rows]))
    others = logs.without(worked_example(), "meter")
    assert "cost the unit $66.67 of make-whole." in explain(others, table, "--close-days").words
    words = explain(others, table, "--close-days", "--interval", "10:05", "--as-of", "meter.csv:123").words
    assert "meter.csv:123 meter 10:05 to 10:10: mw 60" in words
    assert f"Missing meter from {DAY} 10:10 to 24:00 EDT" in words


def test_a_name_that_looks_like_a_time_is_not_turned_into_eastern(explain):
    name = "2025-06-10T12:00:00Z"
    words = explain([worked_example(), {**logs.log("trip", "03:00"), "log_id": name}, close()]).words
    assert f"Warning: dispatch_log {name} (trip, 2025-06-10 03:00 EDT) is ignored" in words
