"""`trueup check` as a user runs it, and the same findings in the other outputs."""

import csv
import json
import shutil
from pathlib import Path

import pytest

import trueup
from backoffice.results.folder import Results
from backoffice.results.summary import summarise
from models.outputs import Rejected
from tests.support.command_line import run
from tests.support.logs import (
    DAY,
    as_lines,
    at,
    awards,
    basepoints,
    close,
    day,
    flat,
    meter,
    offer,
    prices,
    unit,
    waiver,
    without,
    worked_example,
    write_log,
)

SLIPS = Path(__file__).parent / "slips"
WHOLE_DAY = flat(worked_example(), close())
NEXT_LINE = len(WHOLE_DAY) + 1
BAD_AWARD = awards("10:00", "11:00", "5O")
IN_KW = meter({"10:00": 60_000}, "10:05", revision=1)


@pytest.fixture
def check(tmp_path):
    def check(*events):
        done = run("check", write_log(tmp_path / "log.jsonl", list(events)), "--format", "json")
        return done.returncode, json.loads(done.stdout)

    return check


def fields(entries, *names):
    return [tuple(entry[name] for name in names) for entry in entries]


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_a_clean_input_is_well_and_nothing_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = run("check", write_log(tmp_path / "log.jsonl", WHOLE_DAY))
    assert (done.returncode, done.stdout, done.stderr) == (0, "Checked 1 statement: 1 final.\nAll is well.\n", "")
    assert [path.name for path in tmp_path.iterdir()] == ["log.jsonl"]


def test_a_bad_row_and_its_hold_are_one_entry(tmp_path):
    done = run("check", SLIPS / "refused-award-still-final", "--out", tmp_path / "list.csv")
    (refusal,) = (row for row in rows(tmp_path / "list.csv") if "5O" in row["text"])
    assert done.returncode == 1
    assert Path(refusal["file"]).name == "da_award.csv"
    assert fields([refusal], "resource", "day", "severity", "row", "start_ept", "end_ept", "hour_ending") == [
        ("CT1", DAY, "refusal", "4", f"{DAY} 16:00", f"{DAY} 17:00", "17")
    ]


def test_a_finding_has_the_row_of_its_first_event():
    done = run("check", SLIPS / "meter-in-kwh")
    assert done.returncode == 1
    assert done.stdout.startswith(f"CT1 {DAY}\n  hold: the meter reads up to 50,000 MW")
    assert "meter.csv, row 16\n" in done.stdout


def test_a_replaced_event_is_not_the_place_even_from_a_pipe(trueup):
    done = trueup("check", "-", "--format", "json", input=b"\n".join(as_lines([WHOLE_DAY, IN_KW])).decode())
    assert fields(json.loads(done.stdout), "code", "row")[0] == ("beyond_capacity", NEXT_LINE)


@pytest.mark.parametrize(
    "rival", [meter({"03:00": 1}, "03:05")[0], prices({"10:00": 61}, end="11:00")[0], offer(), unit(min_run_minutes=35)]
)
def test_a_conflict_is_one_entry_with_both_events(check, rival):
    same_key = (each["type"] == rival["type"] and each.get("start") == rival.get("start") for each in WHOLE_DAY)
    first = list(same_key).index(True) + 1
    status, entries = check(WHOLE_DAY, rival)
    assert status == 1
    assert fields(entries, "resource", "day", "severity", "row", "other_row") == [
        ("CT", DAY, "conflict", first, NEXT_LINE)
    ]


def test_what_is_mended_or_waived_is_listed_and_does_not_count(check):
    status, entries = check(WHOLE_DAY, BAD_AWARD, awards("10:00", "11:00", 0))
    assert (status, fields(entries, "severity", "state", "row")) == (0, [("refusal", "mended", NEXT_LINE)])
    status, (held,) = check(WHOLE_DAY, BAD_AWARD)
    assert (status, held["state"]) == (1, "stands")
    status, entries = check(WHOLE_DAY, BAD_AWARD, waiver(held["finding"], by="Ana"))
    assert (status, fields(entries, "state", "waived_by")) == (0, [("waived", "Ana")])


def test_a_gap_counts_only_once_its_day_is_closed(check, tmp_path):
    events = without(worked_example(), "meter", "03:00")
    status, entries = check(events)
    assert (status, fields(entries, "severity", "state", "hour_ending")) == (0, [("gap", "open", "04")])
    assert "add --close-days" in run("check", tmp_path / "log.jsonl").stdout
    assert run("check", tmp_path / "log.jsonl", "--close-days").returncode == 1


def test_the_worst_day_comes_first(check):
    with_gap = without(worked_example("A"), "meter", "03:00")
    _, entries = check(with_gap, WHOLE_DAY, BAD_AWARD, b"not an event", meter(0, "00:05", revison=1))
    assert fields(entries, "resource", "severity") == [
        (None, "refusal"),
        (None, "warning"),
        ("CT", "refusal"),
        ("A", "gap"),
    ]
    assert "holds no day" in entries[0]["text"]


def test_each_waiver_that_matches_nothing_has_a_note(check):
    waivers = [waiver(f"{DAY}-x-1"), waiver(f"{DAY}-x-2", resource="GT"), waiver(f"{day(3)}-x"), waiver("refusal-0")]
    status, entries = check(WHOLE_DAY, waivers)
    assert status == 0
    assert sorted(fields(entries, "row", "code")) == [(NEXT_LINE + each, "unused_waiver") for each in range(4)]


def test_unread_files_count_and_the_importers_notes_do_not(tmp_path):
    write_log(tmp_path / "log.jsonl", WHOLE_DAY)
    (tmp_path / "minutes.docx").write_text("words")
    found = trueup.check(tmp_path)
    assert (found.needs_attention, [row.code for row in found]) == (False, ["import_note"])
    (tmp_path / "other.csv").write_text("colour,size\nred,3\n")
    found = trueup.check(tmp_path)
    assert (found.needs_attention, found[0].code, Path(found[0].file).name) == (True, "unread_input", "other.csv")
    assert found.to_arrow()["code"].to_pylist() == ["unread_input", "import_note"]


@pytest.mark.parametrize(
    ("stray", "name"),
    [
        (awards("10:00", "11:00", 60, resource="ct"), "unit 'ct'"),
        ([offer(resource=" C T")], "unit ' C T'"),
        (basepoints({"10:00": 70}, "10:05", resource="Ct"), "unit 'Ct'"),
        (prices({"10:00": 99}, end="11:00", pnode="1001 ", revision=1), "node '1001 '"),
    ],
)
def test_a_near_twin_is_pointed_out_with_the_day_that_lacks_its_events(check, tmp_path, stray, name):
    status, entries = check(WHOLE_DAY, stray)
    (twin,) = (entry for entry in entries if entry["code"] == "near_twin")
    assert (status, twin["resource"], twin["day"], twin["row"]) == (1, "CT", DAY, NEXT_LINE)
    for jobs in (1, 3):
        said = run("replay", tmp_path / "log.jsonl", "--out", tmp_path / "out", "--jobs", jobs).stderr
        assert said.count(name) == 1
        assert f"even if final: CT {DAY}." in said
        assert "add one" not in said


def test_a_node_with_no_prices_has_its_twin_named(check):
    events = [each | {"pnode": "Hub"} if each["type"] == "resource" else each for each in worked_example(pnode="HUB")]
    _, entries = check(events, close())
    assert "node 'HUB' has prices, and differs from node 'Hub'" in entries[-1]["text"]


def test_known_names_stay_apart_and_a_voided_twin_is_none(check):
    assert check(worked_example("ct", "a"), worked_example("CT", "A"), close()) == (0, [])
    void = {"type": "da_award", "resource": "ct", "start": at("10:00"), "void": True, "revision": 1}
    assert check(WHOLE_DAY, awards("10:00", "11:00", 60, resource="ct"), void) == (0, [])


def test_a_bad_row_holds_its_day_and_is_reported_once_for_any_jobs(tmp_path):
    folder, written = SLIPS / "refused-award-still-final", []
    for jobs in (1, 2, 3):
        done = run("replay", folder, "--out", tmp_path / str(jobs), "--jobs", jobs)
        written.append({path.name: path.read_bytes() for path in (tmp_path / str(jobs)).iterdir()})
        assert f"1 held statement, not billed (all are in daily.jsonl):\n  CT1 {DAY}: held: refused" in done.stderr
    assert written[0] == written[1] == written[2]
    assert (written[0]["rejected.jsonl"].count(b"\n"), written[0]["postings.jsonl"]) == (1, b"")
    results = trueup.settle(folder)
    assert (len(results.rejected), results.daily[0].status) == (1, "incomplete")
    assert (results.findings[0].resource, results.findings[0].code) == ("CT1", "refused_event")
    compared = run("compare", folder, "--rules", "trld", "--rules", "status-quo")
    assert (compared.returncode, "held: refused da_award" in compared.stderr) == (2, True)


def test_the_spreadsheets_say_who_waived_what_and_a_warning_shows_beside_the_amounts(tmp_path):
    folder = shutil.copytree(SLIPS / "refused-award-still-final", tmp_path / "in")
    finding = trueup.check(folder)[0].finding
    write_log(folder / "waivers.jsonl", [waiver(finding, resource="CT1", by="Ana")])
    done = run("replay", folder, "--out", tmp_path / "out", "--format", "csv,parquet")
    (waived,) = (row for row in rows(tmp_path / "out/findings.csv") if row["waived"] == "True")
    assert fields([waived], "finding", "waived_by", "waived_reason", "hour_ending") == [
        (finding, "Ana", "Checked with the plant", "17")
    ]
    (daily,) = rows(tmp_path / "out/daily.csv")
    assert (daily["status"], daily["held"], "Waived by Ana" in daily["waived"]) == ("final", "False", True)
    assert "Waived" not in daily["warnings"]
    first = next(row for row in rows(tmp_path / "out/findings.csv") if row["severity"] == "warning")
    warning = f"CT1 {DAY}: {first['text']}"
    assert warning in done.stdout
    assert warning in run("compare", folder, "--rules", "trld", "--rules", "status-quo").stderr


def test_the_summary_says_when_a_refusal_holds_nothing(tmp_path):
    def said(refused):
        return run("replay", write_log(tmp_path / "log", [WHOLE_DAY, refused]), "--out", tmp_path / "out").stderr

    assert "unit or type cannot be read" in said(b"not an event")
    assert "unit or type cannot be read" not in said(BAD_AWARD)


def test_the_list_is_not_written_among_the_inputs(tmp_path):
    write_log(tmp_path / "log.jsonl", WHOLE_DAY)
    done = run("check", tmp_path, "--out", tmp_path / "list.csv")
    assert (done.returncode, "is in a folder of inputs" in done.stderr) == (2, True)


def test_a_conflict_of_the_whole_market_is_on_each_units_day(check):
    rates = [{"type": "deviation_rate", "day": DAY, "rate": rate} for rate in (1, 2)]
    _, entries = check(rates, WHOLE_DAY, worked_example("GT"))
    assert fields(entries, "resource", "severity", "row", "other_row") == [
        ("CT", "conflict", 1, 2),
        ("GT", "conflict", 1, 2),
    ]


@pytest.mark.parametrize(
    ("stands", "from_files", "counts"), [(True, False, True), (False, False, False), (False, True, True)]
)
def test_an_export_counts_only_refusals_that_stand(tmp_path, stands, from_files, counts):
    with Results(tmp_path) as results:
        results.add_rejected(Rejected.of("bad", b"x", file="log", line=1, stands=stands))
    assert summarise(results, from_files) is counts


def test_a_statement_of_format_1_is_summed_up_in_eastern_time(tmp_path, capsys):
    (statement,) = trueup.settle(without(WHOLE_DAY, "meter", "03:00")).daily
    with Results(tmp_path, ["csv"]) as results:
        stored = statement.model_dump_json(exclude={"findings", "gaps"}).encode() + b"\n"
        results.scratch.keep_latest("daily.jsonl", "CT", DAY, stored)
    assert summarise(results)
    gap = f"missing meter from {DAY} 03:00 EDT to {DAY} 03:05 EDT"
    assert gap in capsys.readouterr().err
    assert (rows(tmp_path / "daily.csv")[0]["missing"], rows(tmp_path / "findings.csv")) == (gap, [])


@pytest.mark.parametrize(("heading", "warned"), [("Startup Cos", True), ("Remarks", False)])
def test_a_misspelt_heading_needs_attention(heading, warned, tmp_path):
    table = tmp_path / "offer.csv"
    table.write_text(
        f"resource,start,end,eco_min,eco_max,{heading},mw1,bid1\nCT,{at('00:00')},{at('24:00')},60,120,600,120,30\n"
    )
    checked = trueup.check(table, without(WHOLE_DAY, "offer"))
    assert checked.needs_attention == warned
    assert [each.code for each in checked if each.severity == "warning"] == (["misspelt_field"] if warned else [])
