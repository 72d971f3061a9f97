"""`trueup add`, run after run."""

import hashlib
import random
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import trueup
from tests.support.books import BOOK, ENERGY, RESERVE, add, add_events, amounts, copy_spreadsheets, held, meter_table
from tests.support.command_line import run
from tests.support.logs import (
    awards,
    basepoints,
    close,
    flat,
    log,
    meter,
    offer,
    prices,
    running,
    settle,
    unit,
    worked_example,
    write_log,
)
from tests.support.pipeline import billed


@pytest.fixture
def june():
    copy_spreadsheets()
    add("in")


def test_a_correction_is_an_adjustment_and_a_repeat_is_only_a_run(june):
    assert "Posted 1 adjustment of 400.00" in add("fix.csv").stdout
    posted = [(each["amount"], each["kind"]) for each in held().postings if each["line"] == ENERGY]
    assert posted == [("4000.00", "original"), ("400.00", "adjustment")]
    before = held()
    assert "Nothing to post" in add("fix.csv").stdout
    assert "Passed over 1 value" in add("in").stderr
    assert held() == before
    runs = trueup.runs(BOOK)
    assert [(each.number, len(each.files)) for each in runs] == [(1, 7), (2, 1), (3, 1), (4, 7)]
    assert runs[1].files == (("fix.csv", hashlib.sha256(Path("fix.csv").read_bytes()).hexdigest()),)
    assert runs[1].files[0].sha256 in run("runs", BOOK).stdout


def test_a_changed_value_is_a_conflict_until_it_is_corrected(june):
    said = add(meter_table("late.csv", 60), exits=1).stderr
    assert "late.csv, line 2" in said
    assert "in/meter.csv, line 16, added in run 1" in said
    assert "--correct" in said
    assert (held().statuses(), amounts()) == (["incomplete"], ["4000.00"])
    add("late.csv", exits=1)
    assert [each["stands"] for each in held().rejected] == [True]

    before = BOOK.read_bytes()
    said = add("late.csv", "--correct", "--dry-run").stdout
    assert "would replace 1 fact" in said
    assert "400.00" in said
    assert BOOK.read_bytes() == before
    assert "replaced 1 fact" in add("late.csv", "--correct").stdout
    assert "replaced 0 facts" in add("late.csv", "--correct").stdout
    assert (amounts(), [each["stands"] for each in held().rejected]) == (["4000.00", "400.00"], [False])

    # The book's own numbering hides no further change.
    assert "late.csv, line 2, added in run 4" in add(meter_table("later.csv", 70), exits=1).stderr
    assert "1 fact back to an earlier value" in add("in", "--correct").stderr
    assert amounts() == ["4000.00", "400.00", "-400.00"]


@pytest.mark.parametrize("values", [(60, 70), (50, 60), (60, 50)])
def test_two_values_in_one_run_are_a_conflict_even_with_correct(june, values):
    add(meter_table("a.csv", values[0]), meter_table("b.csv", values[1]), "--correct", exits=1)
    assert (held().statuses(), amounts()) == (["incomplete"], ["4000.00"])


def test_correct_respects_the_revisions_that_files_give():
    first, second = (meter({"10:00": mw}, "10:05", revision=number) for number, mw in ((1, 70), (2, 80)))
    add_events("all.jsonl", [worked_example(), close(), first, second])
    before = held()
    add("all.jsonl", "--correct")
    assert "Passed over 1 value" in add_events("old.jsonl", first, "--correct").stderr
    mixed = [worked_example(), prices({"48:00": 30}, end="49:00", revision=1)]
    assert "Passed over 1 value" in add_events("mixed.jsonl", mixed, "--correct").stderr
    assert held() == before


def test_a_refused_row_holds_its_day_until_a_later_run_mends_it():
    slip, mended = (awards("10:00", "11:00", mw) for mw in ("6O", 0))
    for _ in range(2):
        add_events("a.jsonl", [worked_example(), slip, close()], exits=1)
    assert (held().postings, len(held().rejected)) == ([], 1)
    assert run("check", BOOK).stdout.count("a.jsonl") == 1
    add_events("b.jsonl", mended)
    assert (amounts(RESERVE), held().rejected[0]["stands"]) == (["113.33"], False)


def test_any_split_into_runs_gives_the_statements_of_replay():
    run("simulate", "--units", 3, "--days", 2, "--seed", 3, "--out", "all.jsonl")
    lines = Path("all.jsonl").read_bytes().splitlines()
    whole = settle(lines)
    random.Random(1).shuffle(lines)
    for part in range(3):
        run("add", BOOK, write_log(Path("part.jsonl"), lines[part::3]))
    kept = held()
    assert (kept.daily, kept.intervals, kept.posted()) == (whole.daily, whole.intervals, whole.posted())
    assert run("add", "one", "all.jsonl").returncode == 0
    assert held("one").postings == whole.postings != []


def test_other_rules_need_restate_and_the_book_keeps_them(june):
    Path("mine.toml").write_text('extends = "status-quo"\n')
    add("fix.csv")
    before = BOOK.read_bytes()
    assert "--restate" in add("fix.csv", "--rules", "mine.toml", exits=2).stderr
    assert BOOK.read_bytes() == before
    add("--rules", "mine.toml", "--restate")
    expected = trueup.settle("in", "fix.csv", rules="mine.toml").daily[0]
    Path("mine.toml").write_text('extends = "trld"\n')
    add("fix.csv", "--rules", "mine.toml", exits=2)
    add("fix.csv")
    assert sum(each.amount for each in trueup.settle(BOOK).postings) == expected.total
    assert trueup.explain(BOOK, resource="CT1", day="2025-06-10").statement == expected
    assert expected.total != trueup.settle("in", "fix.csv").daily[0].total


def test_a_later_table_is_read_with_the_names_that_the_book_knows(june):
    assert "is read as 'CT1'" in add(meter_table("late.csv", 60, unit="ct 1"), "--correct").stderr
    assert amounts() == ["4000.00", "400.00"]
    assert "differs from unit 'CT1'" in add_events("log.jsonl", meter(0, "01:00", 60, resource="ct1"), exits=1).stderr


def test_close_days_closes_the_days_of_earlier_runs_too():
    assert "1 open statement" in add_events("a.jsonl", worked_example()).stdout
    add_events("b.jsonl", [meter({"24:00": 0}, "48:00", 60)], "--close-days")
    assert (held().statuses(), amounts(RESERVE)) == (["final", "final"], ["113.33"])
    assert "Events: none" in add("--close-days").stdout


def test_assumed_logs_follow_the_awards_and_give_way_to_real_ones():
    def same_as_at_once(*files):
        assert trueup.settle(BOOK).daily[:] == trueup.settle(*files, logs_from_awards=True, close_days=True).daily[:]

    standing = [unit(), offer(end="48:00", no_load=240, startup=600), basepoints(60, "48:00", 60)]
    standing += [prices(20, market, "48:00") for market in ("da", "rt")]
    flags = "--logs-from-awards", "--close-days"
    add_events("a.jsonl", [standing, awards("22:00", "24:00", 60), running("22:00", "24:00", minutes=60)], *flags)
    second = [awards("24:00", "26:00", 60), meter({"24:00": 60, "26:00": 0}, "48:00", 60)]
    add_events("b.jsonl", second, *flags)
    same_as_at_once("a.jsonl", "b.jsonl")
    assert "Nothing to post" in add("a.jsonl", *flags).stdout
    add_events("c.jsonl", [log("pjm_future", "22:00", "-12:00"), log("pjm_release", "26:00")])
    same_as_at_once("a.jsonl", "b.jsonl", "c.jsonl")
    assert not any("assumed_logs" in held().codes(day) for day in (0, 1))


def test_a_month_closes_after_the_runs_files(june):
    said = add_events("open.jsonl", meter({"24:00": 0}, "25:00", 60, resource="CT1"), "--close-month", "2025-06").stderr
    assert "2025-06-11" in said
    assert "2025-07" in add("fix.csv").stdout
    assert [each.get("billing_month") for each in held().postings if each["line"] == ENERGY] == [None, "2025-07"]
    assert "no statement in that month" in add("--close-month", "2026-06", "--dry-run").stderr
    assert "--close-month: must be a month" in add("--close-month", "June", exits=2).stderr


def test_a_logs_period_close_stays_where_it_stands_under_close_days():
    fix = prices({"09:00": 30}, end="10:00", revision=1)
    add_events("a.jsonl", [worked_example(), {"type": "period_close", "month": "2025-06"}, fix], "--close-days")
    assert [each.get("billing_month") for each in held().postings] == [None, None, "2025-07", "2025-07"]


def test_every_command_takes_a_book(june):
    add(meter_table("a.csv", 70), "--correct")
    add(meter_table("b.csv", 60), "--correct")
    Path("bill.csv").write_text("unit,date,item,amount\nCT1,2025-06-10,2375,7100.00\n")
    for line, words in {
        "replay book --out results": "3 runs",
        "check book": "",
        "statement book --month 2025-06": "11,500.00",
        "explain book --resource CT1 --day 2025-06-10 --interval 14:00": "b.csv:2",
        "compare book --rules trld --rules status-quo": "4,400.00",
        "reconcile book bill.csv": "",
        "report book --out report.html": "",
        "import book --out log.jsonl": "",
        "add copy book": "",
    }.items():
        done = run(*line.split())
        assert (done.returncode, words in done.stdout) == (0, True), (line, done.stdout, done.stderr)
    Path("bill.csv").write_text("unit,date,item,amount\nCT1,2025-06-10,2375,7000.00\n")
    assert "evidence for 1 difference" in run("reconcile", BOOK, "bill.csv", "--evidence", "dispute").stdout
    assert held("results") == held()
    assert len(amounts()) == 3
    assert held("copy").daily == held().daily == settle(Path("log.jsonl").read_bytes().splitlines()).daily
    assert "not the book's own" in run("replay", BOOK, "--rules", "status-quo", "--out", "other").stderr


@pytest.mark.slow
def test_a_published_book_gives_a_worker_the_same_statements(june, pipeline):
    add(meter_table("late.csv", 60), "--correct")
    pipeline.worker()
    done = run("publish", BOOK, *pipeline.options)
    assert (done.returncode, "DO NOT BILL" in done.stderr) == (0, True)
    streamed = pipeline.results()
    assert (streamed.daily, billed(streamed)) == (held().daily, billed(held()))


def test_a_book_in_its_folder_of_inputs_is_left_out():
    copy_spreadsheets()
    for _ in range(2):
        done = run("add", "in/book", "in")
        assert done.returncode == 0
    assert "it holds a trueup book" in done.stderr


def test_what_is_no_book_is_never_touched(june):
    with closing(sqlite3.connect("other.db")) as db:
        db.execute("CREATE TABLE runs (run)")
    Path("empty").touch()
    Path("short").write_bytes(BOOK.read_bytes()[:20_000])
    Path("nearly").write_bytes(BOOK.read_bytes()[:-100])
    Path("later").write_bytes(BOOK.read_bytes())
    with closing(sqlite3.connect("later")) as db:
        db.execute("PRAGMA user_version = 3")
    before = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
    for line, words in {
        "other.db fix.csv": "is not a trueup book",
        "empty fix.csv": "is not a trueup book",
        "fix.csv book": "is not a trueup book",
        "in fix.csv": "is not a trueup book",
        "short fix.csv": "is damaged",
        "nearly fix.csv": "is damaged",
        "later fix.csv": "format 3",
        "book book": "is the book itself",
        "book": "give the book",
        "book fix.csv absent.csv": "absent.csv",
        "new absent.csv": "absent.csv",
        "meter.csv fix.csv": "the book comes first",
    }.items():
        done = run("add", *line.split())
        assert (done.returncode, words in done.stderr) == (2, True), (line, done.stderr)
    assert run("add", "new", "in", "--dry-run").returncode == 0
    assert {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()} == before


def test_python_adds_events_and_asks_what_changed():
    first = trueup.add(BOOK, flat(worked_example()), close_days=True)
    fix = meter({"10:00": 48}, "10:05")
    assert trueup.add(BOOK, fix, dry_run=True).needs_attention
    second = trueup.add(BOOK, fix, correct=True)
    assert (first.run, second.run, second.replaced, second.needs_attention) == (1, 2, 1, False)
    assert trueup.settle(BOOK).postings[:] == [*first.postings, *second.postings]
    moved = trueup.changes(BOOK)
    assert moved.total == sum(each.amount for each in second.postings) == moved.to_polars()["change"].sum() != 0
    assert trueup.changes(trueup.settle(flat(worked_example(), close())), BOOK).total == moved.total
    assert len({each.files for each in trueup.runs(BOOK)}) == 2
    with pytest.raises(trueup.OptionError):
        trueup.changes(BOOK, since="last")


def test_a_run_reads_no_more_of_a_long_book_than_of_a_short_one(monkeypatch):
    def day(number):
        hours = f"{24 * number}:00", f"{24 * number + 24}:00"
        return [meter({hours[0]: 0}, hours[1], 60), prices({hours[0]: 20}, end=hours[1]), close(number)]

    def steps_to_add(number):
        steps, connect = [], sqlite3.connect

        def counting(*arguments, **named):
            db = connect(*arguments, **named)
            db.set_progress_handler(lambda: steps.append(1), 1)
            return db

        with monkeypatch.context() as patch:
            patch.setattr(sqlite3, "connect", counting)
            add_events("day.jsonl", day(number))
        return len(steps)

    add_events("a.jsonl", [unit(), day(0)])
    short = steps_to_add(1)
    add_events("b.jsonl", [day(number) for number in range(2, 60)])
    assert steps_to_add(60) < short + 50


def test_a_run_names_each_month_that_it_closes_or_reopens():
    def said(*arguments):
        return [line for line in add(*arguments).stdout.splitlines() if "2025-0" in line]

    add_events("a.jsonl", [worked_example(), close()])
    assert said("--close-month", "2025-06", "--dry-run") == ["Would close 2025-06."]
    assert said("--close-month", "2025-06") == ["Closed 2025-06."]
    Path("period_close.csv").write_text("Month\nJuly 2025\n")
    assert said("period_close.csv", "--close-month", "2025-06") == ["2025-06 was closed already.", "Closed 2025-07."]
    assert said("period_close.csv") == []
    Path("void.jsonl").write_text('{"type": "period_close", "month": "2025-07", "void": true, "revision": 1}')
    assert said("void.jsonl") == ["Reopened 2025-07."]
