"""A month's statement."""

import csv
import io
from datetime import date
from decimal import Decimal

import pytest
from openpyxl import load_workbook

import trueup
from tests.support.command_line import run
from tests.support.logs import DAY, Settled, close, day, log, meter, prices, without, worked_example, write_log
from tests.support.months import JUNE, drew, month_close

JULY_FIRST = 21 * 24 * 60


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """In June, =ST is final only after the close, and GT is held. In July, CT draws 1 MW all day."""
    folder, late = tmp_path_factory.mktemp("statement"), worked_example("=ST")
    held = [each for each in worked_example("GT") if each != log("pjm_release", "10:20", resource="GT")]
    july = [
        meter({JULY_FIRST: -1}, JULY_FIRST + 1440, 60),
        prices({JULY_FIRST: 10}, end=JULY_FIRST + 1440),
        close(21),
    ]
    events = [JUNE, without(late, "meter", "03:00"), held, meter({"24:00": 0}, "72:00", 60), month_close()]
    run("replay", write_log(folder / "log.jsonl", [events, drew(1), late, july]), "--out", folder / "out")
    return folder / "out"


def rows(results, month):
    return list(csv.DictReader(io.StringIO(run("statement", results, "--month", month, "--format", "csv").stdout)))


@pytest.mark.parametrize(("month", "total"), [("2025-06", "1553.33"), ("2025-07", "1311.33")])
def test_the_total_is_that_of_the_postings_billed_in_the_month(results, month, total):
    billed = [each for each in Settled.read(results).postings if each.get("billing_month", each["day"][:7]) == month]
    assert sum(Decimal(each["amount"]) for each in billed) == Decimal(total)
    for kinds in ("item adjustment", "resource_total adjustment", "month_total adjustments_total", "total"):
        assert sum(Decimal(row["amount"]) for row in rows(results, month) if row["row"] in kinds.split()) == Decimal(
            total
        )


def test_earlier_months_are_apart_by_unit_and_item(results):
    found = [row for row in rows(results, "2025-07") if row["item"]]
    assert [tuple(row[name] for name in ("row", "resource", "month", "item", "amount")) for row in found] == [
        ("item", "CT", "2025-07", "1205+1215+1225", "-240.00"),
        ("adjustment", "'=ST", "2025-06", "1205+1215+1225", "1440.00"),
        ("adjustment", "'=ST", "2025-06", "2375", "113.33"),
        ("adjustment", "CT", "2025-06", "1205+1215+1225", "-2.00"),
    ]
    done = run("statement", results, "--month", "July 2025")
    assert (done.returncode, "Adjustments to earlier months" in done.stdout) == (0, True)
    assert "Total billed in 2025-07: 1,311.33. That is -240.00 for its own days" in done.stdout


def test_the_days_that_are_not_in_the_total_are_named(results):
    assert [(row["row"], row["resource"], row["day"]) for row in rows(results, "2025-06") if row["day"]] == [
        ("held", "GT", DAY),
        ("absent", "", "2025-06-01"),
        ("absent", "", day(3)),
        ("absent", "'=ST", day(1)),
        ("absent", "GT", day(1)),
        ("billed_later", "'=ST", DAY),
        ("billed_later", "CT", DAY),
        ("open", "CT", day(1)),
        ("open", "CT", day(2)),
    ]
    done = run("statement", results, "--month", "2025-06")
    assert done.returncode == 1
    for text in ("Held, and not billed", f"GT {DAY}: ", "-2.00 is billed in 2025-07", f"CT {day(1)} to {day(2)}"):
        assert text in done.stdout


def test_days_with_no_data_earlier_holds_and_the_rules_are_named(results):
    june, july = (run("statement", results, "--month", month).stdout for month in ("2025-06", "2025-07"))
    assert f"Every unit, {day(3)}: no data up to 2025-06-30" in june
    assert f"GT {day(1)}: no data up to {day(2)}" in june
    assert f"GT {DAY}: held" in july
    assert "settled under trld" in " ".join(july.split())


def test_a_mapping_of_ones_own_moves_lines_and_keeps_the_total(results, tmp_path):
    (tmp_path / "items.csv").write_text("item,line\n2370,balancing_operating_reserve\n")
    statement = trueup.statement(results, month="2025-06", mapping=tmp_path / "items.csv")
    assert [(row.item, row.name, str(row.amount)) for row in statement if row.row == "item"] == [
        ("2370", "Day-ahead operating reserve", "113.33"),
        ("", "Balancing energy", "1440.00"),
    ]
    done = run("statement", results, "--month", "2025-06", "--mapping", tmp_path / "items.csv")
    assert done.stdout.rstrip() == statement.text


def test_other_rules_after_a_close_leave_the_month_as_it_was_billed(tmp_path):
    book = tmp_path / "plant.book"
    run("add", book, write_log(tmp_path / "june.jsonl", [JUNE]), "--close-month", "2025-06")
    for rules, adjustment in (("tariff", "66.67"), ("trld", "0.00")):
        assert run("add", book, "--rules", rules, "--restate").returncode == 0
        totals = [str(trueup.statement(book, month=month).total) for month in ("2025-06", "2025-07")]
        assert totals == ["1553.33", adjustment]
        if rules == "tariff":
            (tmp_path / "bill.csv").write_text("Month,BLI,Amount\n2025-06,2375,180\n")
            said = run("reconcile", book, tmp_path / "bill.csv", "--absent-days-are-zero").stdout
            assert "113.33" in said
            assert "only the month of billing differs" in " ".join(said.split())


def test_a_workbook_has_numbers_and_text_and_may_be_written_again(results, tmp_path):
    for _ in range(2):
        assert run("statement", results, "--month", "2025-07", "--out", tmp_path / "july.xlsx").returncode == 0
    cells = [cell for row in load_workbook(tmp_path / "july.xlsx").active for cell in row]
    assert {(1311.33, "n"), ("=ST", "s")} <= {(cell.value, cell.data_type) for cell in cells}


def test_repeats_count_once_and_absent_postings_are_noticed(results, tmp_path):
    """As an export has them: with repeats, or after a move without the old prefix's."""
    (tmp_path / "daily.jsonl").write_bytes((results / "daily.jsonl").read_bytes())
    postings = (results / "postings.jsonl").read_bytes().splitlines(keepends=True)
    (tmp_path / "postings.jsonl").write_bytes(b"".join(postings * 2))
    assert rows(tmp_path, "2025-07") == rows(results, "2025-07")
    (tmp_path / "postings.jsonl").write_bytes(b"".join(each for each in postings if b"2025-07-01" not in each))
    done = run("statement", tmp_path, "--month", "2025-07")
    assert (done.returncode, "CT 2025-07-01: its statement is for -240.00" in done.stdout) == (1, True)
    moved = (each.replace(b"balancing_energy", b"da_energy") if b"2025-07-01" in each else each for each in postings)
    (tmp_path / "postings.jsonl").write_bytes(b"".join(moved))
    assert [row["day"] for row in rows(tmp_path, "2025-07") if row["row"] == "not_posted"] == ["2025-07-01"]


@pytest.mark.parametrize(
    ("month", "message", "error"),
    [
        ("2024-06", "no day or posting in 2024-06: these results cover 2025-06 to 2025-07", trueup.NotFoundError),
        ("2025-13", "must be a month such as 2025-06", trueup.OptionError),
    ],
)
def test_a_wrong_month_is_not_a_total_of_zero(results, month, message, error):
    done = run("statement", results, "--month", month)
    assert (done.returncode, message in done.stderr) == (2, True)
    with pytest.raises(error, match=message):
        trueup.statement(results, month=month)


def test_python_gives_the_same(results):
    for given in (results, trueup.settle(results.parent / "log.jsonl")):
        july = trueup.statement(given, month=date(2025, 7, 15))
        assert (july.total, july.needs_attention) == (Decimal("1311.33"), False)
        assert july.text == run("statement", results, "--month", "2025-07").stdout.rstrip()
        assert july.to_polars()["amount"].to_list() == [row.amount for row in july]
