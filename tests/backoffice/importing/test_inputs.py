"""From a folder of files to statements, and from statements to spreadsheets."""

import csv
import gzip
from datetime import date
from decimal import Decimal

import pytest
from openpyxl import load_workbook

from backoffice.output.spreadsheets import Tab, write_xlsx
from models.events import EVENT_TYPES
from tests.support import logs
from tests.support.command_line import run
from tests.support.importing import TABLES
from tests.support.logs import Settled, write_log


@pytest.fixture
def folder(tmp_path):
    assert run("import", "--template", tmp_path / "in" / "units.xlsx").returncode == 0
    return tmp_path / "in"


def replay(source, out, *options):
    return run("replay", source, "--out", out, *options), Settled.read(out)


def test_the_template_has_every_type_and_settles_as_its_import_does(folder, tmp_path):
    assert set(EVENT_TYPES) < set(load_workbook(folder / "units.xlsx").sheetnames)
    done, direct = replay(folder, tmp_path / "direct")
    assert (done.returncode, done.stderr) == (0, "")
    # Four hours of 60 MW at $35, 40 MW at $40 and $600 of no-load, and a $2,500 start, less 400 MWh at $42.
    assert direct.lines(resource="EXAMPLE CT 1")["da_operating_reserve"] == "2900.00"
    assert run("import", folder, "--out", tmp_path / "log.jsonl").returncode == 0
    assert replay(tmp_path / "log.jsonl", tmp_path / "imported")[1] == direct
    assert run("compare", folder, "--rules", "trld", "--rules", "status-quo").returncode == 0


def test_a_template_is_never_written_over(folder):
    assert "is already there" in run("import", "--template", folder / "units.xlsx").stderr


def test_stray_files_and_our_own_results_in_a_folder_do_no_harm(folder):
    _, before = replay(folder, folder / "results", "--format", "csv", "--format", "xlsx")
    replay(folder, folder, "--format", "csv")
    for name in (".DS_Store", "~$units.xlsx", "Thumbs.db", "bill.pdf"):
        (folder / name).write_bytes(b"\0\1")
    (folder / "notes.txt").write_text("For June, from Operations.\nAsk before changing.\n")
    (folder / "mapping.toml").write_text('[columns]\nStamp = "Hour Ending"\n')
    done, after = replay(folder, folder / "results")
    assert (done.returncode, after) == (0, before)
    assert done.stderr.count("is passed over") == 2
    assert "not up to date: daily.csv" in done.stderr


def test_bad_rows_and_unknown_tables_are_kept_in_rejected(folder, tmp_path):
    (folder / "mapping.toml").write_text('[columns]\nStamp = "Hour Ending"\n')
    (folder / "more.csv").write_text("Reads\nUnit,Stamp,RT MW\nEXAMPLE CT 1,2025-06-11 01:00,lots\n")
    (folder / "other.csv").write_text("Customer,Amount\nA,1\n")
    done, settled = replay(folder, tmp_path / "out")
    other, row = settled.rejected
    assert (done.returncode, settled.statuses()) == (1, ["final"])
    assert "Columns seen: 'Customer', 'Amount'" in other["reason"]
    assert (row["file"], row["line"]) == (str(folder / "more.csv"), 3)
    assert row["reason"] == "column RT MW: must be a number, not 'lots'"
    assert row["original"] == "EXAMPLE CT 1,2025-06-11 01:00,lots"
    assert run("replay", folder / "other.csv", "--out", tmp_path / "out").returncode == 2


def test_a_conflict_between_rows_names_the_row(tmp_path):
    (tmp_path / "meter.csv").write_text("Unit,Date,HE,MW\nA,2025-06-13,1,5\n\nA,2025-06-13,1,6\n")
    assert [each["line"] for each in replay(tmp_path / "meter.csv", tmp_path / "out")[1].rejected] == [4]


def test_days_with_no_close_get_a_hint_and_a_flag(tmp_path):
    log = write_log(tmp_path / "log.jsonl", logs.worked_example())
    assert "add --close-days" in replay(log, tmp_path / "out")[0].stdout
    assert replay(log, tmp_path / "out", "--close-days")[1] == logs.settle([logs.worked_example(), logs.close()])


def test_a_table_on_standard_input_and_units_with_no_resource_row(trueup, tmp_path):
    table = (TABLES / "meter_long.csv").read_text(encoding="utf-8").replace("ü", "u")
    done = trueup("replay", "-", "--out", tmp_path, "--close-days", input=table)
    assert (done.returncode, Settled.read(tmp_path).statuses()) == (1, ["incomplete"] * 2)
    assert "No resource row for 2 units, such as 'Muhlberg CC'" in done.stderr


def test_an_import_tells_of_gaps_and_of_a_name_spelt_otherwise(folder, tmp_path):
    reads = b"Unit,Date,HE,RT MW\nExample CT-1,2025-06-10,1,5\nExample CT-1,2025-06-10,3,5\n"
    (folder / "more.csv.gz").write_bytes(gzip.compress(reads))
    done = run("import", folder, "--out", folder / "events.jsonl")
    assert "22 hours missing at 1 unit, such as Example CT-1 at 2025-06-10 HE 02" in done.stdout
    assert "'Example CT-1' (is it 'EXAMPLE CT 1'?)" in done.stdout
    assert run("import", folder, "--out", folder / "events.jsonl").stdout == done.stdout


def awarded(start, end, days=1):
    last = f"{24 * days}:00"
    return logs.flat(
        logs.unit(),
        logs.offer(end=last, no_load=240, startup=600),
        [logs.prices(24, market, end=last) for market in ("da", "rt")],
        logs.awards(start, end, 60),
        logs.basepoints(60, last, minutes=60),
        logs.meter({"00:00": 0, start: 60, end: 0}, last, minutes=60),
        [logs.close(number) for number in range(days)],
    )


@pytest.mark.parametrize(
    ("start", "end", "days"), [("10:00", "14:00", 1), ("20:00", "24:00", 1), ("22:00", "50:00", 3)]
)
def test_assumed_logs_settle_as_a_real_start_and_release_would_and_every_statement_says_so(start, end, days, tmp_path):
    events = awarded(start, end, days)
    _, settled = replay(write_log(tmp_path / "log.jsonl", events), tmp_path / "out", "--logs-from-awards")
    real = logs.settle([logs.log("pjm_future", start, created="-13:00"), logs.log("pjm_release", end), events])
    assert settled.statuses() == ["final"] * days
    assert settled.owed() == real.owed()
    assert [each["eligible"] for each in settled.intervals] == [each["eligible"] for each in real.intervals][
        : 288 * days
    ]
    assert all("logs were assumed" in " ".join(each["warnings"]) for each in settled.daily)
    assert {each["kind"] for each in settled.postings} == {"original"}


@pytest.mark.parametrize(
    "events",
    [
        [logs.awards("10:00", "12:00", 60, self_scheduled=True), logs.awards("14:00", "15:00", 0)],
        [logs.awards("10:00", "12:00", 60), logs.log("company", "18:00")],
        [logs.awards("10:00", "12:00", 60), logs.awards("10:00", "12:00", 60, revision=1, void=True)],
        [logs.awards("22:00", "50:00", 60), logs.log("pjm_future", "22:00"), logs.log("pjm_release", "50:00")],
    ],
    ids=["self-scheduled or zero", "a real log", "voided", "within a real run"],
)
def test_no_log_is_assumed(events, tmp_path):
    out = tmp_path / "out.jsonl"
    assert run("import", write_log(tmp_path / "log.jsonl", events), "--out", out, "--logs-from-awards").returncode == 0
    assert out.read_bytes().splitlines() == logs.as_lines(events)


@pytest.mark.parametrize("name", ["=1+1", "+1", "-5", "@A1", "<r>x</r>"])
def test_in_spreadsheets_a_name_stays_text_and_an_amount_a_number(name, tmp_path):
    log = write_log(tmp_path / "log.jsonl", [logs.worked_example(name), logs.close()])
    replay(log, tmp_path, "--format", "csv", "--format", "xlsx")
    with (tmp_path / "daily.csv").open(newline="") as file:
        (row,) = csv.DictReader(file)
    assert (row["resource"], row["total"]) == (name if name[0] == "<" else f"'{name}", "1553.33")
    sheet = load_workbook(tmp_path / "results.xlsx")["daily"]
    cells = {heading.value: cell for heading, cell in zip(*sheet.iter_rows(), strict=True)}
    assert (cells["resource"].value, cells["resource"].data_type) == (name, "s")
    assert (cells["total"].value, cells["day"].value.date()) == (1553.33, date(2025, 6, 10))


def test_intervals_have_pjms_labels_when_the_clocks_go_back(tmp_path):
    replay(TABLES / "meter_wide.csv", tmp_path, "--format", "csv")
    with (tmp_path / "intervals.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["resource"] == "Mühlberg CC"]
    assert [row["hour_ending"] for row in rows[::12]] == ["01", "02", "02*", *(f"{hour:02}" for hour in range(3, 25))]
    assert [rows[at]["interval_ending"] for at in (0, 23, 24, -1)] == ["00:05", "02:00", "01:05*", "24:00"]
    assert (rows[24]["start_ept"], rows[24]["meter_mw"], rows[24]["rt_lmp"]) == ("2025-11-02 01:00", "1074.75", "")


def test_rows_past_the_end_of_a_sheet_go_on_to_another(tmp_path):
    write_xlsx(tmp_path / "long.xlsx", [Tab("rows", ["n"], ([Decimal(n)] for n in range(5)))], sheet_rows=3)
    found = {sheet.title: [cell.value for cell in sheet["A"]] for sheet in load_workbook(tmp_path / "long.xlsx")}
    assert found == {"rows": ["n", 0, 1], "rows 2": ["n", 2, 3], "rows 3": ["n", 4]}
