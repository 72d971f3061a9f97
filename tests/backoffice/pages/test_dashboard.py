import json
import re
import signal
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlencode, urlsplit

import orjson
from playwright.sync_api import expect

from models.calendar import interval_of
from settlement.alerts import Thresholds, feed_quiet, no_longer, running_alerts
from stream.admin.creation import create_prefix, create_worker_topics
from stream.admin.durability import Durability
from stream.broker.client import Outgoing, Partition
from stream.broker.embedded import embedded_broker, free_port
from stream.wire.topics import partition_of
from tests.support.alerts import live_example, restated
from tests.support.browser import beside_browser, browser_page, chart_range, open_day, plotted, rows
from tests.support.logs import DAY, close, meter, settle, worked_example
from tests.support.pipeline import PATIENCE, Pipeline, get, until
from tests.support.serving import serving

ODD = "</script><img src=x onerror=alert(1)>|a#b/c&d=+%41"


def ask(url, path, **query):
    return json.loads(get(f"{url}api/{path}?{urlencode(query)}")[1])


def write_outputs(pipeline, settled):
    """Create the output topics, and write what a worker would."""

    async def write(kafka):
        await create_worker_topics(kafka, pipeline.topics, 2, print)
        for topic, credits, time in (
            (pipeline.topics.interval_credits, settled.intervals, "start"),
            (pipeline.topics.daily_credits, settled.daily, "day"),
        ):
            records = [Outgoing(f"{each['resource']}|{each[time]}".encode(), orjson.dumps(each)) for each in credits]
            await kafka.append(Partition(topic, 0), records)

    beside_browser(pipeline.run, write)


def test_the_page_follows_a_worker_and_keeps_the_users_place(pipeline, tmp_path):
    other = next(name for name in "ABCDEFGH" if partition_of(name, 2) != partition_of(ODD, 2))
    with serving(tmp_path, "dashboard", *pipeline.options, "--port", 0) as (_, url), browser_page(url) as page:
        expect(page.locator("#banner")).to_contain_text("Waiting for a worker")
        pipeline.worker()
        beside_browser(pipeline.publish, worked_example(ODD), worked_example(other, "2"), b"not an event")
        expect(page.locator("#fleet-figures section").first).to_contain_text("$226.66 open")
        expect(page.locator("#attention")).to_contain_text("1 event refused, counting any since mended or waived")
        expect(page.locator("#connection")).to_have_text("Live")
        beside_browser(pipeline.publish, *[b"nor is this"] * 23, b'{"type": "newest"}')
        expect(page.locator("#attention")).to_contain_text(re.compile("25 events refused.*the latest 20:.*newest"))

        expect(page.locator("#cleared-alerts tbody tr")).to_have_count(2)
        expect(page.locator("#raised-alerts")).to_have_text("None is raised.")

        open_day(page, ODD, DAY)
        page.get_by_role("button", name="Whole day").click()
        page.locator("#all-intervals summary").click()
        expect(page.locator("#intervals tbody tr")).to_have_count(288)
        page.evaluate("byId('intervals').scrollTop = 700")
        beside_browser(pipeline.publish, meter({"23:00": 7}, "23:05", resource=ODD, revision=1))
        expect(page.locator("#intervals tbody tr").nth(276).locator("td").nth(5)).to_have_text("7")
        page.evaluate("drawing")
        assert plotted(page, "Meter")[276] == 7
        assert chart_range(page) == [0, 288]
        assert page.evaluate("byId('intervals').scrollTop") == 700
        assert page.evaluate("scrollY") > 0

        beside_browser(pipeline.publish, close())
        expect(page.locator("#day-title .badge")).to_have_text("Final")
        expect(page.locator("#postings")).to_contain_text("113.33")
        assert ["Balancing operating reserve", "Original", "113.33"] in rows(page, "#postings")


def test_alerts_come_first_and_the_page_does_without_their_topic(pipeline, tmp_path):
    (day,) = restated([each for each in live_example("10:20", ODD) if each.get("kind") != "pjm_release"])
    (off,) = running_alerts(day.workings, Thresholds())
    quiet = feed_quiet("CT", interval_of(off.end))

    def tell(alert):
        beside_browser(pipeline.append, pipeline.topics.alerts, alert.model_dump_json().encode(), b"key")

    beside_browser(pipeline.run, lambda kafka: create_prefix(kafka, pipeline.topics, 2, Durability()))
    beside_browser(pipeline.append, pipeline.topics.daily_credits, day.statement.model_dump_json().encode(), b"key")
    with serving(tmp_path, "dashboard", *pipeline.options, "--port", 0) as (_, url), browser_page(url) as page:
        expect(page.locator("#fleet > :first-child")).to_contain_text(f"there is no topic {pipeline.topics.alerts}")
        beside_browser(pipeline.run, lambda kafka: create_worker_topics(kafka, pipeline.topics, 2, print))
        tell(quiet)
        tell(off)
        expect(page.locator("#alert-count")).to_have_text("2 raised")
        assert [row[:4] for row in rows(page, "#raised-alerts")] == [
            [ODD, "Off TRLD", "2025-06-10 10:05 EDT", "$66.67"],
            ["CT", "Reads stopped", "2025-06-10 10:25 EDT", "–"],  # noqa: RUF001
        ]
        tell(no_longer(quiet, closed=False))
        expect(page.locator("#alert-count")).to_have_text("1 raised")
        assert [row[0] for row in rows(page, "#cleared-alerts")] == ["CT"]


def test_the_page_waits_for_a_broker_says_when_it_is_lost_and_reads_a_new_one_afresh(tmp_path):
    port = free_port()
    pipeline = Pipeline(f"127.0.0.1:{port}", "trueup.", tmp_path)
    with serving(tmp_path, "dashboard", *pipeline.options, "--port", 0) as (server, url), browser_page(url) as page:
        expect(page.locator("#banner")).to_contain_text("Waiting for the broker")
        with embedded_broker(port):
            write_outputs(pipeline, settle([worked_example("Before"), close()]))
            expect(page.locator("#losers a")).to_have_text(["Before"])
        expect(page.locator("#banner")).to_contain_text("Lost the broker")
        expect(page.locator("#banner")).to_contain_text("The figures are as of")
        expect(page.locator("#losers a")).to_have_text(["Before"])
        with embedded_broker(port):
            write_outputs(pipeline, settle([worked_example("After"), close()]))
            expect(page.locator("#losers a")).to_have_text(["After"])
            expect(page.locator("#banner")).to_be_hidden()
            server.send_signal(signal.SIGTERM)
            assert server.wait(PATIENCE) == 0
        expect(page.locator("#banner")).to_contain_text("Lost the dashboard's server")


def test_withdrawn_and_unreadable_credits_leave_the_views(pipeline, tmp_path):
    topics = pipeline.topics
    write_outputs(pipeline, settle([*(worked_example(name) for name in ("A|B", "Voided", "Spoilt")), close()]))
    with serving(tmp_path, "dashboard", *pipeline.options, "--port", 0) as (_, url):
        until(lambda: ask(url, "fleet")["credit"] == {"final": "339.99"}, "three statements")
        pipeline.append(topics.interval_credits, None, key=b"A|B|2025-06-10T14:00:00Z")
        pipeline.append(topics.daily_credits, None, key=f"Voided|{DAY}".encode())
        pipeline.append(topics.daily_credits, b"{}", key=f"Spoilt|{DAY}".encode())

        def metered():
            return ask(url, "day", resource="A|B", day=DAY)["intervals"]["meter_mw"][119:122]

        until(lambda: metered() == ["60", None, "60"], "the interval to go")
        until(lambda: ask(url, "fleet")["credit"] == {"final": "113.33"}, "two statements to go")
        assert ask(url, "day", resource="Voided", day=DAY) is None
        assert f"{topics.daily_credits}, offset 4" in ask(url, "state")["warning"]


def test_the_server_only_reads_and_answers_only_to_its_own_names(pipeline, tmp_path, trueup):
    options = ["--port", 0, "--allow-host", "Settlements.example"]
    with serving(tmp_path, "dashboard", *pipeline.options, *options) as (_, url):
        place = urlsplit(url)

        def status(method, name, path="/api/fleet"):
            with closing(HTTPConnection(place.hostname, place.port)) as connection:
                connection.request(method, path, headers={"Host": f"{name}:{place.port}"})
                return connection.getresponse().status

        assert place.hostname == "127.0.0.1"
        assert [status("GET", name) for name in ("127.0.0.1", "localhost", "[::1]", "settlements.example")] == [200] * 4
        assert [status("GET", name) for name in ("other.example", "127.0.0.1.other.example", "")] == [403] * 3
        assert [status(method, "localhost") for method in ("POST", "PUT", "DELETE")] == [405] * 3
        assert ask(url, "day", resource="CT", day="soon") is None

        second = trueup("dashboard", *pipeline.options, "--port", place.port)
        assert second.returncode == 2
        assert f"cannot listen on 127.0.0.1:{place.port}" in second.stderr
