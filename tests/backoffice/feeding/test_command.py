import asyncio
import json
import os
import re
import sys
from contextlib import contextmanager

import pytest

from backoffice.feeding.clock import Clock
from backoffice.feeding.metrics import FeedMetrics
from stream.broker.embedded import child_process, embedded_broker, free_port
from tests.backoffice.feeding.support import MockDataMiner, sent
from tests.support.brokers import ROOT
from tests.support.command_line import run
from tests.support.logs import as_lines, close, worked_example, write_log
from tests.support.pipeline import PATIENCE, Worker, get, until

NOBODY = "127.0.0.1:1"


@contextmanager
def feeding(folder, *arguments, **variables):
    log = folder / "feed.log"
    command = [sys.executable, "-m", "backoffice", "feed", "--data-dir", folder / "memory", *arguments]
    environment = {**os.environ, "PYTHONPATH": str(ROOT), **variables}
    with (
        log.open("wb") as output,
        child_process(list(map(str, command)), stdout=output, stderr=output, env=environment) as process,
    ):
        yield Worker(process, log, None)
    assert "Traceback" not in log.read_text()


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ("", "give --watch"),
        ("--watch absent", "is not a folder"),
        ("--watch . --data-dir .", "is the watched folder"),
        ("--watch . --close-days", "No such option"),
        ("--watch . --logs-from-awards", "No such option"),
        ("--watch . --since 2025-06-01", "is for --data-miner"),
        ("--watch . --since 2099-01-01 --close-after 1", "in the future"),
        ("--data-miner --pnode HUB", "by its number"),
        ("--data-miner --pnode 1", "TRUEUP_DATA_MINER_KEY"),
    ],
)
def test_options_that_cannot_work_are_refused(tmp_path, monkeypatch, arguments, text):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("TRUEUP_DATA_MINER_KEY", raising=False)
    monkeypatch.setattr("stream.monitoring.logging_setup.set_up_logging", lambda *_: None)
    done = run("feed", "--broker", NOBODY, "--data-miner-url", f"http://{NOBODY}", *arguments.split())
    assert (done.returncode, text in done.stderr, list(tmp_path.iterdir())) == (2, True, [])


@pytest.mark.slow
def test_a_fed_day_is_billed_as_replay_bills_it_and_a_bad_row_is_rejected(pipeline, inbox, tmp_path):
    port, events = free_port(), [close(), *worked_example()]
    pipeline.worker()
    with feeding(tmp_path, *pipeline.options, "--watch", inbox, "--still-seconds", 0.2, "--web-port", port) as feed:
        feed.wait_for_log("feeding")
        write_log(inbox / "day.jsonl", events)
        feed.wait_for_log("closed 2025-06-10")
        pipeline.events = as_lines(events)
        assert pipeline.assert_equals_replay().daily[0]["status"] == "final"
        (inbox / "meter.csv").write_text("Unit,Date,HE,MW\nCT,2025-06-12,1,0\nCT,2025-06-12,2,five\n")
        feed.wait_for_log("1 row refused")
        (rejected,) = pipeline.results().rejected
        assert rejected["reason"] == "column MW: must be a number, not 'five'"
        assert get(f"http://127.0.0.1:{port}/ready")[0] == 200
        assert 'trueup_feed_stale_seconds{source="folder"}' in get(f"http://127.0.0.1:{port}/metrics")[1]
        assert feed.stop() == 0


@pytest.mark.slow
def test_it_waits_for_a_broker_and_stops_at_one_that_has_lost_what_was_sent(inbox, tmp_path):
    port, web = free_port(), free_port()
    write_log(inbox / "day.jsonl", [*worked_example(), close()])
    options = "--broker", f"127.0.0.1:{port}", "--watch", inbox, "--still-seconds", 0, "--web-port", web
    with feeding(tmp_path, *options) as feed:
        feed.wait_for_log("waiting for the broker")
        with embedded_broker(port):
            feed.wait_for_log("closed 2025-06-10")
        (inbox / "meter.csv").write_text("Unit,Date,HE,MW\nCT,2025-06-12,1,0\n")
        until(lambda: get(f"http://127.0.0.1:{web}/ready")[0] == 503, "the outage to show")
        with embedded_broker(port):
            assert feed.wait() == 2
        assert "is not the one that this feed sent to" in feed.log


@pytest.mark.slow
def test_a_feed_that_is_killed_in_the_middle_of_a_file_loses_nothing_and_closes_after_it(pipeline, inbox, tmp_path):
    def reads():
        return {each["resource"] for each in asyncio.run(sent(pipeline, "meter"))}

    write_log(inbox / "first.jsonl", [close()])
    read = {"type": "meter", "start": "2025-06-10T03:00:00-04:00", "mw": 1}
    units = {f"{'Long name ' * 5}{number}" for number in range(40_000)}
    write_log(inbox / "second.jsonl", [read | {"resource": unit} for unit in units])
    options = *pipeline.options, "--watch", inbox, "--still-seconds", 0
    with feeding(tmp_path, *options) as feed:
        feed.wait_for_log("first.jsonl: sent")
        until(lambda: (tmp_path / "memory/feed.sqlite").stat().st_size > 500_000, "the second file to be under way")
        feed.kill()
        assert "second.jsonl" not in feed.log
    with feeding(tmp_path, *options) as feed:
        feed.wait_for_log("closed 2025-06-10")
        assert reads() == units
        assert "first.jsonl" not in feed.log


def test_the_example_alerts_use_only_metrics_that_a_feed_has():
    served = {each.name + "_total" * (each.type == "counter") for each in FeedMetrics().registry.collect()}
    used = set(re.findall(r"trueup_feed_\w+", (ROOT / "examples/prometheus/alerts.yml").read_text()))
    assert used
    assert used <= served


def test_a_bad_key_ends_the_command(pipeline, tmp_path):
    async def scenario():
        async with MockDataMiner(Clock()).serving() as url:
            options = (
                *pipeline.options,
                "--data-miner",
                "--data-miner-url",
                url,
                "--pnode",
                51288,
                "--log-format",
                "json",
            )
            with feeding(tmp_path, *options, TRUEUP_DATA_MINER_KEY="wrong-key") as feed:
                return await asyncio.to_thread(feed.process.wait, PATIENCE), feed.log

    status, log = asyncio.run(scenario())
    assert (status, "Data Miner refused the key" in log, "wrong-key" in log) == (2, True, False)
    assert json.loads(log.splitlines()[-1])["level"] == "error"
