import csv
import io
from datetime import datetime
from decimal import Decimal
from pathlib import Path

import pytest
from openpyxl import load_workbook

from backoffice.files.own_files import Kind, kind_of
from backoffice.output.tidy_workbook import write_tidy
from tests.support.command_line import run
from tests.support.logs import DAY, close, log, without, worked_example, write_log

# Programs may open the sheet of these by its released name.
RELEASED = ("Comparison", "Reconciliation")
COMMANDS = {
    "Comparison": "compare log.jsonl --rules status-quo --rules trld",
    "Findings": "check log.jsonl",
    "Reconciliation": "reconcile out bill.csv",
    "Statement": "statement out --month 2025-06",
    "Changes": "changes plant.book",
}


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    events = [worked_example(), worked_example("=1+1", "2"), without(worked_example("Gap", "3"), "meter", "09:00")]
    write_log(tmp_path / "log.jsonl", [*events, close()])
    Path("bill.csv").write_text(f"day,unit,item,amount\n{DAY},CT,1205,-1440\n{DAY},CT,2375,100\n")


def workbook(name, out="table.xlsx"):
    run(*("add plant.book log.jsonl" if name == "Changes" else "replay log.jsonl --out out").split())
    done = run(*COMMANDS[name].split(), "--out", out)
    assert done.returncode < 2, done.stderr
    return load_workbook(out)


def about(book):
    return "\n".join(str(cell.value) for cell in book["About"]["B"])


def as_in_csv(cell):
    if isinstance(cell.value, datetime):
        return f"{cell.value:%Y-%m-%d %H:%M}" if "h" in cell.number_format else f"{cell.value:%Y-%m-%d}"
    if cell.number_format == "#,##0.00":
        return f"{cell.value:.2f}"
    return "" if cell.value is None else str(cell.value)


@pytest.mark.parametrize("name", COMMANDS)
def test_the_first_sheet_is_the_table_and_the_second_says_what_was_run(name):
    book = workbook(name)
    sheet = book.active
    assert book.sheetnames == [sheet.title, "About"] == ["trueup" if name in RELEASED else name, "About"]
    assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("A2", sheet.dimensions)
    printed = list(csv.reader(run(*COMMANDS[name].split(), "--format", "csv").stdout.splitlines()))
    assert len(printed) > 1
    assert [list(map(as_in_csv, row)) for row in sheet] == [[cell.removeprefix("'") for cell in row] for row in printed]
    assert not any(cell.data_type == "f" for each in book for row in each for cell in row)
    assert f"trueup {COMMANDS[name]} --out table.xlsx" in about(book)

    ours = Kind.CHECK_LIST if name == "Findings" else Kind.TABLE
    book.save("saved.xlsx")
    book.create_sheet("My notes")
    book.save("added.xlsx")
    assert [kind_of(Path(f"{each}.xlsx")) for each in ("table", "saved", "added")] == [ours, ours, Kind.OTHER]


def test_a_comparison_has_bold_totals_and_says_what_it_left_out():
    book = workbook("Comparison")
    rows = list(book.active.iter_rows(min_row=2))
    assert {row[0].value for row in rows if not row[3].font.b} == {"line"}
    assert {row[0].value for row in rows if row[3].font.b} == {"resource_total", "fleet_line", "fleet_total"}
    assert (rows[-1][5].value, rows[-1][5].number_format) == (-133.34, "#,##0.00")
    assert "Net change from status-quo to trld: -133.34" in about(book)
    assert f"Left out: 1 incomplete resource-day, such as:\n  Gap {DAY}" in about(book)


def test_a_statement_has_bold_totals_and_names_the_days_that_it_lacks():
    book = workbook("Statement")
    bold = {row[0].value for row in book.active.iter_rows(min_row=2) if row[6].font.b}
    assert bold == {"resource_total", "month_total", "adjustments_total", "total"}
    assert "Total billed in 2025-06: 3,106.66." in about(book)
    assert f"Gap {DAY}: missing meter" in about(book)


def test_a_reconciliation_says_which_way_the_gap_goes():
    assert "the bill pays $13.33 less than we expect" in " ".join(about(workbook("Reconciliation")).split())


def test_findings_have_dates_and_their_workbook_can_be_given_back_with_a_waiver():
    write_log(Path("log.jsonl"), [worked_example(), {**log("trip", "10:10"), "kind": "tripp"}, close()])
    book = workbook("Findings")
    assert book.active["B2"].value == datetime.fromisoformat(DAY)
    assert "To mend or waive before billing" in about(book)
    untouched = run("replay", "log.jsonl", "table.xlsx", "--out", "held")
    assert "About" not in untouched.stderr
    assert '"status":"incomplete"' in Path("held/daily.jsonl").read_text()

    book.active["Q1"] = "Reason"
    for number in range(2, book.active.max_row + 1):
        book.active[f"Q{number}"] = "sent in error"
    book.save("waived.xlsx")
    waived = run("replay", "log.jsonl", "waived.xlsx", "--out", "billed")
    assert "About" not in waived.stderr
    assert '"status":"final"' in Path("billed/daily.jsonl").read_text()


def test_columns_fit_their_figures_and_a_long_table_goes_on_to_another_sheet():
    content, rows = io.BytesIO(), [["word " * 99, Decimal("-1234567890123.45")]] * 3
    write_tidy(content, "Changes", ["cause", "change"], rows, (), "=1+1", sheet_rows=3)
    book = load_workbook(content)
    assert [(sheet.title, sheet.max_row) for sheet in book][:2] == [("Changes", 3), ("Changes 2", 2)]
    cause, change = (book.active.column_dimensions[letter].width for letter in "AB")
    assert len("-1,234,567,890,123.45") < change < cause < 70
    assert book.active["A2"].alignment.wrap_text
    assert book.active.row_dimensions[2].height >= 15 * len(rows[0][0]) / cause
    assert (book["About"]["B5"].value, book["About"]["B5"].data_type) == ("=1+1", "s")


@pytest.mark.parametrize("name", ["\u767a" * 50, "W" * 60], ids=["ideographs", "capitals"])
def test_a_row_is_tall_enough_for_wide_characters(name):
    write_tidy(content := io.BytesIO(), "Changes", ["resource"], [[name]], (), "")
    assert load_workbook(content).active.row_dimensions[2].height == 30
