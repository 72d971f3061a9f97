"""No command harms an input or good results."""

import ast
import errno
import gzip
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from openpyxl import load_workbook
from typer.main import get_command

from backoffice.cli import app
from backoffice.files.own_files import Kind, kind_of
from stream.clients.outputs import OutputReader
from tests.support.brokers import ROOT
from tests.support.command_line import run
from tests.support.importing import write_workbook
from tests.support.logs import close, meter, unit, write_log

COMPARE = "compare in --rules trld --rules child.toml"
RECONCILE = "reconcile res bill.csv"
# Each output option: a command line that it ends, and a name that suits it.
WRITERS = {
    ("allocate", "--out"): ("allocate totals.csv parts.csv", "new.csv"),
    ("calibrate", "--out"): ("calibrate idle.jsonl --bill idle.csv", "new.toml"),
    ("changes", "--out"): ("changes res idle.book", "new.csv"),
    ("check", "--out"): ("check in", "new.xlsx"),
    ("compare", "--out"): (COMPARE, "new.txt"),
    ("demo", "--out"): ("demo", "new"),
    ("export", "--out"): ("export --broker 127.0.0.1:1 --format csv,xlsx", "new"),
    ("import", "--out"): ("import in", "new.jsonl"),
    ("import", "--template"): ("import", "new.xlsx"),
    ("pivotal", "--events"): ("pivotal supply.csv", "new.jsonl"),
    ("pivotal", "--out"): ("pivotal supply.csv", "new.txt"),
    ("reconcile", "--evidence"): (f"{RECONCILE} --log in", "new"),
    ("reconcile", "--out"): (RECONCILE, "new.json"),
    ("reconcile", "--write-mapping"): ("reconcile", "new.csv"),
    ("replay", "--out"): ("replay in --format csv,xlsx,parquet", "new"),
    ("report", "--out"): ("report res", "new.html"),
    ("runs", "--out"): ("runs idle.book", "new.csv"),
    ("simulate", "--out"): ("simulate --units 1", "new.jsonl"),
    ("statement", "--out"): ("statement res --month 2025-06", "new.xlsx"),
}
# Every other option that takes a path. A worker's folder is its store's to keep.
NOT_OUTPUTS = {"--bill", "--item-mapping", "--mapping", "--log", "--data-dir", "--tls-ca", "--tls-cert", "--tls-key"}
NOT_OUTPUTS |= {"--oauth-ca", "--watch"}
NOT_OUTPUTS |= {"--compare"}
WITHOUT_BROKER = [key for key in WRITERS if key[0] not in ("demo", "export")]
METER = "Unit,Date,HE,MW\nEXAMPLE CT 1,2025-06-10,1,0\n"


def trueup(line, *more):
    return run(*line.split(), *more)


def contents(folder="."):
    return {path: path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


def refused(line, *more):
    before = contents()
    done = trueup(line, *more)
    assert (done.returncode, "internal error" in done.stderr) == (2, False), (line, more, done.stderr)
    assert contents() == before
    return done.stderr


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("work")
    # The template has many sheets, and takes ten times as long to read as its log.
    template = tmp_path_factory.mktemp("template") / "units.xlsx"
    run("import", "--template", template)
    run("import", template, "--out", folder / "in/more/example.jsonl")
    write_workbook(folder / "in/units.xlsx", {"meter": [row.split(",") for row in METER.splitlines()]})
    for name, text in {
        "in/meter.csv": METER,
        "in/more/close.jsonl": '{"type":"day_close","day":"2025-06-10"}\n',
        "mapping.toml": '[columns]\nPlant = "resource"\n',
        "child.toml": 'extends = "parent.toml"\n',
        "parent.toml": 'extends = "status-quo"\n',
        "bill.csv": "unit,date,item,amount\nEXAMPLE CT 1,2025-06-10,2375,9.00\n",
        "idle.csv": "unit,date,item,amount\nCT,2025-06-10,2375,0\nCT,2025-06-11,2375,0\n",
        "totals.csv": "line,amount\nreserves,10.00\n",
        "supply.csv": "Date,HE,Unit,Owner,Effective MW,Raised,Relief\n2025-06-10,1,CT,A,5,yes,1\n",
        "parts.csv": "participant,rt_load\nCity,1\n",
    }.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    write_log(folder / "idle.jsonl", [unit(), meter(0, "48:00", minutes=60), close(0), close(1)])
    assert trueup("replay --format csv,xlsx,parquet", folder / "in", "--out", folder / "res").returncode == 0
    assert run("add", folder / "idle.book", folder / "idle.jsonl").returncode == 0
    return folder


@pytest.fixture(autouse=True)
def work(original, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(original, tmp_path / "work"))


def test_every_option_that_takes_a_path_is_covered():
    found, commands = set(), get_command(app).commands
    for registered in app.registered_commands:
        hints = registered.callback.__annotations__
        for option in commands[registered.name].params:
            if option.opts[0].startswith("--") and ("Path" in str(hints[option.name]) or option.name == "out"):
                found.add((registered.name, option.opts[0]))
    assert {key for key in found if key[1] not in NOT_OUTPUTS} == set(WRITERS)


@pytest.mark.parametrize("link", [os.symlink, os.link, shutil.copy])
@pytest.mark.parametrize("key", WRITERS, ids=" ".join)
def test_no_output_replaces_a_users_file_under_any_name(key, link):
    line, name = WRITERS[key]
    out = Path(name) if "." in name else Path(name, "daily.jsonl")
    out.parent.mkdir(exist_ok=True)
    victims = ["in/meter.csv", "in/units.xlsx", "mapping.toml", "parent.toml", "bill.csv", "parts.csv", "idle.book"]
    if "." in name:
        victims += ["res/daily.jsonl", "res/daily.csv", "res/results.xlsx", "res/daily.parquet"]
    if link is not shutil.copy or key != ("import", "--out"):
        victims.append("in/more/close.jsonl")
    for victim in victims if link is shutil.copy else victims[:1]:
        link(Path(victim).absolute(), out)
        assert name in refused(line, key[1], name)
        out.unlink()


@pytest.mark.parametrize(
    "line",
    [
        f"{COMPARE} --out in/meter.csv",
        f"{COMPARE} --out absent/../in/meter.csv",
        "import in --out in/units.xlsx",
        "import in --out in/more/close.jsonl",
        "import in --mapping mapping.toml --out mapping.toml",
        f"{RECONCILE} --out res/daily.jsonl --format json",
        f"{RECONCILE} --log in --evidence in/dispute",
        "simulate --out in/units.xlsx",
        "check in --out in/more/list.csv",
        "replay res/daily.jsonl --out res",
        "replay in/more/close.jsonl --out res",
        "replay - --out res",
    ],
)
def test_slips_are_refused(line, monkeypatch):
    with open(os.devnull) as nothing:
        monkeypatch.setattr(sys, "stdin", nothing)
        refused(line)


def test_redirected_standard_input_is_an_input(monkeypatch):
    with open("in/more/close.jsonl") as log:
        monkeypatch.setattr(sys, "stdin", log)
        assert "is one of the input files" in refused("import - --out in/more/close.jsonl")


@pytest.mark.parametrize(("name", "source"), [("daily.csv", "in/meter.csv"), ("results.xlsx", "in/units.xlsx")])
def test_results_do_not_replace_a_users_table_of_the_same_name(name, source):
    shutil.copy(source, f"res/{name}")
    assert name in refused("replay in --out res --format csv,xlsx")
    assert name not in trueup("replay in --out res").stderr


def test_an_export_of_nothing_leaves_good_results(broker, prefix, monkeypatch):
    async def no_records(_):
        for nothing in ():
            yield nothing

    monkeypatch.setattr(OutputReader, "new_records", no_records)
    assert "gives no statements" in refused("export --out res --broker", broker.address, "--prefix", prefix)


def test_the_demo_leaves_real_results_and_logs():
    assert "not the demo's" in refused("demo --out res")
    shutil.copy("in/more/close.jsonl", "in/events.jsonl")
    assert "not a made-up log" in refused("demo --out in")


def test_a_companion_is_not_removed_if_it_is_the_users():
    for text in ("Notes, of my own\n", Path("in/more/close.jsonl").read_text()):
        Path("new.refused.jsonl").write_text(text)
        assert "its companion" in refused("import in --out new.jsonl")


def test_an_import_keeps_a_log_that_has_more_than_it_gives():
    def imported():
        done = trueup("import in --out all.jsonl")
        assert done.returncode == 0
        return done.stderr

    imported()
    log = Path("all.jsonl")
    ours = log.read_text()
    log.write_text(ours.replace('"mw":"0"', '"mw":"1"').replace('"mw":0', '"mw":1'))
    assert log.read_text() != ours
    assert imported() == imported() == ""
    extras = [
        '{"type":"day_close","day":"2025-06-11"}',
        '{"type":"day_close","day":"2025-06-10","revision":1}',
        '{"type":"mistyped"}',
    ]
    for number, extra in enumerate(extras, 1):
        log.write_text(theirs := f"{ours}{extra}\n")
        log.chmod(0o600)
        copy = Path(f"all.jsonl.{number}.bak")
        assert f"is kept as {copy}" in imported()
        assert (log.read_text(), copy.read_text(), copy.stat().st_mode) == (ours, theirs, log.stat().st_mode)


def test_a_list_with_a_waiver_typed_in_is_not_replaced():
    trueup("check in --out list.xlsx")
    book = load_workbook("list.xlsx")
    book.active.append(["A", "2025-06-10", "hold", "stands", *[None] * 10, "Ann", "seen"])
    book.save("list.xlsx")
    assert "has waivers typed" in refused("check in --out list.xlsx")


@pytest.mark.parametrize("key", [key for key in WITHOUT_BROKER if key[1] == "--out"], ids=" ".join)
def test_a_command_writes_again_over_its_own_output(key):
    line, name = WRITERS[key]
    is_table = key[0] in ("allocate", "changes", "runs", "check", "compare", "pivotal", "reconcile")
    for out in [f"new.{end}" for end in ("csv", "xlsx", "json", "parquet", "txt")] if is_table else [name]:
        first, second = (trueup(line, "--out", out) for _ in range(2))
        assert first.returncode == second.returncode != 2, second.stderr


@pytest.mark.parametrize(
    "key", [key for key in WITHOUT_BROKER if key[1] == "--out" and key[0] != "replay"], ids=" ".join
)
def test_a_command_writes_over_an_empty_file(key):
    line, name = WRITERS[key]
    Path(name).touch()
    assert trueup(line, "--out", name).returncode != 2
    assert Path(name).stat().st_size


@pytest.mark.parametrize("key", WITHOUT_BROKER, ids=" ".join)
@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_full_disk_or_ctrl_c_leaves_nothing(key, failure, monkeypatch):
    def fail(_):
        raise failure

    monkeypatch.setattr(os, "fsync", fail)
    (line, name), before = WRITERS[key], contents()
    done = trueup(line, key[1], f"deep/{name}")
    assert contents() == before
    assert "cannot be written: No space" in done.stderr if isinstance(failure, OSError) else done.returncode == 130


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_stopped_replay_leaves_the_old_results(stop):
    before, command = contents(), [sys.executable, "-m", "backoffice", "replay", "-", "--out", "res"]
    with subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        env={**os.environ, "PYTHONPATH": str(ROOT)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while len(list(Path("res").glob(".*.partial"))) < 4 and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(stop)
        assert process.wait(60) in (130, -stop)
    assert contents() == before


def test_outputs_in_a_folder_of_inputs_are_reported_and_not_read():
    names = ["a.csv", "a.xlsx", "a.json", "a.txt", "a.parquet"]
    for _ in range(2):
        for line in [*(f"{COMPARE} --out in/{name}" for name in names), "import in --out in/all.jsonl"]:
            assert trueup(line).returncode == 0
        done = trueup("replay in --out in --format csv,xlsx")
    assert done.returncode == 0
    assert (
        done.stdout.splitlines()[0] == trueup("replay in/units.xlsx in/meter.csv in/more --out b").stdout.split("\n")[0]
    )
    assert all(f"in/{name}: is left out" in done.stderr for name in [*names, "all.jsonl", "intervals.csv"])
    with open("in/all.jsonl", "a") as log:
        log.write('{"type":"day_close","day":"2025-06-11"}\n')
    assert "is one of the input files" in refused("import in --out in/all.jsonl")


def test_results_are_known_by_content_and_not_by_name():
    read = trueup("replay in --out a").stdout.splitlines()[0]
    ours = [path for path in Path("res").iterdir() if path.stat().st_size]
    for number, path in enumerate(ours):
        shutil.copy(path, f"in/june {number}{path.suffix}")
    Path("in/saved.csv.gz").write_bytes(gzip.compress(Path("res/intervals.csv").read_text().replace(",", ";").encode()))
    load_workbook("res/results.xlsx").save("in/saved.xlsx")
    Path("in/.hidden.csv").write_text(METER)
    for name in ("daily.jsonl", "postings.jsonl"):
        shutil.copy(f"res/{name}", "in")
    Path("in/meter.csv").rename("in/intervals.csv")
    Path("in/units.xlsx").rename("in/results.xlsx")
    done = trueup("replay in --out b")
    assert (done.returncode, done.stdout.splitlines()[0]) == (0, read)
    assert done.stderr.count("is left out") == len(ours) + 5
    assert {kind_of(path) for path in ours} == {Kind.RESULTS}


_WRITING = {
    "write_bytes",
    "write_text",
    "touch",
    "mkdir",
    "makedirs",
    "unlink",
    "rmdir",
    "rename",
    "truncate",
    "remove",
}
_WRITING |= {"rmtree", "copyfile", "copytree", "copy2", "move", "extract", "extractall", "write_table", "truncate"}
# The guard's own writer, and modules that write only in a temporary folder of their own.
_MAY_WRITE = {"files/archives.py", "files/drafts.py", "importing/discovery.py", "reconciling/mapping.py", "demo/run.py"}
# A feed keeps its state in its own data folder, and a reply in a temporary one.
_MAY_WRITE |= {"feeding/memory.py", "feeding/prices.py"}


def writes(source):
    for call in (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call)):
        owner, _, name = ast.unparse(call.func).rpartition(".")
        given = [*call.args, *(each.value for each in call.keywords if each.arg == "mode")]
        modes = [each.value for each in given if isinstance(each, ast.Constant) and isinstance(each.value, str)]
        opens = name in ("open", "fdopen", "ZipFile", "GzipFile") and any(
            set(mode) <= set("rwaxbt+") and set(mode) & set("wax+") for mode in modes
        )
        renames = name == "replace" and owner and (owner == "os" or (len(call.args) == 1 and not call.keywords))
        if not owner.endswith("drafts") and (opens or renames or name in _WRITING or owner == "shutil"):
            yield ast.unparse(call)


def test_nothing_writes_around_the_guard():
    assert len(list(writes("p.open('wb'); open(p, mode='a'); p.write_text(t); p.replace(q); p.open('rb')"))) == 4
    root = ROOT / "backoffice"
    found = {path.relative_to(root).as_posix(): list(writes(path.read_text())) for path in root.rglob("*.py")}
    assert {name: calls for name, calls in found.items() if calls and name not in _MAY_WRITE} == {}
