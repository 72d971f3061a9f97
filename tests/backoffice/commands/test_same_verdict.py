"""The commands agree on what needs attention."""

import json

import pytest

from tests.support.command_line import run

UNIT = {"type": "resource", "resource": "W 1", "pnode": "Hub", "technology": "wind", "soak": False}
UNIT |= {"ramp_mw_per_min": 9, "notification_minutes": 0, "startup_minutes": 0, "min_run_minutes": 0}
READ = {"type": "meter", "resource": "W 1", "start": "2025-06-10T00:00:00-04:00", "minutes": 60, "mw": 0}
PRICE = {"type": "lmp", "pnode": "HUB", "market": "rt", "start": READ["start"], "minutes": 60, "price": 20}


@pytest.fixture
def write_log(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *events: (tmp_path / "log.jsonl").write_text("".join(f"{json.dumps(each)}\n" for each in events))


def test_import_warns_of_the_near_twins_that_replay_does(write_log):
    write_log(UNIT, READ, READ | {"resource": "w1"}, PRICE)
    warnings = run("import", "log.jsonl", "--out", "new.jsonl").stderr.splitlines()
    assert [each.split()[:2] for each in warnings] == [["node", "'HUB'"], ["unit", "'w1'"]]
    replayed = run("replay", "log.jsonl", "--out", "res").stderr
    assert all(each in replayed for each in warnings)


@pytest.mark.parametrize(("mending", "status"), [([], 1), ([READ], 0)])
def test_a_report_needs_attention_only_for_a_refusal_that_stands(write_log, mending, status):
    write_log(UNIT, READ | {"mw": "lots"}, *mending)
    run("replay", "log.jsonl", "--out", "res")
    done = run("report", "res", "--out", "report.html")
    assert (done.returncode, "1 refused event" in done.stderr) == (status, bool(status))


def test_an_unread_table_that_holds_a_day_ends_in_one_full_stop(write_log, tmp_path):
    write_log(UNIT, READ)
    (tmp_path / "dispatch_log.csv").write_text("Unit,When,Status\nW 1,2025-06-10 14:00,start\n")
    listing = run("check", ".").stdout
    assert "other names. The day is settled without it" in listing
