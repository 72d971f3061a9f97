"""A closed month's later postings are billed in the next month that is open."""

import csv

import pyarrow.parquet as pq
import pytest
from openpyxl import load_workbook

import trueup
from tests.support.command_line import run
from tests.support.importing import imported
from tests.support.logs import (
    DAY,
    Settled,
    awards,
    close,
    day,
    flat,
    meter,
    prices,
    running,
    settle,
    without,
    worked_example,
    write_log,
)
from tests.support.months import JUNE, adjustments, drew, month_close

REOPEN = month_close(void=True, revision=1)


def months(settled):
    return {each.get("billing_month") for each in settled.postings}


def test_only_a_posting_after_the_close_has_the_field_and_another_id():
    plain, closed = settle([JUNE, drew(1)]), settle([JUNE, month_close(), drew(1)])
    assert closed.postings[:-1] == plain.postings[:-1]
    assert not any("billing_month" in each for each in plain.postings)
    assert closed.postings[-1]["posting_id"] != plain.postings[-1]["posting_id"]
    assert (adjustments(closed.postings), closed.daily) == ([("-2.00", "2025-07")], plain.daily)


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ([drew(1), month_close(), drew(3)], [("-2.00", None), ("-4.00", "2025-07")]),
        ([month_close("2025-07"), drew(1)], [("-2.00", None)]),
        ([month_close("2025-07"), month_close(), drew(1)], [("-2.00", "2025-08")]),
        ([month_close(), month_close("2025-08"), drew(1)], [("-2.00", "2025-07")]),
        ([month_close(), drew(1), month_close("2025-07"), drew(3)], [("-2.00", "2025-07"), ("-4.00", "2025-08")]),
        ([[month_close(f"2025-{month:02}") for month in range(6, 13)], drew(1)], [("-2.00", "2026-01")]),
        # Closed twice, it posts nothing in between.
        ([month_close(), drew(1), month_close(), month_close(revision=1), drew(3)], [("-6.00", "2025-07")]),
        ([month_close(), drew(1), REOPEN, drew(3)], [("-2.00", "2025-07"), ("-4.00", None)]),
        ([month_close(), REOPEN, month_close(), drew(1)], [("-2.00", None)]),
        ([month_close(), REOPEN, drew(1), month_close(revision=2), drew(3)], [("-2.00", None), ("-4.00", "2025-07")]),
    ],
)
def test_the_month_in_which_a_correction_is_billed(events, expected):
    settled = settle([JUNE, events])
    assert (adjustments(settled.postings), settled.rejected) == (expected, [])
    assert settled.posted() == settled.owed()


@pytest.mark.parametrize(
    ("event", "reason"),
    [
        (month_close(void=True), "conflicts with an earlier one"),
        (month_close("2025-13"), "month: must be a month written YYYY-MM"),
        (month_close("2025-07-01"), "month: must be a month written YYYY-MM"),
        (month_close(202507), "month: must be a month written YYYY-MM"),
        (month_close("1999-12"), "month: the year must be"),
    ],
)
def test_a_refused_close_changes_no_month_and_holds_no_day(event, reason):
    settled = settle([JUNE, month_close(), event, drew(1)])
    assert reason in settled.rejected[0]["reason"]
    assert (adjustments(settled.postings), settled.statuses()) == ([("-2.00", "2025-07")], ["final"])


def test_days_that_are_not_final_are_named_once_and_billed_later(tmp_path):
    whole = worked_example("ST")
    idle = [meter({"24:00": 0}, "72:00", 60, resource=name) for name in ("CT", "ST", "CT 1")]
    events = [JUNE, without(whole, "meter", "03:00"), idle, month_close(), month_close(), whole]
    log = write_log(tmp_path / "log.jsonl", events)
    for jobs in (1, 2):
        done = run("replay", log, "--out", tmp_path / "out", "--jobs", jobs)
        assert [line for line in done.stderr.splitlines() if "is closed" in line] == [
            "2025-06 is closed with 6 open resource-days, to be billed in a later month once final: "
            f"{day(1)} to {day(2)} (CT, CT 1, ST)",
            "2025-06 is closed with 1 held or incomplete resource-day, to be billed in a later month once final: "
            f"{DAY} (ST)",
        ]
        postings = Settled.read(tmp_path / "out").postings
        assert {(each["resource"], each["kind"], each.get("billing_month")) for each in postings} == {
            ("CT", "original", None),
            ("ST", "original", "2025-07"),
        }


def test_the_billing_month_is_in_every_format(tmp_path):
    log = write_log(tmp_path / "log.jsonl", [JUNE, month_close(), drew(1)])
    assert run("replay", log, "--out", tmp_path / "out", "--format", "csv,xlsx,parquet").returncode == 0
    with (tmp_path / "out/postings.csv").open() as file:
        in_csv = [row["billing_month"] or None for row in csv.DictReader(file)]
    header, *rows = load_workbook(tmp_path / "out/results.xlsx")["postings"].values
    postings = trueup.settle(log).postings
    assert in_csv == [None, None, "2025-07"]
    assert in_csv == [row[header.index("billing_month")] for row in rows]
    assert in_csv == pq.read_table(tmp_path / "out/postings.parquet")["billing_month"].to_pylist()
    assert in_csv == postings.to_polars()["billing_month"].to_list() == [each.billing_month for each in postings]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("period_close.csv", "Month,Note\n2025-06,Invoice 12\n"),
        ("close.csv", "month\nJune 2025\n"),
        ("closed months.csv", "Billing Month\nJun-25\n"),
        ("period_close.csv", "Month\n6/1/2025\n"),
        ("a.csv", "Closed Month\n2025-06-01 00:00:00\n"),
        ("a.csv", "Month,Closed\n2025-06,yes\n2025-07,no\n"),
        ("a.csv", "type,month\nperiod_close,2025-06\n"),
    ],
)
def test_a_table_of_closed_months(tmp_path, name, text):
    assert imported(tmp_path, text, name).values("type", "month") == [("period_close", "2025-06")]


def test_a_list_of_months_or_a_day_closes_no_month(tmp_path):
    for text in ("Month\n2025-06\n", "Month\n2025-06-01\n"):
        (tmp_path / "lists.csv").write_text(text)
        done = run("import", tmp_path / "lists.csv", "--out", tmp_path / "lists.jsonl")
        assert (done.returncode, "close" in done.stdout) == (2, False)
    result = imported(tmp_path, "Month\n2025-06-10\n2025-05\n", "period_close.csv")
    assert (result.places(), [each["month"] for each in result.events]) == ([(2, "Month")], ["2025-05"])


def test_a_tables_close_follows_every_other_input(tmp_path):
    (table := tmp_path / "period_close.csv").write_text("Month\n2025-06\n")
    log = write_log(tmp_path / "log.jsonl", [worked_example(), drew(1)])
    assert run("import", table, log, "--close-days", "--out", tmp_path / "all.jsonl").returncode == 0
    lines = (tmp_path / "all.jsonl").read_bytes().splitlines()
    assert (b"day_close" in lines[-2], b"period_close" in lines[-1], months(settle(lines))) == (True, True, {None})


def test_a_logs_close_stays_where_it_stands_behind_the_closes_of_its_days(tmp_path):
    events = flat(worked_example(), month_close(), drew(1))
    (table := tmp_path / "day_close.csv").write_text(f"Day\n{DAY}\n")
    for results in (trueup.settle(events, close_days=True), trueup.settle(events, table)):
        assert [each.billing_month for each in results.postings] == [None, None, "2025-07"]


def test_assumed_logs_go_ahead_of_a_close_and_follow_a_later_award():
    known = without(without(worked_example(), "dispatch_log"), "meter")
    facts = [known, prices(20, "da"), awards("10:00", "11:00", 60), running("10:00", "11:00"), close()]
    longer = [awards("11:00", "12:00", 60), meter({"11:00": 60}, "12:00", revision=1)]
    before, after, at_once = (
        trueup.settle(flat(facts, more), logs_from_awards=True) for more in ([], [month_close(), longer], longer)
    )
    assert [each for each in after.postings if not each.billing_month] == list(before.postings) != []
    assert (list(after.daily), list(after.rejected)) == (list(at_once.daily), [])
    assert trueup.statement(after, month="2025-07").total == at_once.daily[0].total - before.daily[0].total != 0


def test_a_book_keeps_a_month_closed_from_run_to_run(tmp_path):
    book, late = tmp_path / "plant.book", worked_example("ST")
    trueup.add(book, flat(JUNE, without(late, "meter", "03:00")))
    assert f"once final: {DAY} (ST)" in run("add", book, "--close-month", "2025-06").stderr
    june = trueup.statement(book, month="2025-06").total
    trueup.add(book, flat(drew(1), late), close_month="2025-06")
    assert [trueup.statement(book, month=month).total for month in ("2025-06", "2025-07")] == [june, june - 2]
