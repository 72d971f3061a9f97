import csv
import json
import re
from datetime import datetime, timedelta

import pytest
from playwright.sync_api import expect

from backoffice.results.folder import FILES
from tests.support.browser import browser_page, chart_range, open_day, plotted, point_at, rows, wait_for_chart
from tests.support.command_line import run
from tests.support.logs import (
    DAY,
    close,
    flat,
    log,
    meter,
    offer,
    prices,
    running,
    settle,
    telemetry,
    unit,
    waiver,
    without,
    worked_example,
    write_log,
)

NAMES = [
    "</script><img src=x onerror=alert(1)>",
    "<!--<script>",
    "__proto__",
    "a|b#c/d&day=e+%41 $script",
    " <b>Ω</b> ",
]


def results_of(folder, events, *options):
    assert run("replay", write_log(folder / "log.jsonl", events), "--out", folder / "out", *options).returncode < 2
    return folder / "out"


def report_of(folder, events, *options, status=0):
    done = run("report", results_of(folder, events, *options), "--out", folder / "report.html")
    assert done.returncode == status, done.stderr
    return (folder / "report.html").as_uri()


def test_the_fleet_keeps_statuses_apart_and_leads_to_a_days_chart_and_steps(tmp_path):
    events = [
        worked_example(),
        without(worked_example("Gap", "2"), "meter", "09:00"),
        close(),
        prices({"24:00": 10}, end="25:00"),
        meter({"24:00": 1}, "25:00"),
    ]
    with browser_page(report_of(tmp_path, events, status=1)) as page:
        expect(page.locator("#totals th")).to_have_text(["Line", "Final", "Open", "Incomplete"])
        assert rows(page, "#totals") == [
            ["Balancing energy", "1,440.00", "10.00", "1,440.00"],
            ["Balancing operating reserve", "113.33", "0.00", "113.33"],
            ["Total", "1,553.33", "10.00", "1,553.33"],
        ]
        assert [(row[0], row[2], row[4]) for row in rows(page, "#losers")] == [
            ("CT", "66.67", "\N{EN DASH}"),
            ("Gap", "\N{EN DASH}", "66.67"),
        ]
        gap = f"Missing meter from {DAY} 09:00 to 09:05 EDT"
        assert ["Incomplete", "Gap", DAY, gap] in rows(page, "#attention")

        page.locator("#losers").get_by_role("link", name="CT").click()
        wait_for_chart(page, "CT", DAY)
        assert [row[1] for row in rows(page, "#segments") if row[0] == "Shortfall"] == ["113.33", "180.00"]
        expect(page.locator(".step.binds")).to_contain_text("Step 1")
        expect(page.locator("#segments")).to_contain_text("Not following dispatch cost $66.67")
        expect(page.locator("#chart .annotation")).to_have_text(["PJM start 09:50", "PJM release 10:20"])
        assert plotted(page, "Meter")[117:125] == [0, *[60] * 6, 0]
        assert plotted(page, "Basepoint")[117:119] == [None, 60]
        assert page.evaluate("byId('chart').layout.shapes.map(shape => [shape.x0, shape.x1])")[0] == [118, 124]
        point_at(page, 120)
        expect(page.locator("#tooltip b")).to_have_text("10:00\N{EN DASH}10:05 EDT · HE 11")
        assert ["Real-time LMP", "60 $/MWh"] in rows(page, "#tooltip")

        before = chart_range(page)
        page.mouse.down()
        point_at(page, 126)
        page.mouse.up()
        page.wait_for_function("() => chart.zoom !== null")
        assert before[0] < chart_range(page)[0] < chart_range(page)[1] < before[1]

        page.get_by_label("Unit").select_option("Gap")
        wait_for_chart(page, "Gap", DAY)
        assert chart_range(page) == before
        expect(page.locator("#day-notes")).to_contain_text("not billed")
        assert plotted(page, "Meter")[107:110] == [0, None, 0]
        page.get_by_role("link", name="Fleet").click()
        expect(page.locator("#totals")).to_be_visible()


def test_names_stay_text_and_the_single_step_method_has_no_step_1(tmp_path):
    named_logs = [log("soak", "09:45", resource=name, log_id=name) for name in NAMES]
    events = [*(worked_example(name) for name in NAMES), named_logs, close(), {"type": NAMES[0]}]
    with browser_page(report_of(tmp_path, events, "--rules", "status-quo", status=1)) as page:
        expect(page.locator("#losers")).to_contain_text("Not measured")
        expect(page.locator("#attention")).to_contain_text("1 event refused")
        shown = [row[0] for row in rows(page, "#units")]
        assert [name.strip() for name in shown] == [name.strip() for name in sorted(NAMES)]
        for number, name in enumerate(shown):
            page.locator("#units a.cell").nth(number).click()
            wait_for_chart(page, name, DAY)
            assert rows(page, "#logs")[0][2] == name
            expect(page.locator(".step h3")).to_have_text([re.compile("^Single step")])
            expect(page.locator("#day-figures")).to_contain_text("Not measured")
            page.go_back()
        assert page.locator("img").count() == 0


def test_the_days_on_which_the_clocks_change(tmp_path):
    def day_of_reads(midnight, count):
        starts = (datetime.fromisoformat(midnight) + timedelta(minutes=5 * number) for number in range(count))
        return [
            {"type": "meter", "resource": "CT", "start": each.isoformat(), "mw": n} for n, each in enumerate(starts)
        ]

    events = flat(unit(), day_of_reads("2025-03-09T05:00Z", 276), day_of_reads("2025-11-02T04:00Z", 300))
    expected = {
        "2025-03-09": {
            23: "01:55 EST-03:00 EDT · HE 02",
            24: "03:00-03:05 EDT · HE 04",
            275: "23:55-24:00 EDT · HE 24",
        },
        "2025-11-02": {12: "01:00-01:05 EDT · HE 02", 24: "01:00-01:05 EST · HE 02*", 299: "23:55-24:00 EST · HE 24"},
    }
    with browser_page(report_of(tmp_path, events)) as page:
        for day, titles in expected.items():
            open_day(page, "CT", day)
            assert plotted(page, "Meter") == list(range(max(titles) + 1))
            for interval, title in titles.items():
                point_at(page, interval)
                expect(page.locator("#tooltip b")).to_have_text(title.replace("-", "\N{EN DASH}"))
                assert ["Meter", f"{interval} MW"] in rows(page, "#tooltip")


def test_money_is_summed_exactly_and_a_long_history_is_shown_by_month(tmp_path):
    folder = results_of(tmp_path, [worked_example(), close()])
    statement = json.loads((folder / "daily.jsonl").read_text())
    amount = "90071992547409.93"
    days = [f"2025-{month}-{day:02}" for month in ("07", "08") for day in range(1, 21)]
    huge = [{**statement, "day": day, "lines": {"__proto__": amount}, "total": amount} for day in days]
    (folder / "daily.jsonl").write_text("\n".join(map(json.dumps, huge)))
    assert run("report", folder, "--out", tmp_path / "report.html").returncode == 0
    with browser_page((tmp_path / "report.html").as_uri()) as page:
        expect(page.locator("#totals td.number")).to_have_text(["3,602,879,701,896,397.20"] * 2)
        page.get_by_label("Month").select_option("2025-07")
        page.locator("#units a.cell[title*='2025-07-03']").click()
        expect(page.locator("#day-notes")).to_contain_text("intervals have not been read")


@pytest.mark.parametrize(
    ("name", "spoil", "message"),
    [
        ("intervals.jsonl", lambda text: text[:-20], "intervals.jsonl, line 288"),
        ("intervals.jsonl", lambda text: text.replace(":00Z", ":00"), "line 1: a time has no offset"),
        ("daily.jsonl", lambda text: text + text.replace("113.33", "1.00"), "line 2: is a second, different statement"),
        ("daily.jsonl", lambda text: text.replace("113.33", "NaN"), "daily.jsonl, line 1"),
    ],
)
def test_a_spoilt_file_is_named_and_the_old_report_stays(tmp_path, name, spoil, message):
    folder = results_of(tmp_path, [worked_example(), close()])
    (folder / name).write_text(spoil((folder / name).read_text()))
    (tmp_path / "report.html").write_text("old")
    done = run("report", folder, "--out", tmp_path / "report.html")
    assert done.returncode == 2
    assert message in done.stderr
    assert (tmp_path / "report.html").read_text() == "old"


def test_files_that_were_saved_again_or_reordered_give_the_same_report(tmp_path):
    folder = results_of(tmp_path, [worked_example(), worked_example("Other"), close()])
    run("report", folder, "--out", tmp_path / "clean.html")
    for name in FILES:
        lines = (folder / name).read_bytes().splitlines()
        (folder / name).write_bytes(b"\xef\xbb\xbf" + b"\r\n\r\n".join(reversed(lines * 2)))
    run("report", folder, "--out", tmp_path / "saved.html")
    assert (tmp_path / "saved.html").read_bytes() == (tmp_path / "clean.html").read_bytes()


def test_the_wrong_folder_or_file_is_refused(tmp_path):
    folder = results_of(tmp_path, [worked_example(), close()])
    assert "has no daily.jsonl" in run("report", tmp_path, "--out", tmp_path / "report.html").stderr
    assert "name a .html file" in run("report", folder, "--out", folder / "daily.jsonl").stderr


def test_results_of_format_1_have_no_recorded_reasons_and_still_open(tmp_path):
    results = results_of(tmp_path, [worked_example(), without(worked_example("Gap", "2"), "meter", "09:00"), close()])
    statements = [json.loads(line) for line in (results / "daily.jsonl").read_text().splitlines()]
    for statement in statements:
        del statement["findings"], statement["gaps"]
        for segment in statement["segments"]:
            del segment["outcome"], segment["unpaid_parts"]
    (results / "daily.jsonl").write_text("\n".join(map(json.dumps, statements)))

    assert run("report", results, "--out", tmp_path / "report.html").returncode == 1
    with browser_page((tmp_path / "report.html").as_uri()) as page:
        expect(page.locator("#attention")).to_contain_text(f"Missing meter from {DAY} 09:00 EDT to {DAY} 09:05 EDT")
        expect(page.locator("#losers")).to_have_text(re.compile("^Older results do not split"))
        page.locator("#other-losses").get_by_role("link", name="CT").click()
        expect(page.locator(".step.binds")).to_contain_text("Step 1")
        expect(page.locator("#segments")).to_contain_text("these older results do not split cost $66.67")
    (tmp_path / "bill.csv").write_text(f"day,unit,item,amount\n{DAY},CT,1205,-1440\n{DAY},CT,2375,100\n")
    assert "13.33" in run("reconcile", results, tmp_path / "bill.csv").stdout


def test_a_raised_offer_is_ranked_apart_from_dispatch(tmp_path):
    events = [unit(), offer(no_load=240, startup=600), offer(submitted="09:55", no_load=240, startup=1600), close()]
    events += [prices({"00:00": 20}), log("pjm_future", "10:00", "09:00"), log("pjm_release", "11:00")]
    with browser_page(report_of(tmp_path, [events, running("10:00", "11:00"), worked_example("Slow", "2")])) as page:
        expect(page.locator("#other-losses h2")).to_have_text(["Lost by a raised offer 1 unit"])
        assert rows(page, "#losers") == [["Slow", DAY, "66.67"]]
        assert rows(page, "#other-losses") == [["CT", DAY, "1,000.00"]]
        expect(page.locator("#fleet-figures")).to_contain_text("Lost by not following dispatch$66.67")
        page.locator("#other-losses").get_by_role("link", name="CT").click()
        expect(page.locator("#segments")).to_contain_text("A raised offer cost $1,000.00")
        expect(page.locator("#segments")).not_to_contain_text("Not following")
        expect(page.locator("#day-figures")).to_contain_text("Lost by not following dispatch$0.00")


def test_a_held_day_is_called_held_and_a_waived_one_says_who_and_why(tmp_path):
    events = [worked_example(), worked_example("B", "2"), close()]
    events += [{**log("trip", "10:10", resource=name), "kind": "tripp"} for name in ("CT", "B")]
    holds = {name: settle(events).statement(resource=name)["findings"][0] for name in ("CT", "B")}
    events.append(waiver(holds["B"]["id"], resource="B", by="Ann", reason="<b>sent in error</b>"))
    with browser_page(report_of(tmp_path, events, status=1)) as page:
        expect(page.locator("#attention .badge")).to_have_text(["Held", "Waived"])
        expect(page.locator("#attention")).to_contain_text("Waived by Ann: <b>sent in error</b>")
        page.locator("#attention").get_by_role("link", name="CT").click()
        expect(page.locator("#day-title .badge")).to_have_text("Held")
        notes = page.locator("#day-notes").inner_text()
        assert notes.count(holds["CT"]["id"]) == notes.count("refused dispatch_log") == 1
        page.locator("#day-notes").get_by_role("button", name="Copy id").click()
        expect(page.locator("#day-notes button")).to_have_text("Copied")
        assert page.evaluate("getSelection().toString()") == holds["CT"]["id"]
        page.select_option("#choose-unit", "B")
        expect(page.locator("#day-title .badge")).to_have_text("Final")
        expect(page.locator("#day-notes li")).to_have_text([re.compile("^Waived hold: .*Waived by Ann: <b>sent")])


def test_telemetry_is_shown_as_an_estimate_and_regulation_by_its_name(tmp_path):
    regulation = {"type": "regulation_award", "resource": "CT", "start": f"{DAY}T10:00:00-04:00", "mw": 6, "score": 1}
    events = [
        without(worked_example(), "meter"),
        running("09:50", "10:20", end="10:00"),
        telemetry({"10:00": 61}, "10:15"),
        regulation | {"capability_price": 20},
    ]
    with browser_page(report_of(tmp_path, events, "--format", "csv")) as page:
        open_day(page, "CT", DAY)
        expect(page.locator("#day-notes")).to_contain_text("Telemetry stands in for the meter in 3 intervals.")
        assert plotted(page, "Meter")[119:121] == [60, None]
        assert plotted(page, "Telemetry estimate")[119:124] == [None, 61, 61, 61, None]
        assert ["Regulation", "10.00"] in rows(page, "#statement")
    written = csv.DictReader((tmp_path / "out/intervals.csv").read_text().splitlines())
    assert [row["estimated"].lower() for row in written] == ["false"] * 120 + ["true"] * 3
