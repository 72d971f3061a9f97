import json
import subprocess
import sys
from datetime import date
from decimal import Decimal

import pytest

from backoffice.simulation import simulate


def replay(events, folder):
    log = folder / "fleet.jsonl"
    log.write_text("".join(json.dumps(event) + "\n" for event in events))
    command = [sys.executable, "-m", "backoffice", "replay", str(log), "--out", str(folder / "out")]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return [
        [json.loads(line) for line in (folder / "out" / f"{name}.jsonl").read_text().splitlines()]
        for name in ("daily", "postings")
    ]


@pytest.mark.parametrize("start", [date(2025, 3, 8), date(2025, 11, 1)])
def test_every_day_is_final_across_a_change_of_the_clocks(start, tmp_path):
    daily, _ = replay(simulate(14, 3, seed=1, start=start), tmp_path)
    assert [statement["status"] for statement in daily] == ["final"] * 14 * 3
    earned = {line for statement in daily for line, amount in statement["lines"].items() if Decimal(amount)}
    assert {"ct_loc", "reliability_loc", "reactive_credit", "da_sync_reserve", "deviation_charge"} <= earned
    assert {"regulation", "regulation_opportunity", "capacity_performance_charge"} <= earned


def test_a_small_fleet_earns_credits_forgoes_some_and_is_restated(tmp_path):
    daily, postings = replay(simulate(8, 1, seed=1), tmp_path)
    assert sum(Decimal(statement["lines"].get("balancing_operating_reserve", 0)) > 0 for statement in daily) >= 3
    (wayward,) = (statement for statement in daily if statement["resource"] == "CT-001")
    assert any(Decimal(segment["step2"]) > Decimal(segment["credit"]) + 100 for segment in wayward["segments"])
    assert any(posting["kind"] == "adjustment" for posting in postings)
