"""A new credit is one new file. Each test puts one in a copy of the settlement package."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from tests.support.brokers import ROOT
from tests.support.browser import browser_page
from tests.support.logs import DAY, Settled, close, worked_example, write_log

# Its name sorts after make_whole, and its rule after G2, but it must be settled first.
STANDBY = '''
"""Z1. Standby: a dollar for each MWh. It offsets the make-whole."""

from decimal import Decimal
from typing import NamedTuple

from models.money import ZERO, from_hourly
from settlement.credits.declaration import Column, Credit, Line


class Standby(NamedTuple):
    rate: Decimal
    credit: Decimal


def settle(day):
    rate = Decimal(1)
    found = day.workings["standby"] = [(each, Standby(rate, each.meter * rate)) for each in day.windows if each.online]
    for window, figures in found:
        window.other_offsets += figures.credit
    return {"standby": from_hourly(sum((figures.credit for _, figures in found), ZERO))}


CREDIT = Credit(
    title="Standby pay",
    rule="Z1",
    mark="ours",
    formula="Each MWh earns a dollar",
    lines=(Line("standby", "Pay for standing by", {"2999": "Standby"}),),
    settle=settle,
    columns=(
        Column("meter MW", "window.meter", "mean"),
        Column("credit", "credit", arithmetic="{window.meter} MW x {rate}"),
    ),
)
'''
RUN_EACH = """
import json, sys
from tests.support.command_line import run
print(json.dumps([(done.stdout + done.stderr) for done in (run(*args) for args in json.loads(sys.argv[1]))]))
"""


def with_credit(folder, source, program, *args):
    shutil.copytree(ROOT / "settlement", folder / "settlement")
    (folder / "settlement" / "credits" / "standby.py").write_text(source)
    env = {**os.environ, "PYTHONPATH": os.pathsep.join(map(str, (folder, ROOT)))}
    return subprocess.run([sys.executable, "-c", program, *args], cwd=folder, env=env, capture_output=True, text=True)


def test_one_file_reaches_the_statement_postings_explain_the_report_and_reconcile(tmp_path):
    write_log(tmp_path / "log.jsonl", [worked_example(), close()])
    rows = [f"{DAY},CT,{item}" for item in ("1205,-1440", "2375,83.33", "2999,25")]
    (tmp_path / "bill.csv").write_text("\n".join(["day,unit,item,amount", *rows]))
    explain = ["explain", "log.jsonl", "--resource", "CT", "--day", DAY]
    commands = [
        ["replay", "log.jsonl", "--out", "results"],
        ["report", "results", "--out", "report.html"],
        ["reconcile", "--write-mapping", "items.csv"],
        explain,
        [*explain, "--interval", "10:05"],
        ["reconcile", "results", "bill.csv", "--format", "csv"],
    ]
    done = with_credit(tmp_path, STANDBY, RUN_EACH, json.dumps(commands))
    assert done.returncode == 0, done.stderr
    *_, day, interval, findings = (" ".join(text.split()) for text in json.loads(done.stdout))

    # 60 MW for half an hour, which comes off the make-whole of 113.33.
    settled = Settled.read(tmp_path / "results")
    assert settled.lines() == {
        "balancing_energy": "1440.00",
        "balancing_operating_reserve": "83.33",
        "standby": "30.00",
    }
    assert settled.posted() == settled.owed()
    for said in ("Standby pay: $30.00", "Each MWh earns a dollar [ours:Z1].", "10 60.00 10.00 11 60.00 20.00"):
        assert said in day
    assert "standby 5.00 60 MW x 1 [ours:Z1]" in interval
    assert findings.count("difference,") == 1
    assert "2999,standby,30.00,25.00,5.00,unconfirmed mapping" in findings
    assert "2999,Standby,standby,no" in (tmp_path / "items.csv").read_text()
    with browser_page((tmp_path / "report.html").as_uri()) as page:
        expect(page.locator("#totals tr", has_text="Pay for standing by")).to_contain_text("30.00")


@pytest.mark.parametrize(
    ("line", "said"),
    [("ct_loc", "declares the line ct_loc, which is taken"), ("other", "not declare the line standby")],
)
def test_a_line_is_declared_once_by_the_credit_that_pays_it(tmp_path, line, said):
    program = "from tests.support import logs; print(logs.settle(logs.worked_example()).daily)"
    done = with_credit(tmp_path, STANDBY.replace('Line("standby"', f'Line("{line}"'), program)
    assert said in done.stdout + done.stderr
