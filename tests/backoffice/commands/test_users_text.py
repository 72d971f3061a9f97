"""A name cannot forge a line, steer a terminal or turn text around."""

import json
import logging
import re
from pathlib import Path

import pytest
from openpyxl import load_workbook
from typer.main import get_command

from backoffice.cli import app
from stream.monitoring.logging_setup import _Formatter
from tests.support.command_line import run
from tests.support.logs import close, meter, unit, write_log

NAME = "A\nFORGED\r\x1b[2J\x85\u2028\u202e\u2066\tZ"
RAW = re.compile("^FORGED|[\x1b\x85\u2028\u202e\u2066\t]|\r(?!\n)", re.MULTILINE)
LINES = {
    "add": ["new.book", "log.jsonl", f"{NAME}.jsonl"],
    "allocate": ["totals.csv", "parts.csv"],
    "calibrate": ["idle.jsonl", "--bill", "idle.csv", "--out", "fitted.toml"],
    "changes": ["res", "today"],
    "check": ["log.jsonl", f"{NAME}.jsonl"],
    "compare": ["log.jsonl", "--rules", "trld", "--rules", "status-quo"],
    "explain": ["log.jsonl", "--resource", NAME, "--day", "2025-06-10"],
    "import": ["log.jsonl", f"{NAME}.jsonl", "--out", "new.jsonl"],
    "pivotal": ["supply.csv", "--relief", "5"],
    "reconcile": ["res", "bill.csv", "--evidence", "evidence", "--log", "log.jsonl"],
    "replay": ["log.jsonl", f"{NAME}.jsonl", "--out", "again"],
    "report": ["res", "--out", f"{NAME}.html"],
    "runs": ["old.book"],
    "simulate": ["--units", "1", "--out", f"{NAME}.log"],
    "statement": ["res", "--month", "2025-06"],
}
# What only one command's line needs.
FIRST = {
    "changes": ["replay", "log.jsonl", "--rules", "trld-no-da", "--out", "today"],
    "runs": ["add", "old.book", "log.jsonl", f"{NAME}.jsonl"],
}
# Tested below, or printing no user's text. `export` ends with `replay`'s summary.
OTHERS = {"topics", "feed", "publish", "export", "worker", "broker", "dashboard", "demo", "schema"}


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    run("import", "--template", folder / "units.xlsx")
    run("import", folder / "units.xlsx", "--out", folder / "log.jsonl")
    return (folder / "log.jsonl").read_text()


@pytest.fixture(autouse=True)
def work(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("log.jsonl").write_text(example.replace('"EXAMPLE CT 1"', json.dumps(NAME)))
    Path(f"{NAME}.jsonl").write_text(json.dumps({"type": "meter", "resource": NAME}))
    Path("bill.csv").write_text(f'unit,date,item,amount\n"{NAME}",2025-06-10,2375,100.00\n')
    Path("totals.csv").write_text("line,amount\nreserves,10.00\n")
    Path("parts.csv").write_text(f'participant,rt_load\n"{NAME}",1\n')
    Path("supply.csv").write_text(f'owner,unit,effective mw\n"{NAME}",CT,10\n')
    Path("idle.csv").write_text(f'unit,date,item,amount\n"{NAME}",2025-06-10,2375,9\n"{NAME}",2025-06-11,2375,0\n')
    write_log(Path("idle.jsonl"), [unit(resource=NAME), meter(0, "48:00", 60, resource=NAME), close(0), close(1)])
    assert run("replay", "log.jsonl", "--out", "res").returncode == 0


def assert_escaped(text):
    assert "FORGED" in text
    assert not RAW.search(text)


def test_every_command_is_covered():
    assert set(get_command(app).commands) == {*LINES, *OTHERS}


@pytest.mark.parametrize("command", LINES)
def test_a_name_is_escaped_on_the_terminal(command):
    if command in FIRST:
        run(*FIRST[command])
    done = run(command, *LINES[command])
    assert done.returncode != 2, done.stderr
    assert_escaped(done.stdout + done.stderr)
    for path in Path("evidence").glob("*.txt"):
        assert_escaped(path.read_bytes().decode())


def test_a_name_is_escaped_by_publish(broker, prefix):
    done = run("publish", f"{NAME}.jsonl", "--broker", broker.address, "--prefix", prefix)
    assert_escaped(done.stderr)


def test_a_name_is_escaped_in_an_error():
    assert_escaped(run("replay", f"{NAME}.absent", "--out", "res").stderr)


def test_a_name_is_escaped_in_spreadsheets_and_exact_in_json():
    run("replay", "log.jsonl", "--out", "res", "--format", "csv,xlsx")
    assert_escaped(Path("res/daily.csv").read_bytes().decode())
    assert_escaped(load_workbook("res/results.xlsx")["daily"]["A2"].value)
    assert json.loads(Path("res/daily.jsonl").read_bytes())["resource"] == NAME


@pytest.mark.parametrize("as_json", [False, True])
def test_a_name_is_escaped_in_a_workers_log(as_json):
    error = ValueError(NAME)
    record = logging.LogRecord("trueup", logging.ERROR, "", 1, NAME, (), (ValueError, error, None))
    assert_escaped(_Formatter(as_json, None).format(record))


def test_line_breaks_in_a_name_do_not_add_to_the_summary():
    done = run("replay", Path(__file__).with_name("name-forges-lines.jsonl"), "--out", "again")
    assert r"  A\n\nAll statements are final. Wrote results." in done.stderr
    assert "\nAll statements" not in done.stdout + done.stderr
