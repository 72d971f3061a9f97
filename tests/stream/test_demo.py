import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.brokers import ROOT
from tests.logs import Settled, settle
from tests.stream.pipeline import assert_same


@pytest.mark.skipif(sys.platform != "linux", reason="looks for processes in /proc")
def test_the_demo_settles_its_fleet_and_leaves_no_process(tmp_path):
    # Every child works in a temporary folder under this one, or is told of one.
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "TMPDIR": str(scratch), "TRUEUP_PREFIX": "not-for-the-demo."}
    command = [sys.executable, "-m", "backoffice", "demo", "--out", tmp_path / "out"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    assert "adjustment postings" in done.stdout
    assert_same(Settled.read(tmp_path / "out"), settle((tmp_path / "out/events.jsonl").read_bytes().splitlines()))
    assert not [process for process in Path("/proc").glob("[0-9]*") if str(scratch) in _about(process)]
    assert not list(scratch.iterdir())


def _about(process):
    try:
        return (process / "cmdline").read_text(errors="replace") + os.readlink(process / "cwd")
    except OSError:
        return ""
