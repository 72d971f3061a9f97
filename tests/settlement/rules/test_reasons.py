"""What the rules record of their decisions."""

import re
from contextlib import closing

import pytest

from backoffice.explaining.records import Records
from backoffice.files.lines import Lines
from models.calendar import day_number
from settlement.credits import ALL_CREDITS
from settlement.rules.reasons import WORDINGS
from tests.support import logs
from tests.support.brokers import ROOT
from tests.support.logs import awards, close, log, offer, prices, running, settle, unit, without, worked_example


def settled_day(events, rules="trld", number=0):
    with closing(Records({"CT"}, refuse=pytest.fail)) as records:
        records.read([Lines("log", 1, logs.as_lines(events))])
        (settled,) = records.settle("CT", {day_number(logs.day(number))}, logs.rulebook(rules))
    return settled.day


def half_hour(price, mw=60, end_log="pjm_release", stop="10:30"):
    events = [unit(), offer(no_load=240, startup=600), prices({"00:00": price}), close(), log("pjm_future", "10:00")]
    return [*events, logs.basepoints({"00:00": mw}), log(end_log, stop), running("10:00", stop, mw)]


def test_every_rule_number_is_in_the_rule_reference():
    parts = re.split(r"^## ([A-Z])\. ", (ROOT / "docs" / "rules.md").read_text(), flags=re.M)[1:]
    numbered = {
        part + number
        for part, text in zip(parts[::2], parts[1::2], strict=True)
        for number in re.findall(r"^(\d+)\. ", text, re.M)
    }
    assert {each.rule for each in (*WORDINGS.values(), *ALL_CREDITS)} - numbered == {"estimate"}


@pytest.mark.parametrize(
    ("events", "rules", "outcome"),
    [
        (half_hour(24), "trld", "step2_binds"),
        (half_hour(24), "status-quo", "paid_in_full"),
        (half_hour(500), "trld", "nothing_owed"),
        ([worked_example(), close()], "trld", "step1_binds"),
        (half_hour(53.9), "trld", "step1_leaves_nothing"),
        (half_hour(60, end_log="trip", stop="10:10"), "trld", "step1_leaves_nothing"),
        (
            [worked_example(), offer(((60, 35), (120, 70)), submitted="09:55", no_load=240, startup=600), close()],
            "trld",
            "step1_binds",
        ),
    ],
)
def test_a_segment_says_what_set_its_credit(events, rules, outcome):
    (segment,) = settle(events, rules).statement()["segments"]
    assert segment["outcome"] == outcome


def test_gaps_and_warnings_are_data_with_the_statements_own_text():
    events = [without(worked_example(), "lmp", "10:00"), {**log("trip", "03:00"), "log_id": "stray"}, close()]
    statement = settle(events).statement()
    (gap,), (warning,) = statement["gaps"], statement["findings"]
    assert (gap["kind"], gap["event_type"]) == ("missing", "lmp")
    assert (gap["start"], gap["end"]) == ("2025-06-10T14:00:00Z", "2025-06-10T14:20:00Z")
    assert gap["text"] == "missing lmp (rt, pnode 1001) from 2025-06-10 10:00 to 10:20 EDT"
    assert statement["missing"] == ["lmp (rt, pnode 1001) from 2025-06-10T14:00:00Z to 2025-06-10T14:20:00Z"]
    assert (warning["code"], warning["rule"], warning["start"]) == ("end_log_ignored", "C3", "2025-06-10T07:00:00Z")
    assert warning["text"].startswith("dispatch_log stray (trip, 2025-06-10 03:00 EDT) is ignored")
    assert statement["warnings"] == [warning["text"]]


def test_a_ct_with_an_award_is_warned_of_its_assumed_logs_once():
    events = [unit(), offer(), prices({"00:00": 20}), prices({"00:00": 20}, "da"), awards("10:00", "11:00", 60)]
    events += [log("pjm_future", "10:00", assumed=True), running("10:00", "11:00")]
    assert settle(events).codes().count("assumed_logs") == 1


def test_tracking_says_what_it_aims_at_and_why_it_stops():
    day = settled_day([*half_hour(24)[:-1], running("10:00", "10:35")])
    reasons = [window.tracking_reason for window in day.windows]
    assert list(dict.fromkeys(reasons)) == [
        "no_run",
        "aims_at_lmp_desired",
        "aims_at_eco_min",
        "untracked_offline",
        "untracked_after_release",
    ]
    (start,) = day.tracking_start_reasons.values()
    assert start == ("starts_from_dispatch", {"level": 60, "lmp_desired": 60, "basepoint": 60, "eco_min": 60})


@pytest.mark.parametrize(
    ("first_log", "mw", "code"),
    [
        (log("pjm_future", "10:00"), 60, "startup_priced"),
        (log("pjm_future", "10:00", already_online=True), 60, "no_startup_already_online"),
        (log("pjm_future", "10:00"), 0, "no_startup_not_run"),
        ([log("company", "10:00"), log("pjm_future", "10:10")], 60, "no_startup_company"),
    ],
)
def test_a_segment_says_why_it_has_a_startup_or_none(first_log, mw, code):
    events = [unit(), offer(startup=600), prices({"00:00": 20}), first_log, log("pjm_release", "10:30")]
    (segment,) = settled_day([*events, running("10:00", "10:30", mw)]).segments
    assert [reason.code for reason in segment.startup_reasons] == [code]


def test_a_company_run_of_two_days_ago_is_not_said_to_lack_an_offer():
    events = [unit(), offer(end="72:00", startup=600), *(prices({"00:00": 20}, each, "72:00") for each in ("da", "rt"))]
    events += [log("company", "10:00"), log("pjm_future", "58:00"), awards("58:00", "59:00", 60)]
    (segment,) = settled_day([*events, logs.meter({"00:00": 0, "10:00": 60}, "72:00")], number=2).segments[:1]
    assert [reason.code for reason in segment.startup_reasons] == ["no_startup_earlier_day"]
