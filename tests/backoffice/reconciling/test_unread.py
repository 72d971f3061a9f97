import pytest

import trueup
from tests.support.command_line import run
from tests.support.importing import write_workbook

LOG = """\
{"type":"resource","resource":"W","pnode":1,"technology":"wind","soak":false,"ramp_mw_per_min":9,"notification_minutes":0,"startup_minutes":0,"min_run_minutes":0}
{"type":"day_close","day":"2025-06-10"}
"""
LOG += "".join(
    f'{{"type":"meter","resource":"W","start":"2025-06-10T{hour:02}:00:00-04:00","minutes":60,"mw":0}}\n'
    for hour in range(24)
)
HEADER, ROW = ["Date", "Unit", "Line Item", "Amount"], ["2025-06-10", "W", "2370", "0"]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unread")
    (folder / "log.jsonl").write_text(LOG)
    run("replay", folder / "log.jsonl", "--out", folder / "results")
    return folder / "results"


def bill_with(folder, heading, cell):
    (path := folder / "bill.csv").write_text(f"{','.join(HEADER)},{heading}\n{','.join(ROW)},{cell}\n")
    return path


@pytest.mark.parametrize(
    ("heading", "cell", "status", "said"),
    [
        ("Adjustment Amount", "-5000", 1, "looks like money"),
        ("True-Up", "(5000)", 1, "looks like money"),
        ("Adjustment", "#REF!", 1, "looks like money"),
        ("Adjustment", "500 dollars", 1, "looks like money"),
        ("Prior Period", "500.00", 1, "looks like money"),
        ("Other", "$12", 1, "looks like money"),
        ("Quantity (MWh)", "12.50", 0, "looks like MW or a price"),
        ("Rate ($/MWh)", "12.50", 0, "looks like MW or a price"),
        ("Adjustment Amount", "0.00", 0, "columns not read"),
        ("Charge ID", "17", 0, "columns not read"),
    ],
)
def test_an_unread_column_is_named_until_it_is_dismissed(results, tmp_path, heading, cell, status, said):
    bill = bill_with(tmp_path, heading, cell)
    done = run("reconcile", results, bill)
    assert done.returncode == status
    assert said in done.stderr
    assert heading in done.stderr
    done = run("reconcile", results, bill, "--ignore", heading.upper())
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize(
    ("last", "status", "said"),
    [
        (",,,0.60", 0, ""),
        ("Total,,,0.50", 0, ""),
        ("Total,,2370,0.40", 0, ""),
        ("Total,,,", 0, ""),
        (",,,500", 1, "row 5: has no item, and its 500 is not a sum"),
        ("Total,,,500", 0, "row 5: is skipped as a total, but its 500 is not a sum"),
    ],
)
def test_a_total_that_is_no_sum_is_reported(results, tmp_path, last, status, said):
    rows = [f"2025-06-10,W,{each}" for each in ("2370,0.10", "2375,0.20", "2370,0.30")]
    (bill := tmp_path / "bill.csv").write_text("\n".join([",".join(HEADER), *rows, last]))
    done = run("reconcile", results, bill)
    assert (done.returncode, bool(done.stderr)) == (status, bool(said))
    assert said in done.stderr


def test_a_second_day_that_differs_is_reported(results, tmp_path):
    assert not run("reconcile", results, bill_with(tmp_path, "Flow Date", "2025-06-10")).stderr
    assert "'2025-06-09' is not" in run("reconcile", results, bill_with(tmp_path, "Flow Date", "2025-06-09")).stderr


def test_the_library_does_not_agree_with_a_bill_that_it_has_half_read(results, tmp_path):
    bill = bill_with(tmp_path, "Adjustment Amount", "-5000")
    assert not trueup.reconcile(results, bill).agrees
    assert trueup.reconcile(results, bill, ignore="Adjustment Amount").agrees


def test_an_unread_sheet_of_a_bill(results, tmp_path):
    sheets = {"Bill": [HEADER, ROW], "Late": [["What", "Owed"], ["Fee", 5]], "Notes": [["Thank you"]]}
    write_workbook(bill := tmp_path / "bill.xlsx", sheets)
    done = run("reconcile", results, bill)
    assert done.returncode == 1
    assert "Columns seen: 'What', 'Owed'" in done.stderr
    assert "sheet Notes: is not read" in done.stderr
    assert run("reconcile", results, bill, "--ignore", "Late").returncode == 0


def test_an_unread_sheet_and_column_of_an_allocation(tmp_path):
    (totals := tmp_path / "totals.csv").write_text("line,amount\nreserves,10\n")
    sheets = {
        "East": [["name", "rt_load", "deviations", "Other MWh"], ["A", 1, 1, 1]],
        "West": [["who", "x"], ["B", 1]],
    }
    write_workbook(participants := tmp_path / "participants.xlsx", sheets)
    done = run("allocate", totals, participants)
    assert done.returncode == 1
    assert "sheet West: is not read" in done.stderr
    assert "'Other MWh' looks like MW" in done.stderr
    done = run("allocate", totals, participants, "--ignore", "West", "--ignore", "Other MWh")
    assert (done.returncode, done.stderr) == (0, "")
