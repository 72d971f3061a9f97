import json
from datetime import date
from decimal import Decimal

import pytest

from backoffice.output.spreadsheets import Tab, write_xlsx
from backoffice.reconciling.mapping import our_lines
from tests.cases import NAMES, events_of, read_case
from tests.support import logs
from tests.support.command_line import run
from tests.support.logs import close, worked_example, write_log

OAKMONT_BILL = """Operating Day,Unit Name,Billing Line Item,Billing Line Item Name,Amount
06/10/2025,OAKMONT,1200,Day-ahead Spot Market Energy,"($75,000.00)"
06/10/2025,OAKMONT,1210,Day-ahead Transmission Congestion,$160.00
06/10/2025,OAKMONT,1205,Balancing Spot Market Energy,"($11,486.00)"
06/10/2025,OAKMONT,2370,Day-ahead Operating Reserve,"$17,680.00"
"""
# Each unit of the worked example earns 1,440.00 of balancing energy and 113.33 of make-whole.
TWO_UNITS = [worked_example("A", "1"), worked_example("B", "2"), close()]
ONE_UNIT = [worked_example(), close()]
HEADER = "day,unit,item,amount\n"
AGREEING = HEADER + "2025-06-10,CT,1205,-1440\n2025-06-10,CT,2375,113.33\n"


@pytest.fixture
def reconcile(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def reconciled(events, bill, *args):
        assert run("replay", write_log(tmp_path / "log.jsonl", events), "--out", "results").returncode < 2
        if isinstance(bill, str):
            (tmp_path / "bill.csv").write_text(bill)
        return run("reconcile", "results", "bill.csv" if isinstance(bill, str) else bill, *args)

    return reconciled


@pytest.fixture
def findings(reconcile):
    def found(events, bill, *args, columns=("finding", "unit", "items", "gap")):
        result = reconcile(events, bill, "--format", "json", *args)
        assert result.returncode < 2, result.stderr
        rows = [tuple(row[name] for name in columns) for row in json.loads(result.stdout)]
        of_days = [row for row in json.loads(result.stdout) if row["period"] and row["finding"] != "not_modelled"]
        assert result.returncode == bool(of_days)
        return rows

    return found


def oakmont():
    return events_of(read_case("core-oakmont"))


def test_oakmont_is_500_short_on_2370(reconcile, findings):
    assert findings(oakmont(), OAKMONT_BILL) == [("difference", "OAKMONT", "2370", "500.00")]
    words = " ".join(reconcile(oakmont(), OAKMONT_BILL).stdout.split())
    assert "OAKMONT 2025-06-10 2370 18,180.00 17,680.00 500.00" in words
    assert findings(oakmont(), OAKMONT_BILL, "--tolerance", "$500") == []


def test_the_biggest_gap_comes_first_and_one_sided_lines_are_named(findings):
    bill = HEADER + "2025-06-10,A,1205,-1400\n2025-06-10,A,1215,-30\n2025-06-10,A,2375,113.33\n"
    bill += "2025-06-10,b,1205,-1440\n2025-06-10,B.,1375,700\n"
    assert findings(TWO_UNITS, bill) == [
        ("bill_only", "B", "1375", "700.00"),
        ("ours_only", "B", "2375", "113.33"),
        ("difference", "A", "1205+1215", "10.00"),
    ]


def test_several_lines_share_an_item_and_an_unconfirmed_one_is_marked(findings):
    events = events_of(read_case("loc-ct-not-called"))
    bill = "day,item,amount\n2025-06-10,2375,1\n"
    assert ("2375", "ct_loc", "unconfirmed mapping") in findings(events, bill, columns=("items", "lines", "note"))
    assert ("2375", "") in findings(ONE_UNIT, bill, columns=("items", "note"))


def test_a_bill_by_our_line_names_keeps_our_signs_and_each_line_apart(findings):
    bill = "day,resource,line,amount\n2025-06-10,CT,Balancing Energy,1440\n2025-06-10,CT,ct_loc,113.33\n"
    assert findings(ONE_UNIT, bill, "--items", "all", columns=("finding", "lines", "gap")) == [
        ("ours_only", "balancing_operating_reserve", "113.33"),
        ("bill_only", "ct_loc", "-113.33"),
    ]


def test_an_item_that_the_bill_never_lists_stays_out_of_the_headline(reconcile, findings):
    bill = HEADER + "2025-06-10,CT,2375,113.33\n"
    columns = ("finding", "items", "ours", "gap")
    assert findings(ONE_UNIT, bill, columns=columns) == [("not_compared", "1205+1215+1225", "1440.00", None)]
    words = " ".join(reconcile(ONE_UNIT, bill).stdout.split())
    assert "1,440.00 the bill does not list it" in words
    assert "0 differences" in words
    assert "In all" not in words


@pytest.mark.parametrize("items", ["all", "1205,2375", "1215 2375", "1205.0 2375.0", "2375, Balancing Energy"])
def test_an_item_that_is_asked_for_is_compared_though_the_bill_lacks_it(findings, items):
    bill = HEADER + "2025-06-10,CT,2375,113.33\n"
    assert findings(ONE_UNIT, bill, "--items", items) == [("ours_only", "CT", "1205+1215+1225", "1440.00")]


def test_items_leaves_the_others_out_and_refuses_what_it_does_not_know(reconcile, findings):
    bill = AGREEING.replace("-1440", "-1")
    assert findings(ONE_UNIT, bill, "--items", "2375", columns=("finding", "note")) == [
        ("not_compared", "not chosen by --items")
    ]
    for items in ("2357", "enrgy"):
        done = reconcile(ONE_UNIT, bill, "--items", items)
        assert (done.returncode, "--items" in done.stderr, items in done.stderr) == (2, True, True)


@pytest.mark.parametrize(
    ("rules", "caution"),
    [
        ("trld", "is a proposal"),
        ("tariff-trld", "is a proposal"),
        ("status-quo-no-da", "is a proposal"),
        ("status-quo", "is only a summary"),
        ("tariff", None),
    ],
)
@pytest.mark.parametrize("form", [[], ["--format", "csv"]])
def test_the_rules_are_named_with_a_warning_unless_they_are_todays(tmp_path, rules, caution, form):
    run("replay", write_log(tmp_path / "log.jsonl", ONE_UNIT), "--rules", rules, "--out", tmp_path / "results")
    (tmp_path / "bill.csv").write_text(AGREEING)
    done = run("reconcile", tmp_path / "results", tmp_path / "bill.csv", *form)
    words = " ".join((done.stdout + done.stderr).split())
    assert f"settled under {rules}." in words
    assert f"Warning: {rules} {caution}" in words if caution else "Warning" not in words


def test_a_whole_account_and_an_item_that_is_billed_only_to_the_account(findings):
    assert findings(TWO_UNITS, "day,item,amount\n2025-06-10,1205,-2880\n2025-06-10,2375,200\n") == [
        ("difference", "(account)", "2375", "26.66")
    ]
    assert (
        findings(TWO_UNITS, HEADER + "2025-06-10,A,1205,-1440\n2025-06-10,B,1205,-1440\n2025-06-10,,2375,226.66") == []
    )


@pytest.mark.parametrize("month", ["2025-06", "June 2025", "Jun-25", "6/2025", "2025-06-01"])
def test_part_of_a_month_is_not_held_against_the_whole(findings, month):
    bill = f"month,unit,item,amount\n{month},CT,1205,-1440\n{month},CT,2375,100\n"
    assert set(findings(ONE_UNIT, bill, columns=("period", "gap", "note"))) == {
        ("2025-06", None, "we have only 1 of 30 days")
    }
    assert findings(ONE_UNIT, bill, "--absent-days-are-zero") == [("difference", "CT", "2375", "13.33")]


def test_a_whole_month_with_no_dates_on_the_bill(findings, reconcile):
    idle = [logs.meter({-9 * 1440: 0}, 21 * 1440, minutes=60), [close(number) for number in range(-9, 21)]]
    bill = "item,amount\n1205,-1440\n2375,100\n"
    assert findings([worked_example(), idle], bill, "--month", "2025-06") == [
        ("difference", "(account)", "2375", "13.33")
    ]
    assert "give --month" in reconcile(ONE_UNIT, bill).stderr


@pytest.mark.parametrize(
    ("events", "why"),
    [
        (worked_example(), "open"),
        ([logs.without(worked_example(), "meter", "10:05"), close()], "incomplete"),
        ([worked_example("CT2"), close()], "we have no statement"),
        ([worked_example("CT2"), close()], "the unit is not on the bill"),
    ],
)
def test_what_cannot_be_compared_is_never_a_difference(findings, reconcile, events, why):
    bill = HEADER + "2025-06-10,CT,2375,5\n"
    found = findings(events, bill, columns=("finding", "gap", "note"))
    assert ("not_compared", None, why) in found
    assert {row[:2] for row in found} == {("not_compared", None)}
    assert why in reconcile(events, bill).stdout


def test_days_outside_the_bill_totals_and_other_items_are_set_aside(findings, reconcile):
    events = [ONE_UNIT, logs.meter({"24:00": 5}, "25:00")]
    bill = AGREEING + ",,Credits,\n2025-06-10,CT,2380 Black start,50\n2025-06-10,CT Total,,9\n,,Total Credits,9\n"
    assert findings(events, bill) == [("not_modelled", "CT", "2380", None)]
    words = " ".join(reconcile(events, bill).stdout.split())
    assert "1 resource-day outside the bill's dates. Skipped 2 total rows." in words


def test_a_workbook_in_and_a_table_out(reconcile, tmp_path):
    rows = [[date(2025, 6, 10), "CT", 1205, Decimal("-1440.00")], [date(2025, 6, 10), "CT", 2375, Decimal("13.33")]]
    write_xlsx(tmp_path / "bill.xlsx", [Tab("June", ["Date", "Unit", "BLI ID", "Amount ($)"], rows)])
    assert reconcile(ONE_UNIT, tmp_path / "bill.xlsx", "--out", "found.csv").returncode == 1
    assert (tmp_path / "found.csv").read_text().splitlines()[1:] == [
        "difference,CT,2025-06-10,2375,balancing_operating_reserve,113.33,13.33,100.00,"
    ]


def test_the_mapping_can_be_written_out_and_edited(findings, reconcile, tmp_path):
    assert run("reconcile", "--write-mapping", "items.csv").returncode == 0
    assert run("reconcile", "--write-mapping", "items.csv").returncode == 2
    mapping = tmp_path / "items.csv"
    mapping.write_text(mapping.read_text() + "2376,Mine,balancing_operating_reserve,no\n")
    assert findings(ONE_UNIT, AGREEING.replace("2375", "2376"), "--mapping", mapping) == []
    mapping.write_text("item,line\n2375,ct_lok\n")
    assert "row 2: line: 'ct_lok' is not one of our lines (did you mean ct_loc?)" in (
        reconcile(ONE_UNIT, AGREEING, "--mapping", mapping).stderr
    )


def test_the_mapping_has_every_line_that_the_cases_pay():
    paid = {line for name in NAMES for each in logs.settle(events_of(read_case(name))).daily for line in each["lines"]}
    assert len(paid) > 10
    assert paid <= our_lines()


@pytest.mark.parametrize(
    ("bill", "said"),
    [
        (AGREEING + "2025-06-10,CT,2370,n/a", "row 4: amount: must be a number"),
        (AGREEING + "2025-06-10,CT,2370,1,000.00", "row 4: has more cells"),
        (AGREEING + "2025-06-10,CT,237,1", "row 4: item: must be an item's number"),
        (AGREEING + ",CT,2370,1", "row 4: has no day or month"),
        (AGREEING + "2025-06-10,,2375,113.33", "row 4: looks like a sum of other rows"),
        (HEADER, "has no amounts"),
        ("a,b\n1,2", "A bill needs the columns"),
    ],
)
def test_a_bad_bill_is_refused_with_the_place(reconcile, bill, said):
    result = reconcile(ONE_UNIT, bill)
    assert result.returncode == 2
    assert said in result.stderr


def test_the_evidence_explains_the_difference_and_its_inputs_settle_the_same(reconcile, tmp_path):
    more = write_log(tmp_path / "more.jsonl", worked_example("OTHER", "7"))
    assert reconcile(oakmont(), OAKMONT_BILL, "--evidence", "dispute", "--log", more, "log.jsonl").returncode == 1
    words = " ".join((tmp_path / "dispute/001-OAKMONT-2025-06-10-2370.txt").read_text().split())
    assert "2370 17,680.00 bill.csv, row 5" in words
    assert "Warning: trld is a proposal" in words
    assert "20,000.00 73,020.00 74,840.00 18,180.00" in words
    assert run("replay", "dispute/inputs/1-OAKMONT.jsonl", "--out", "again").returncode == 0
    assert (tmp_path / "again/daily.jsonl").read_bytes() == (tmp_path / "results/daily.jsonl").read_bytes()
    assert "new or empty" in reconcile(oakmont(), OAKMONT_BILL, "--evidence", "dispute", "--log", more).stderr


@pytest.mark.parametrize(
    ("events", "args", "said"),
    [
        ([ONE_UNIT, logs.meter({"10:15": 72}, "10:20", revision=1)], [], "it differs in lines"),
        (worked_example(), [], "it differs in status"),
        (TWO_UNITS, [], "they give none"),
        (ONE_UNIT, ["--rules", "status-quo"], "status-quo is not what settled CT"),
    ],
)
def test_the_evidence_refuses_other_logs_or_rules(reconcile, tmp_path, events, args, said):
    other = write_log(tmp_path / "other.jsonl", events)
    result = reconcile(ONE_UNIT, HEADER + "2025-06-10,CT,2375,5\n", "--evidence", "dispute", "--log", other, *args)
    assert result.returncode == 2
    assert said in result.stderr
    assert not (tmp_path / "dispute").exists()


def test_a_monthly_bill_that_is_dated_as_one_day_gets_a_hint(reconcile):
    hint = "head their column Month"
    assert hint in " ".join(reconcile(ONE_UNIT, HEADER + "2025-06-30,CT,2375,5\n").stdout.split())
    assert hint not in " ".join(reconcile(ONE_UNIT, HEADER + "2025-06-29,CT,2375,5\n").stdout.split())


def test_other_headings_for_the_unit_and_day_are_not_passed_over(findings):
    rows = [f"6/10/2025,{unit},{item}" for unit in "AB" for item in ("1205,-1440", "2375,113.33")]
    bill = "\n".join(["Flow Date,Unit ID,BLI,Amount", *rows]).replace("B,2375,113.33", "B,2375,13.33")
    assert findings(TWO_UNITS, bill) == [("difference", "B", "2375", "100.00")]
    both = "Date,Unit ID,Unit Name,BLI,Amount\n6/10/2025,91,CT,1205,-1440\n6/10/2025,91,CT,2375,113.33\n"
    assert findings(ONE_UNIT, both) == []


def test_a_line_may_be_spelt_out(findings):
    rows = ["Balancing Energy,1440", "Balancing Operating Reserve Credit,113.33", "Day-Ahead Operating Reserve,0"]
    assert findings(ONE_UNIT, HEADER + "".join(f"2025-06-10,CT,{row}\n" for row in rows)) == []


def test_a_correction_counts_in_the_month_that_it_corrects(reconcile, findings):
    header = "Billing Month,Source Billing Period Start,BLI,Amount\nJune 2025,,1205,-1440\n"
    of_may = header + "June 2025,,2375,113.33\nJune 2025,05/01/2025,2375,500\n"
    result = reconcile(ONE_UNIT, of_may, "--absent-days-are-zero")
    assert (result.returncode, "row 4: adjusts 2025-05" in result.stderr) == (0, True)
    of_june = header + "June 2025,,2375,100\nJuly 2025,06/01/2025,2375,13.33\n"
    assert findings(ONE_UNIT, of_june, "--absent-days-are-zero") == []
