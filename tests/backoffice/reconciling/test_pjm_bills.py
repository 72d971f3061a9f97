import csv
import io
import json
import re
from datetime import date

import pytest

import trueup
from backoffice.reconciling.bill import read_bill
from tests.backoffice.reconciling.pjm_samples import (
    CLOSE_JUNE,
    CORRECTION,
    JULY,
    JULYS,
    JUNE,
    MONTHLY,
    SUMMARY,
    TO_DATE,
    WORKED_HOURS,
    details,
)
from tests.support import logs
from tests.support.command_line import run
from tests.support.importing import write_workbook
from tests.support.logs import close, write_log

DETAILS = details(WORKED_HOURS)
IDLE = "--absent-days-are-zero"
LOGS = {
    "billed": [JUNE, JULY],
    "corrected": [JUNE, JULY, CLOSE_JUNE, CORRECTION],
    "never_closed": [JUNE, JULY, CORRECTION],
    "in_august": [JUNE, JULY, CLOSE_JUNE, {"type": "period_close", "month": "2025-07"}, CORRECTION],
    "final_after_the_close": [logs.worked_example(), CLOSE_JUNE, close(), JULY],
    "july_only": [logs.unit(), JULY],
    "by_id": [logs.worked_example("90001"), close()],
    "open": [logs.worked_example()],
    "awarded": [JUNE, logs.awards("10:00", "11:00", 60), logs.prices({"00:00": 25}, "da")],
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")

    def of(name):
        if not (folder / name).exists():
            run("replay", write_log(folder / f"{name}.jsonl", LOGS[name]), "--rules", "tariff", "--out", folder / name)
        return folder / name

    return of


@pytest.fixture
def reconcile(results, tmp_path):
    def reconciled(name, bill, *args):
        (tmp_path / "bill.csv").write_text(bill)
        return run("reconcile", results(name), tmp_path / "bill.csv", *args)

    return reconciled


@pytest.fixture
def findings(reconcile):
    def found(name, bill, *args, columns=("finding", "period", "items", "ours", "theirs")):
        done = reconcile(name, bill, "--format", "json", *args)
        assert done.returncode < 2, done.stderr
        rows = [row for row in json.loads(done.stdout) if row["finding"] != "not_modelled"]
        rows = [row for row in rows if row["period"] or row["finding"] == "wrong_total"]
        assert done.returncode == bool(rows)
        return [tuple(row[name] for name in columns) if len(columns) > 1 else row[columns[0]] for row in rows]

    return found


def without(text, start):
    return "".join(line for line in text.splitlines(keepends=True) if not line.startswith(start))


def test_a_monthly_bill_that_agrees(reconcile):
    done = reconcile("billed", MONTHLY, IDLE)
    words = " ".join(done.stdout.split())
    assert (done.returncode, done.stderr) == (0, "")
    assert "Compared 2 amounts: 0 differences" in words
    assert "totals agree with its rows" in words
    assert "1301 -25.50 PJM Scheduling, System Control and Dispatch Service" in words
    assert "we have only 2 of 30" in " ".join(reconcile("billed", MONTHLY).stdout.split())


def test_a_credit_that_a_whole_bill_lacks_is_an_underpayment_but_not_if_rows_are_missing(findings):
    whole = without(MONTHLY, ("2375", ",,Monthly", ",,Total Due")).replace("Credits,,180.00", "Credits,,.00")
    assert findings("billed", whole, IDLE) == [("ours_only", "2025-06", "2375", "180.00", None)]
    assert findings("billed", whole, IDLE, "--items", "1205") == []
    assert findings("billed", without(MONTHLY, "2375"), IDLE, columns=["finding"]) == ["wrong_total"]


@pytest.mark.parametrize(
    ("bill", "said"),
    [
        (MONTHLY.replace("25.50", "25.51"), "row 14: Total Charges is -1,414.50, but its rows add up to -1,414.49"),
        (MONTHLY.replace("-594.50", "-594.00"), "Total Due is -594.00, but the net total less the weekly bills is"),
        (TO_DATE.replace("-1594.50", "-1.00"), "the net total is -1.00, but charges less credits is -1,594.50"),
        (MONTHLY.partition("CREDITS")[0], "has no Total Credits"),
        (TO_DATE.replace("170.00,10.00", "180.00,10.00"), "row 9: its total is 180.00, but its days add up to 190.00"),
        (TO_DATE.replace("-1414.50,-1440.00", "-1414.50,-1.00"), "Total Charges for 2025-06-10 is -1.00"),
        (DETAILS.replace("900.00", "901.00"), "row 8: its total is 901.00, but its hours add up to 900.00"),
        (SUMMARY.replace("End of", "Total,,,,,,0,171,4,40,\nEnd of"), "is 171, but its rows add up to 170.00"),
        (without(SUMMARY, "End of"), "has no End of Report"),
    ],
)
def test_a_wrong_total_is_named(findings, reconcile, bill, said):
    wrong = [
        note for kind, note in findings("billed", bill, IDLE, columns=["finding", "note"]) if kind == "wrong_total"
    ]
    assert [said in note for note in wrong] == [True]
    assert said in " ".join(reconcile("billed", bill, IDLE).stdout.split())


def test_a_month_is_held_against_what_was_billed_for_it(findings):
    assert findings("corrected", MONTHLY, IDLE) == []
    assert findings("never_closed", MONTHLY, IDLE, columns=["items", "gap"]) == [
        ("1205", "-120.00"),
        ("2375", "120.00"),
    ]
    late = findings("final_after_the_close", MONTHLY, IDLE, columns=["ours", "note"])
    assert late[1][0] == "0.00"
    assert "We bill a further $180.00 in 2025-07, which makes $180.00" in late[1][1]


def test_a_days_difference_says_what_was_posted_after_the_close(findings):
    (note,) = findings("corrected", SUMMARY.replace("170", "176"), "--items", "2375", columns=["note"])
    assert "Ours includes $120.00 that was posted after the month's close. Without it the two agree" in note
    (note,) = findings("never_closed", SUMMARY, "--items", "2375", columns=["note"])
    assert "close" not in note


def test_statements_alone_will_do_for_a_bill_by_day_but_not_for_a_months(results, tmp_path):
    (tmp_path / "daily.jsonl").write_bytes((results("billed") / "daily.jsonl").read_bytes())
    for bill, status in ((SUMMARY, 1), (MONTHLY, 2)):
        (tmp_path / "bill.csv").write_text(bill)
        assert run("reconcile", tmp_path, tmp_path / "bill.csv", "--items", "2375", IDLE).returncode == status


def test_an_a_row_is_held_against_our_adjustments_of_that_billing_month(findings, reconcile):
    assert findings("corrected", JULYS, IDLE) == [("difference", "2025-06", "2375", "120.00", "100.00")]
    assert "(account) 2025-06 A 2375 120.00 100.00 20.00" in " ".join(
        reconcile("corrected", JULYS, IDLE).stdout.split()
    )
    assert findings("corrected", JULYS.replace("100.00", "120.00"), IDLE) == []
    lacking = without(JULYS, "2375").replace("100.00", "0")
    assert findings("corrected", lacking, IDLE) == [("ours_only", "2025-06", "2375", "120.00", None)]


@pytest.mark.parametrize(
    ("name", "finding", "said"),
    [
        ("billed", "bill_only", "We have no correction to it"),
        ("never_closed", "bill_only", "We adjusted it by $120.00 before any close of 2025-06"),
        ("in_august", "bill_only", "We also bill $120.00 in 2025-08"),
        ("july_only", "not_compared", "we have no statement"),
    ],
)
def test_an_a_row_that_we_did_not_bill_says_why(findings, name, finding, said):
    kind, note = findings(name, JULYS, IDLE, "--items", "2375", columns=["finding", "note"])[0]
    assert (kind, said in note) == (finding, True)


def test_the_evidence_for_an_adjustment_has_its_postings(reconcile, results, tmp_path):
    log = results("corrected").with_suffix(".jsonl")
    assert reconcile("corrected", JULYS, IDLE, "--evidence", tmp_path / "dispute", "--log", log).returncode == 1
    words = " ".join((tmp_path / "dispute/001-account-2025-06-2375.txt").read_text().split())
    assert "CT 2025-06-10 balancing_operating_reserve 120.00 2025-07" in words
    assert "since the close" not in words


@pytest.mark.parametrize(
    ("name", "bill", "said"),
    [
        ("corrected", "Month,BLI,Amount\nJune 2025,2375,170\n", "Ours is as it stood at the month's close."),
        ("in_august", JULYS, "changed since the close of 2025-07"),
    ],
)
def test_evidence_says_when_it_explains_a_later_figure_than_was_billed(reconcile, results, tmp_path, name, bill, said):
    reconcile(name, bill, IDLE, "--evidence", tmp_path / "dispute", "--log", results(name).with_suffix(".jsonl"))
    (case,) = (tmp_path / "dispute").glob("*-2375.txt")
    words = " ".join(case.read_text().split())
    assert said in words
    assert "CT 2025-06-10 balancing_operating_reserve 180.00 300.00" in words
    assert "give the latest figures and not those at the close" in words
    assert words.count("This next day has changed since the close") == 1


def test_a_plain_bills_corrections_are_adjustments_too(findings):
    daily = "Date,Unit,Source Billing Period Start,BLI,Amount\n06/10/2025,CT,06/10/2025,2375,180\n"
    daily += "07/01/2025,CT,06/01/2025,2375,100\n"
    assert findings("corrected", daily, IDLE) == [("difference", "2025-06", "2375", "120.00", "100.00")]
    monthly = "Month,Source Month,BLI,Amount\nJune 2025,,2375,180\n"
    assert findings("corrected", monthly, IDLE) == []
    assert findings("corrected", monthly + "July 2025,June 2025,2375,120\n", IDLE) == []


def test_an_adjustment_that_a_plain_bill_lacks_is_ours_only_and_counts_once(findings):
    july = "Month,Unit,Source Month,BLI,Amount\nJuly 2025,CT,,2375,0\n"
    assert findings("corrected", july, IDLE) == [("ours_only", "2025-06", "2375", "120.00", None)]
    assert findings("corrected", july + "July 2025,CT,June 2025,2375,120\n", IDLE) == []
    assert findings("corrected", july + "June 2025,CT,,2375,300\n", IDLE) == []
    daily = "Date,Unit,Source Month,BLI,Amount\n06/10/2025,CT,,2375,180\n07/01/2025,CT,June 2025,1205,120\n"
    assert ("ours_only", "2025-06", "2375", "120.00", None) in findings("corrected", daily, IDLE)


@pytest.mark.parametrize("end", ["06/30/2025", "2025-11-06"])
def test_a_summary_of_early_days_with_days_and_months_swapped_is_refused(reconcile, end):
    swapped = SUMMARY.replace("End Date:,06/11/2025", f"End Date:,{end}")
    done = reconcile("billed", swapped.replace("06/10/2025", "2025-10-06").replace("06/11/2025", "2025-11-06"))
    assert (done.returncode, "swapped the day and the month" in done.stderr) == (2, True)


def test_the_month_to_date_bill_is_compared_day_by_day(findings):
    expected = [
        ("difference", "2025-06-10", "2375", "180.00", "170.00"),
        ("bill_only", "2025-06-11", "2375", "0.00", "10.00"),
    ]
    assert findings("billed", TO_DATE) == expected
    assert findings("billed", TO_DATE.replace("06/10/2025,06/11/2025,06/12/2025", "Day 10,Day 11,Day 12")) == expected
    assert findings("billed", TO_DATE.replace("00,\n", "00,.00\n")) == expected
    only_a_total = TO_DATE.replace("180.00,170.00,10.00", "170.00,,").replace("1594", "1584")
    assert findings("billed", only_a_total) == [("difference", "2025-06-10..11", "2375", "180.00", "170.00")]


def test_the_summary_adds_up_an_items_columns_and_is_held_against_the_latest(findings, reconcile):
    assert findings("billed", SUMMARY) == [("difference", "2025-06-10", "2375", "180.00", "174.00")]
    assert findings("corrected", SUMMARY) == [("difference", "2025-06-10", "2375", "300.00", "174.00")]
    assert findings("by_id", SUMMARY, columns=["unit", "gap"])[0] == ("90001", "6.00")
    unpaid = without(SUMMARY, "12345,EXGEN,06/10")
    assert findings("billed", unpaid) == [("ours_only", "2025-06-10", "2375", "180.00", None)]
    assert "your share of CT is '.5'" in reconcile("billed", SUMMARY.replace("CT,1,", "CT,.5,")).stderr


def test_an_unknown_credit_is_named_until_it_is_given_an_item(reconcile):
    agreeing = SUMMARY.replace("4.00", "10.00")
    done = reconcile("billed", agreeing.replace("Black Start", "Other"))
    assert (done.returncode, "'Other Credit ($)' looks like money" in done.stderr) == (1, True)
    assert reconcile("billed", agreeing.replace("Black Start", "2399 Other")).returncode == 0


def test_the_hours_that_differ_are_shown(findings, reconcile):
    assert findings("billed", DETAILS) == []
    assert findings("corrected", DETAILS) == [("hour_differs", "2025-06-10 HE 11", "Bal Value", "1080.00", "1200.00")]
    words = " ".join(reconcile("corrected", DETAILS).stdout.split())
    assert "CT 2025-06-10 11 Bal Value 1,080.00 1,200.00 -120.00" in words
    assert "Compared 4 hourly amounts: 1 difference" in words
    no_load = without(DETAILS, "12345,EXGEN,06/10/2025,90001,CT,1,RT No-Load")
    gap, note = findings("billed", no_load, columns=["gap", "note"])[0]
    assert (gap, "no-load" in note) == ("80.00", True)
    assert findings("open", DETAILS, columns=["finding", "note"]) == [("not_compared", "open")]
    assert findings("billed", details(WORKED_HOURS, unit="GT").replace("90001", "7"), columns=["unit", "note"]) == [
        ("GT", "we have no statement"),
        ("CT", "the report has no rows for it"),
    ]


def test_day_ahead_costs_come_from_the_log(findings, reconcile, results):
    rows = {"DA Energy Offer ($)": {"11": 1700}, "DA No-Load Cost ($)": {"11": 240}, "DA Value ($)": {"11": 1500}}
    assert "DA Energy Offer is not compared" in " ".join(reconcile("awarded", details(rows)).stdout.split())
    log = results("awarded").with_suffix(".jsonl")
    assert findings("awarded", details(rows), "--log", log) == [
        ("hour_differs", "2025-06-10 HE 11", "DA Energy Offer", "2040.00", "1940.00")
    ]
    assert (
        "do not give the statement"
        in reconcile("awarded", details(rows), "--log", results("billed").with_suffix(".jsonl")).stderr
    )


def test_the_repeated_hour_is_its_own(tmp_path):
    midnight = 145 * 1440  # 2 November
    end = midnight + 25 * 60
    events = [
        logs.unit(),
        logs.offer(start=midnight, end=end, submitted=midnight - 840),
        logs.awards(midnight + 120, midnight + 180, 60),
        logs.prices({midnight: 25}, "da", end),
        logs.prices({midnight: 25}, end=end),
        logs.meter({midnight: 0}, end, minutes=60),
        close(145),
    ]
    settled = trueup.settle(write_log(tmp_path / "log.jsonl", events), rules="tariff")
    (tmp_path / "details.csv").write_text(details({"DA Value ($)": {"02": 1500}}, day="11/02/2025"))
    found = trueup.reconcile(settled, tmp_path / "details.csv")
    assert [(row.period, row.gap) for row in found] == [("2025-11-02 HE 02", -1500), ("2025-11-02 HE 02*", 1500)]
    assert (found.compared, found.agrees) == (2, False)


def test_python_holds_a_rows_against_the_postings(results, tmp_path):
    (tmp_path / "bill.csv").write_text(JULYS)
    settled = trueup.settle(results("corrected").with_suffix(".jsonl"), rules="tariff")
    for ours in (settled, results("corrected")):
        assert [row.gap for row in trueup.reconcile(ours, tmp_path / "bill.csv", absent_days_are_zero=True)] == [20]


@pytest.mark.parametrize(
    ("bill", "args", "said"),
    [
        (MONTHLY.replace("-1440.00", "-1,440.00"), [], "row 12: has more cells"),
        (MONTHLY.replace("-1440.00", ""), [], "row 12: amount: is empty"),
        (MONTHLY.replace("1301,", "130,"), [], "row 13: "),
        (MONTHLY.replace("2375,,", "2375,A,"), [], "row 17: is marked A, but has no source"),
        (MONTHLY.replace("2375,,", "2375,X,"), [], "row 17: the adjustment flag must be A or empty"),
        (JULYS.replace("06/01", "08/01"), [], "row 5: adjusts 2025-08, which is later than the bill"),
        (MONTHLY.replace("06/01/2025", "01/06/2025"), [], "a bill is for one month"),
        (without(MONTHLY, "Billing Period"), [], "give --month"),
        (MONTHLY, ["--month", "2025-07"], "is for 2025-06, but --month is 2025-07"),
        (MONTHLY + JULYS, [], "row 24: is past the end of the bill"),
        (details({"Bal Value ($)": {"02*": 5}}), [], "row 6: EPT HE 02*: has an amount, but"),
        (details({"Bal Value ($)": {"03": 5}}, day="03/09/2025"), [], "2025-03-09 has no hour ending 03"),
        (details({"RT LMP": {"03": 5}}), [], "has no row labelled"),
        (SUMMARY.replace("N,06/10/2025", "N,2025-10-06").replace("N,06/11", "N,06/13"), [], "swapped the day and the"),
        (DETAILS, ["--items", "2375"], "gives hours, and has no items"),
    ],
)
def test_a_bad_file_is_refused_with_the_place(reconcile, bill, args, said):
    done = reconcile("billed", bill, *args)
    assert (done.returncode, said in done.stderr) == (2, True), done.stderr


def typed(cell):
    if re.fullmatch(r"\d\d/\d\d/\d{4}", cell):
        return date(int(cell[6:]), int(cell[:2]), int(cell[3:5]))
    return float(cell) if re.fullmatch(r"-?\d*\.?\d+", cell) else cell or None


def saved_again(rows, delimiter, mark):
    """Rows of one length, dates with no zeros, and money in the accounting format."""

    def shown(cell):
        if isinstance(value := typed(cell), date):
            return f"{value.month}/{value.day}/{value.year}"
        if not isinstance(value, float) or "." not in cell:
            return cell
        digits = f"${abs(value):,.2f}".translate(str.maketrans(",.", ",." if mark == "." else ".,"))
        return f"({digits})" if value < 0 else digits

    text, width = io.StringIO(), max(map(len, rows))
    csv.writer(text, delimiter=delimiter).writerows([*map(shown, row), *[""] * (width - len(row))] for row in rows)
    return text.getvalue()


@pytest.mark.parametrize("bill", [MONTHLY, JULYS, TO_DATE, SUMMARY, DETAILS], ids=range(5))
def test_each_layout_reads_the_same_as_a_spreadsheet_saves_it(tmp_path, bill):
    def read(name):
        found = read_bill(tmp_path / name, None, None)
        rows = [(row.period, row.unit, row.item, row.billed) for row in (*found.rows, *found.adjustments)]
        return rows, found.hourly, found.span, found.is_whole, found.needs_attention

    rows = list(csv.reader(io.StringIO(bill)))
    (tmp_path / "bill.csv").write_text(bill)
    (tmp_path / "us.csv").write_text(saved_again(rows, ",", "."), "utf-8-sig")
    (tmp_path / "europe.csv").write_text(saved_again(rows, ";", ","))
    (tmp_path / "moved.txt").write_text(saved_again([["", *row] for row in rows], "\t", "."), "utf-16")
    write_workbook(tmp_path / "bill.xlsx", {"June": [list(map(typed, row)) for row in rows]})
    for name in ("us.csv", "europe.csv", "moved.txt", "bill.xlsx"):
        assert read(name) == read("bill.csv"), name


def test_the_time_that_a_report_was_made_shows_the_order_of_its_dates(findings):
    assert findings("billed", SUMMARY.replace(",", ";")) == findings("billed", SUMMARY)


def test_a_workbook_of_two_reports_is_read_one_at_a_time(results, tmp_path):
    sheets = {name: list(csv.reader(io.StringIO(text))) for name, text in {"Bill": MONTHLY, "Units": SUMMARY}.items()}
    write_workbook(book := tmp_path / "june.xlsx", sheets)
    assert "one at a time" in run("reconcile", results("billed"), book, IDLE).stderr
    assert run("reconcile", results("billed"), book, IDLE, "--ignore", "Units").returncode == 0


def test_a_book_has_its_own_postings_and_day_ahead_costs(tmp_path):
    book, bill = tmp_path / "plant.book", tmp_path / "bill.csv"
    run("add", book, write_log(tmp_path / "june.jsonl", [LOGS["awarded"], JULY, CLOSE_JUNE]), "--rules", "tariff")
    bill.write_text(details({"DA Energy Offer ($)": {"11": 2000}}))
    assert [row.gap for row in trueup.reconcile(book, bill)] == [40]
    assert "2,040.00 2,000.00 40.00" in " ".join(run("reconcile", book, bill).stdout.split())
    run("add", book, write_log(tmp_path / "late.jsonl", logs.prices({"10:00": 26}, "da", "11:00", revision=1)))
    bill.write_text(JULYS)
    found = trueup.reconcile(book, bill, absent_days_are_zero=True, items="1200")
    assert (found[0].finding, found[0].period, found[0].ours) == ("ours_only", "2025-06", 60)
