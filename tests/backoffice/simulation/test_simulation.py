import os
import subprocess
import sys
from collections import Counter, defaultdict
from datetime import date
from itertools import islice, pairwise

import pytest

from backoffice.simulation import simulate
from models.errors import TrueupError
from models.events import EVENT_TYPES, key_fields
from models.parsing import misspelt_fields, parse_event


def key(event):
    return (event.type, *(getattr(event, name) for name in key_fields(event.type)))


def of_type(events, event_type, **fields):
    return [event for event in events if event["type"] == event_type and fields.items() <= event.items()]


@pytest.mark.parametrize(
    ("start", "intervals"), [(date(2025, 3, 8), [288, 276, 288]), (date(2025, 11, 1), [288, 300, 288])]
)
def test_events_are_valid_whole_and_never_conflict(start, intervals):
    seen, reads, closed = set(), Counter(), 0
    for raw in simulate(15, 3, seed=1, start=start):
        event = parse_event(raw)
        assert not misspelt_fields(raw)
        assert (key(event), event.revision) not in seen
        assert event.revision == 0 or (key(event), 0) in seen
        seen.add((key(event), event.revision))
        closed += event.type == "day_close"
        reads[closed] += event.minutes // 5 if event.type == "meter" and not event.revision else 0
    assert [reads[day] for day in range(3)] == [15 * count for count in intervals]


def test_events_come_in_live_order():
    events = list(simulate(8, 1, seed=2))
    close = events.index({"type": "day_close", "day": "2025-06-10"})
    ranks = {"resource": 0, "offer": 1, "da_award": 1}
    stages = [ranks.get(event["type"], 2 if event.get("market") == "da" else 3) for event in events[:close]]
    assert stages == sorted(stages)
    times = [event.get("created") or event["start"] for event in events[stages.index(3) : close]]
    assert times == sorted(times)
    corrections = {(event["type"], event["revision"], event.get("void", False)) for event in events[close + 1 :]}
    assert corrections == {
        ("meter", 1, False),
        ("lmp", 1, False),
        ("dispatch_log", 1, False),
        ("dispatch_log", 1, True),
    }


@pytest.mark.parametrize("seed", range(5))
def test_a_small_fleet_has_a_late_start_a_trip_an_early_release_and_a_night_run(seed):
    events = list(simulate(6, 1, seed))
    meters = {(event["resource"], event["start"]): event["mw"] for event in of_type(events, "meter")}
    starts = of_type(events, "dispatch_log", kind="pjm_future")
    assert any(meters[log["resource"], log["effective"]] == 0 for log in starts)
    (trip,) = of_type(events, "dispatch_log", kind="trip", revision=1) or of_type(events, "dispatch_log", kind="trip")
    assert meters[trip["resource"], trip["effective"]] == 0
    assert any(
        award["start"] > release["effective"]
        for release in of_type(events, "dispatch_log", kind="pjm_release")
        for award in of_type(events, "da_award", resource=release["resource"])
    )
    assert meters["CT-005", "2025-06-11T03:55:00Z"] > 0


def test_basepoints_keep_to_the_ramp_above_eco_min():
    events = list(simulate(14, 3, seed=3))
    basepoints = defaultdict(list)
    for event in of_type(events, "basepoint"):
        basepoints[event["resource"]].append(event["mw"])
    for unit in of_type(events, "resource"):
        offer = of_type(events, "offer", resource=unit["resource"])[0]
        assert max(basepoints[unit["resource"]]) <= offer["eco_max"]
        for before, after in pairwise(basepoints[unit["resource"]]):
            if min(before, after) >= offer["eco_min"]:
                assert abs(after - before) <= 5 * unit["ramp_mw_per_min"] + 0.11


def test_a_long_log_begins_at_once_and_as_a_short_one_does():
    short = list(simulate(3, 1, seed=4))
    assert list(islice(simulate(3, 20_000, seed=4), len(short))) == short


def test_the_same_seed_gives_the_same_bytes(tmp_path):
    def run(*arguments, hash_seed):
        command = [sys.executable, "-m", "backoffice", "simulate", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, check=True, env=os.environ | {"PYTHONHASHSEED": hash_seed})

    run("--seed", 5, "--out", tmp_path / "log.jsonl", hash_seed="1")
    assert run("--seed", 5, hash_seed="2").stdout == (tmp_path / "log.jsonl").read_bytes()
    assert list(simulate(2, 1, seed=5)) != list(simulate(2, 1, seed=-5))


@pytest.mark.parametrize(
    ("units", "days", "start", "named"),
    [(0, 1, date(2025, 1, 1), "units"), (1, 0, date(2025, 1, 1), "days"), (1, 2, date(2099, 12, 30), "2099-12-30")],
)
def test_impossible_sizes_are_refused_before_any_event(units, days, start, named):
    with pytest.raises(TrueupError, match=named):
        simulate(units, days, 1, start)


@pytest.mark.parametrize("seed", range(3))
def test_twelve_units_show_the_whole_market(seed):
    events = list(simulate(12, 1, seed))
    assert {event["type"] for event in events} == set(EVENT_TYPES) - {"waiver", "period_close"}
    assert len({event["kind"] for event in of_type(events, "instruction")}) == 3
    assert {"cost_basis", "pricing_run_mw", "ineligible", "loc_per_hour"} <= {name for e in events for name in e}
    assert len({offer["submitted_at"] for offer in of_type(events, "offer", resource="CC-011")}) == 2
    assert {event["resource"] for event in of_type(events, "telemetry")} == {"STEAM-010"}
    assert [read["minutes"] for read in of_type(events, "meter", resource="STEAM-010")] == [60] * 24
    assert {unit["region"] for unit in of_type(events, "resource")} == {"east", "west"}
    assert of_type(events, "da_award", resource="CT-009")
    assert not of_type(events, "dispatch_log", resource="CT-009")

    zones = {unit["resource"]: unit["reserve_zone"] for unit in of_type(events, "resource")}
    awarded = {(zones[e["resource"]], e["product"], e["market"], e["start"]) for e in of_type(events, "reserve_award")}
    assert awarded <= {(e["zone"], e["product"], e["market"], e["start"]) for e in of_type(events, "reserve_price")}
    assert {award[0] for award in awarded} == {"RTO", "MAD"}
    assert len({award[1:3] for award in awarded}) == 6
