import csv
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support.browser import browser_page, rows, wait_for_chart
from tests.support.command_line import run
from tests.support.logs import (
    DAY,
    basepoints,
    close,
    day,
    log,
    meter,
    offer,
    prices,
    running,
    unit,
    without,
    worked_example,
    write_log,
)

NAME = "</script><img src=x onerror=alert(1)>"
CLOSE_JUNE = {"type": "period_close", "month": "2025-06"}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def replay(out, events, rules="trld"):
    assert run("replay", write_log(Path("log.jsonl"), events), "--out", out, "--rules", rules).returncode < 2


def report(line):
    return run("report", *line.split(), "--out", "report.html")


def opened():
    return browser_page(Path("report.html").absolute().as_uri())


def test_a_statement_has_the_commands_total_with_adjustments_apart_and_unbilled_days_named():
    corrected = prices({"10:00": 72}, end="11:00", pnode="1001", revision=1)
    gap = without(worked_example("Gap", "2"), "meter", "09:00")
    replay("out", [worked_example(NAME), gap, close(), CLOSE_JUNE, corrected])

    assert report("out --month 2025-06").returncode == 1
    with opened() as page:
        page.locator("#tabs").get_by_role("link", name="Statement").click()
        expect(page.locator("#month-statement h1")).to_have_text("Statement for June 2025")
        expect(page.locator("#tabs a")).to_have_text(["Fleet", "Statement"])
        assert [(row[0], row[-1]) for row in rows(page, "#month-units")] == [
            (NAME, "1,440.00"),
            ("", "113.33"),
            ("", "1,553.33"),
        ]
        expect(page.locator(".note.billed_later")).to_contain_text("is billed in 2025-07")
        page.locator("#month-statement .note.incomplete").get_by_role("link", name=f"Gap {DAY}").click()
        wait_for_chart(page, "Gap", DAY)
        expect(page.locator("#month-statement")).to_be_hidden()

        assert report("out --month 2025-07").returncode == 1  # for the fleet's incomplete day
        page.go_back()
        page.reload()
        expect(page.locator("#month-statement h1")).to_have_text("Statement for July 2025")
        table = list(
            csv.DictReader(run("statement", "out", "--month", "2025-07", "--format", "csv").stdout.splitlines())
        )
        adjustments = [
            ["2025-06", NAME, each["item"], each["name"], each["amount"]]
            for each in table
            if each["row"] == "adjustment"
        ]
        (total,) = (each["amount"] for each in table if each["row"] == "total")
        assert adjustments
        assert rows(page, "#month-adjustments") == [*adjustments, ["", "", "", "Total", total]]
        assert rows(page, "#month-items")[-1] == ["", "Total", "0.00", total, total]
        assert page.locator("img").count() == 0

        Path("items.csv").write_text("item,line\n2370,balancing_operating_reserve\n")
        report("out --month 2025-06 --mapping items.csv")
        page.reload()
        expect(page.locator("#month-statement h1")).to_have_text("Statement for June 2025")
        assert [(row[0], row[-1]) for row in rows(page, "#month-items")] == [
            ("2370", "113.33"),
            ("", "1,440.00"),
            ("", "1,553.33"),
        ]


def test_a_comparison_counts_days_final_in_both_and_draws_each_units_change():
    both = [worked_example(NAME), worked_example("Richer", "2")]
    replay("old", [*both, worked_example("Gap", "3"), worked_example("Gone", "4"), close()], "status-quo")
    dearer = prices({"10:00": 72}, end="11:00", pnode="2", revision=1)
    replay("new", [*both, dearer, without(worked_example("Gap", "3"), "meter", "09:00"), close()])

    done = report("old --compare new")
    assert (done.returncode, "not the rules' alone" in done.stderr) == (1, True)
    with opened() as page:
        page.locator("#tabs").get_by_role("link", name="Comparison").click()
        expect(page.locator("#rulebooks h1")).to_have_text("From status-quo to trld")
        shown = {row[0]: row[2:] for row in rows(page, "#gains")}
        assert shown == {
            NAME: ["1,620.00", "1,553.33", "-66.67", "1", "0"],
            "Richer": ["1,620.00", "1,680.00", "+60.00", "1", "0"],
            "Fleet": ["3,240.00", "3,233.33", "-6.67", "2", "2"],
        }
        expect(page.locator("#rulebooks .figures b")).to_have_text(["-$6.67", "$60.00", "$66.67"])
        loss, gain = (page.locator(f"#gains .{side} i").bounding_box() for side in ("loss", "gain"))
        assert loss["x"] + loss["width"] == pytest.approx(gain["x"], abs=2)
        assert gain["width"] / loss["width"] == pytest.approx(60 / 66.67, abs=0.01)
        cautions = page.locator("#rulebooks .note").inner_text()
        assert f"inputs differ on 1 resource-day, such as Richer {DAY}" in cautions
        assert f"only one of the results: 1 resource-day, such as Gone {DAY}" in cautions
        assert f"Gap {DAY} under trld: missing meter" in cautions
        assert page.locator("img").count() == 0


def test_the_same_inputs_give_the_net_change_of_compare_and_no_caution():
    events = [worked_example(), close()]
    replay("old", events, "status-quo")
    run("add", "new", "log.jsonl")  # a book
    done = report("old --compare new --month 2025-06")
    assert (done.returncode, done.stderr) == (0, "")
    net = run("compare", "log.jsonl", "--rules", "status-quo", "--rules", "trld").stdout.splitlines()[-1]
    assert net in done.stdout
    assert "from trld (first) to trld (second): +0.00" in report("new --compare new --month 2025-06").stdout


def test_another_offer_under_the_same_rules_is_not_put_down_to_the_rules():
    replay("old", [worked_example(), close()])
    replay("new", [worked_example(), offer(no_load=240, startup=900, revision=1), close()])
    done = report("old --compare new")
    assert (done.returncode, "+300.00" in done.stdout, "not the rules' alone" in done.stderr) == (1, True, True)


def test_what_a_run_carries_from_a_day_under_other_rules_is_not_put_down_to_the_inputs():
    market = [unit(), offer(no_load=240, startup=600, end="48:00"), prices(24, end="48:00")]
    dispatch = [log("pjm_future", "23:50"), log("pjm_release", "24:20"), basepoints({"23:50": 100}, "24:20")]
    events = [market, dispatch, running("23:50", "24:20", mw=100, end="48:00"), close(), close(1)]
    Path("later.toml").write_text(f'extends = "status-quo"\n[[changes]]\nfrom_day = {day(1)}\nmethod = "two_step"\n')
    replay("old", events, "later.toml")
    replay("new", events)
    done = report("old --compare new")
    assert (done.returncode, done.stderr) == (0, "")


def test_a_closed_months_total_is_not_put_down_to_rules_that_came_later():
    run("add", "book", write_log(Path("log.jsonl"), [worked_example(), close(), CLOSE_JUNE]), "--rules", "status-quo")
    assert "The days are settled under status-quo." in run("statement", "book", "--month", "2025-06").stdout
    run("add", "book", "--rules", "trld", "--restate")
    june, july = (" ".join(run("statement", "book", "--month", f"2025-0{n}").stdout.split()) for n in (6, 7))
    note = "The days are now settled under trld. Some changed after the close: the total is as billed then."
    assert ("Total billed in 2025-06: 1,620.00." in june, note in june) == (True, True)
    assert "The days are settled under trld." in july
    report("book --month 2025-06")
    assert note in Path("report.html").read_text()


def test_what_cannot_be_shown_is_refused_and_the_old_report_stays():
    replay("june", [worked_example(), close(), CLOSE_JUNE, meter({"10:00": 61}, "10:05", revision=1)])
    replay("open", [worked_example()])
    Path("report.html").write_text("old")
    for line, message in {
        "june --month 2025-13": "--month: must be a month",
        "june --month 2024-01": "no day or posting in 2024-01",
        "june --mapping items.csv": "give --month too",
        "june --month 2025-06 --mapping items.csv": "items.csv",
        "june --compare open": "no unit has a day that is final both",
        "june --compare june --month 2025-07": "no unit has a day in 2025-07",
        "june --compare nowhere": "nowhere: has no daily.jsonl",
    }.items():
        done = report(line)
        assert (done.returncode, message in done.stderr) == (2, True), done.stderr
    assert Path("report.html").read_text() == "old"
