import json
import os
import signal
import sys
from decimal import Decimal
from pathlib import Path

import pytest

from tests.support.logs import Settled, settle
from tests.support.pipeline import PATIENCE, assert_same, get, until
from tests.support.serving import serving

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="looks for processes in /proc")


@pytest.fixture
def scratch(tmp_path):
    """Every child works in a temporary folder under this one, or is told of one."""
    (tmp_path / "scratch").mkdir()
    return tmp_path / "scratch"


def test_the_demo_settles_its_fleet_writes_a_report_and_leaves_no_process(trueup, tmp_path, scratch):
    out = tmp_path / "out"
    done = trueup("demo", "--out", out, env={"TMPDIR": str(scratch), "TRUEUP_PREFIX": "not-for-the-demo."})
    assert done.returncode == 0, done.stderr
    assert "adjustment postings" in done.stdout
    in_order = ("Alert raised", "17:30 EDT: $", "Alert cleared", "The day closes")
    assert sorted(in_order, key=done.stdout.index) == list(in_order)
    assert "Not following dispatch cost " in done.stdout
    assert_same(Settled.read(out), settle((out / "events.jsonl").read_bytes().splitlines()))
    assert done.stdout.strip().endswith(str(out / "report.html"))
    assert Settled.read(out).daily[0]["resource"] in (out / "report.html").read_text()
    _assert_nothing_left(scratch)


@pytest.mark.slow
def test_the_demo_serves_its_credits_until_ctrl_c(tmp_path, scratch):
    with serving(tmp_path, "demo", "--serve", "--out", tmp_path / "out", TMPDIR=str(scratch)) as (demo, url):
        total = f"{sum(Decimal(each['total']) for each in Settled.read(tmp_path / 'out').daily):,}"
        until(lambda: json.loads(get(f"{url}api/fleet")[1])["total"] == {"final": total}, "the dashboard's total")
        demo.send_signal(signal.SIGINT)
        assert demo.wait(PATIENCE) == 0
    _assert_nothing_left(scratch)


def _assert_nothing_left(scratch):
    assert not [process for process in Path("/proc").glob("[0-9]*") if str(scratch) in _about(process)]
    assert not list(scratch.iterdir())


def _about(process):
    try:
        return (process / "cmdline").read_text(errors="replace") + os.readlink(process / "cwd")
    except OSError:
        return ""
