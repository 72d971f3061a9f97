import json
from pathlib import Path

import pytest

from backoffice.importing import first_places
from tests.support.command_line import run

FAULTS = Path(__file__).parent / "conflicts"
STALE = FAULTS / "stale-price-beats-unversioned"
PRICES = "datetime_beginning_utc,pnode_id,total_lmp_rt,{}\n6/20/2025 2:00:00 PM,7001,{}\n"


def settled(tmp_path, *inputs):
    run("replay", *inputs, "--out", tmp_path / "results", "--close-days")
    statement = json.loads((tmp_path / "results/daily.jsonl").read_text())
    return statement["total"] if statement["status"] == "final" else statement["status"]


def test_a_prices_components_are_not_content(tmp_path):
    folder = FAULTS / "same-price-other-columns-conflict"
    assert settled(tmp_path, folder) == "300.00"
    assert run("import", folder, "--out", tmp_path / "log.jsonl").returncode == 0


def test_import_names_both_rows_and_values(tmp_path):
    done = run("import", FAULTS / "two-buses.csv", "--out", tmp_path / "log.jsonl")
    assert done.returncode == 1
    (line,) = [line for line in done.stderr.splitlines() if "price: 45 here, 30 in the earlier one" in line]
    assert "two-buses.csv, row 3:" in line
    assert line.endswith("two-buses.csv, row 2")


@pytest.mark.parametrize("command", ["import", "replay", "check"])
def test_a_price_with_no_version_conflicts_with_a_versioned_one(tmp_path, command):
    done = run(command, STALE, "--close-days", *([] if command == "check" else ["--out", tmp_path / "out.jsonl"]))
    said = done.stdout + done.stderr
    assert done.returncode == 1
    assert "rt_hrl_lmps.csv, " in said
    assert "rt_da_monthly_lmps.csv, " in said
    assert "price: 45 here, 30 in" in said or "price: 30 in the first, 45 in the second" in said


def test_that_conflict_holds_its_day_through_a_log_until_it_is_corrected(tmp_path):
    log, fix = tmp_path / "log.jsonl", tmp_path / "fix.csv"
    run("import", STALE, "--out", log)
    assert settled(tmp_path, STALE) == settled(tmp_path, log) == "incomplete"
    fix.write_text(PRICES.format("revision", "47,2"))
    assert settled(tmp_path, STALE, fix, "--rt-minutes", 60) == "470.00"
    assert run("import", STALE, fix, "--rt-minutes", 60, "--out", log).returncode == 0


def test_a_later_version_that_agrees_is_no_conflict(tmp_path):
    (later := tmp_path / "later.csv").write_text(PRICES.format("version_nbr", "45,2"))
    assert settled(tmp_path, STALE, later, "--rt-minutes", 60) == "450.00"


def test_any_number_of_jobs_names_the_same_places(tmp_path, monkeypatch):
    monkeypatch.setattr(first_places, "_FACTS_HELD", 3)
    reads = [
        {"type": "meter", "resource": f"U{unit}", "start": "2025-06-10T14:00:00Z", "mw": mw}
        for mw in (1, 1, 2)
        for unit in range(8)
    ]
    (log := tmp_path / "log.jsonl").write_text("\n".join(map(json.dumps, reads)))
    for jobs in "12":
        run("replay", log, "--out", tmp_path / jobs, "--jobs", jobs)
    one, two = ((tmp_path / jobs / "rejected.jsonl").read_text() for jobs in "12")
    assert one == two
    assert [json.loads(line)["reason"].partition("They differ in ")[2] for line in one.splitlines()] == [
        f"mw: 2 here, 1 in the earlier one. The earlier one is at {log}, line {line}" for line in range(1, 9)
    ]


@pytest.mark.parametrize("command", ["import", "replay", "check"])
def test_every_command_warns_of_a_cost_under_another_name(tmp_path, command):
    out = [] if command == "check" else ["--out", tmp_path / "out.jsonl"]
    done = run(command, FAULTS / "cost-fields.jsonl", *out)
    assert "'startup_cost' in offer is ignored: did you mean 'startup'?" in done.stdout + done.stderr
    assert "'no_load_cost' in offer is ignored: did you mean 'no_load'?" in done.stdout + done.stderr
