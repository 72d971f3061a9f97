"""`trueup replay` as a user runs it: files, exit status and messages."""

import gzip
from base64 import b64decode

import pytest

from tests.support.command_line import run
from tests.support.logs import Settled, as_lines, close, flat, meter, without, worked_example, write_log

WHOLE_DAY = flat(worked_example(), close())
TEXT = b"\n".join(as_lines(WHOLE_DAY)).decode() + "\n"


@pytest.fixture
def replay(tmp_path):
    def replay(events, *options):
        done = run("replay", write_log(tmp_path / "log.jsonl", events), "--out", tmp_path / "out", *options)
        return done, Settled.read(tmp_path / "out")

    return replay


def test_a_whole_day_from_standard_input_in_a_process_of_its_own(trueup, tmp_path):
    done = trueup("replay", "-", "--out", tmp_path, input=TEXT)
    assert (done.returncode, done.stderr) == (0, "")
    assert "1,553.33" in done.stdout
    assert Settled.read(tmp_path).lines() == {"balancing_energy": "1440.00", "balancing_operating_reserve": "113.33"}
    assert len(list(tmp_path.iterdir())) == 4


def test_an_open_day_is_no_fault_and_is_called_an_estimate(replay):
    done, settled = replay(worked_example())
    assert (done.returncode, settled.statuses(), settled.postings) == (0, ["open"], [])
    assert "estimates" in done.stdout


def test_an_incomplete_day_needs_attention(replay):
    done, _ = replay(without(WHOLE_DAY, "meter", "03:00"))
    assert done.returncode == 1
    assert "CT 2025-06-10: missing meter from 2025-06-10 03:00 to 03:05 EDT" in done.stderr


def test_refused_lines_are_kept_with_their_place_and_bytes_and_stop_nothing(replay, tmp_path):
    bad = [b'{"type":"meter","resource":"CT","start":"2025-06-10T03:00:00Z","mw":"lots"}', b"", b"caf\xe9 \x1b[2J"]
    done, settled = replay([bad, WHOLE_DAY])
    first, second = settled.rejected
    assert (first["file"], first["line"], first["original"]) == (str(tmp_path / "log.jsonl"), 1, bad[0].decode())
    assert (second["line"], b64decode(second["original_base64"])) == (3, bad[2])
    assert settled.statement()["total"] == "1553.33"
    assert done.returncode == 1
    assert "log.jsonl, line 1: mw: must be a finite number, not 'lots'" in done.stderr


def test_of_a_huge_line_the_beginning_is_kept(replay):
    _, settled = replay([b"x" * 2_000_000, WHOLE_DAY])
    (rejected,) = settled.rejected
    assert (rejected["reason"], rejected["original"]) == ("line: is longer than the limit of 64 KiB", "x" * 900_000)
    assert settled.statuses() == ["final"]


def test_a_misspelt_field_is_warned_of_once(replay):
    done, _ = replay(meter(0, revison=1))
    assert (done.returncode, done.stderr.count("did you mean 'revision'?")) == (0, 1)
    assert "log.jsonl, line 1: " in done.stderr


def test_a_name_cannot_drive_the_terminal(replay):
    done, _ = replay([meter(0, end="01:00", resource="[red]\x1b[2J"), close()])
    assert r"[red]\x1b[2J" in done.stderr


def test_an_empty_log_says_so(replay):
    done, settled = replay([])
    assert (done.returncode, settled.daily) == (0, [])
    assert "No statements" in done.stdout


@pytest.mark.parametrize(
    "saved",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        TEXT.replace("\n", "\n \n").strip().encode(),
        gzip.compress(TEXT.encode()),
    ],
    ids=["bom", "utf-16", "utf-16 unmarked", "crlf", "cr", "blank lines", "gzip"],
)
def test_a_log_reads_the_same_however_it_was_saved(saved, replay, tmp_path):
    (tmp_path / "saved").write_bytes(saved)
    assert run("replay", tmp_path / "saved", "--out", tmp_path).returncode == 0
    assert Settled.read(tmp_path) == replay(WHOLE_DAY)[1]


def test_several_files_are_one_log(replay, tmp_path):
    halves = write_log(tmp_path / "a", WHOLE_DAY[::2]), write_log(tmp_path / "b", WHOLE_DAY[1::2])
    assert run("replay", *halves, "--out", tmp_path).returncode == 0
    assert Settled.read(tmp_path).daily == replay(WHOLE_DAY)[1].daily


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent.jsonl --out out", "absent.jsonl: No such file"),
        ("out --out out", "out: has no logs or tables in it"),
        ("log.jsonl --out log.jsonl", "log.jsonl: is a file, and --out needs a folder"),
        ("log.jsonl --out out --rules today", "'today' is neither a file nor a rulebook"),
        ("log.jsonl cut.gz --out out", "cut.gz: the gzip data is damaged or cut short"),
    ],
)
def test_work_that_cannot_be_done_leaves_the_old_results(arguments, message, replay, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    _, before = replay(WHOLE_DAY)
    (tmp_path / "cut.gz").write_bytes(gzip.compress(TEXT.encode())[:-100])
    done = run("replay", *arguments.split())
    assert done.returncode == 2
    assert message in done.stderr
    assert Settled.read(tmp_path / "out") == before
    assert len(list((tmp_path / "out").iterdir())) == 4
