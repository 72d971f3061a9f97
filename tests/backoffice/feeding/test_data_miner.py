"""Every address here is a mock's, on 127.0.0.1."""

import asyncio
import json
from collections import Counter
from contextlib import aclosing
from datetime import date
from decimal import Decimal
from itertools import pairwise

import pytest
from prometheus_client import generate_latest

from backoffice.feeding.api import Access, Api, Failed
from backoffice.feeding.metrics import FeedMetrics
from backoffice.importing.columns.options import Options
from models.errors import TrueupError
from tests.backoffice.feeding.support import (
    DA,
    KEY,
    UNVERIFIED,
    VERIFIED,
    MockDataMiner,
    metric,
    poll,
    reply,
    sent,
    started,
)

FILTERS = {"datetime_beginning_ept": "6/10/2025 00:00to6/10/2025 23:59", "pnode_id": "51288"}


def fetch(mock, key=KEY, metrics=None, timeout=120):
    async def scenario():
        async with mock.serving() as url:
            api = Api(Access(url, key, timeout=timeout), mock.clock, metrics or FeedMetrics())
            try:
                async with aclosing(api.pages(DA, FILTERS)) as pages:
                    return [len(page) async for page in pages]
            finally:
                await api.close()

    return asyncio.run(scenario())


def gaps(mock):
    return [later[0] - earlier[0] for earlier, later in pairwise(mock.requests)]


def test_it_pages_within_the_limit_and_backs_off(clock):
    mock, metrics = MockDataMiner(clock, page_rows=10), FeedMetrics()
    assert fetch(mock) == []
    mock.add(DA, "2025-06-10T00:00-04:00", 24, 30)
    mock.requests, mock.script = [], [reply(503), reply(200, "<html>Down</html>"), reply(429, Retry_After="200")]
    assert fetch(mock, metrics=metrics) == [10, 10, 4]
    assert gaps(mock) == [15, 30, 200, 10.5, 10.5]
    assert metrics.registry.get_sample_value("trueup_feed_requests_total", {"outcome": "limited"}) == 1


def test_a_reply_that_never_comes_is_given_up(clock):
    async def slow(request):
        while request.transport:
            await asyncio.sleep(0.01)
        return await reply()(request)

    mock = MockDataMiner(clock)
    mock.script = [slow] * 4
    with pytest.raises(Failed, match=r"no answer in 0\.05 seconds"):
        fetch(mock, timeout=0.05)


@pytest.mark.parametrize(
    ("script", "text"),
    [
        ([reply(500)] * 4, "HTTP 500"),
        ([reply(400, f"no such filter for {KEY}")], r"HTTP 400\): no such filter for \*\*\*"),
        ([reply(307, Location="/api/v1/elsewhere")], "a redirect"),
        ([reply(200, '{"items": [], "totalRows": 3}')], "it gave 0 of 3 rows"),
        ([reply(200, json.dumps({"items": [{}], "totalRows": rows})) for rows in (2, 3)], "changed between two pages"),
    ],
)
def test_a_failure_is_named_and_no_more_is_asked(clock, script, text):
    mock = MockDataMiner(clock)
    mock.script = list(script)
    with pytest.raises(Failed, match=text):
        fetch(mock)
    assert len(mock.requests) == len(script)


def test_a_bad_key_stops_it_and_is_not_shown(clock, caplog):
    mock, metrics = MockDataMiner(clock), FeedMetrics()
    with pytest.raises(TrueupError, match="refused the key in TRUEUP_DATA_MINER_KEY") as error:
        fetch(mock, "wrong-key", metrics)
    assert len(mock.requests) == 1
    shown = (
        f"{error.value} {caplog.text} {generate_latest(metrics.registry)} {Access('http://127.0.0.1:1', 'wrong-key')}"
    )
    assert "wrong-key" not in shown


@pytest.mark.parametrize("url", ["ftp://127.0.0.1/", "http://me:pw@127.0.0.1/", "http://127.0.0.1:x/", "127.0.0.1"])
def test_an_address_must_be_plain(url):
    with pytest.raises(TrueupError, match="--data-miner-url"):
        Access(url, KEY)


def mining(pipeline, clock, url, nodes=("51288",), **settings):
    return started(pipeline, clock, data_miner=Access(url, KEY), options=Options(pnodes=frozenset(nodes)), **settings)


async def prices(pipeline):
    return Counter(
        (each["market"], each["verified"], each.get("revision", 0), Decimal(str(each["price"])))
        for each in await sent(pipeline, "lmp")
    )


def test_it_backfills_follows_and_catches_up_over_a_clock_change(pipeline, clock):
    async def scenario():
        mock = MockDataMiner(clock, page_rows=200)
        clock.go_to("2025-11-02T01:30-05:00")
        mock.add(DA, "2025-10-31T00:00-04:00", 24 + 24 + 25, 30)
        mock.add(DA, "2025-11-01T00:00-04:00", 2, 31, node=7)
        mock.add(VERIFIED, "2025-11-01T00:00-04:00", 288, 40)
        mock.add(UNVERIFIED, "2025-11-02T00:00-04:00", 30, 50.25)
        expected = Counter({("da", True, 1, 30): 49, ("rt", True, 1, 40): 288, ("rt", False, 0, 50.25): 30})
        async with mock.serving() as url:
            async with mining(pipeline, clock, url, since=date(2025, 11, 1).toordinal()) as feed:
                await poll(feed)
                assert await prices(pipeline) == expected
                mock.rows[UNVERIFIED][-1]["total_lmp_rt"] = 51
                mock.add(UNVERIFIED, "2025-11-02T01:30-05:00", 1, "n/a")
                for _ in range(2):
                    clock.advance(60)
                    await poll(feed)
                expected["rt", False, 1, 51] = 1
                assert await prices(pipeline) == expected
                assert metric(feed, "rows_total", source=UNVERIFIED, outcome="refused") == 1
                assert metric(feed, "stale_seconds", source=DA) > metric(feed, "stale_seconds", source=UNVERIFIED)
            assert min(gaps(mock)) >= 10
            mock.add(VERIFIED, "2025-11-10T00:00-05:00", 3, 42)
            clock.go_to("2025-11-25T12:00-05:00")
            async with mining(pipeline, clock, url) as feed:
                await poll(feed)
                expected["rt", True, 1, 42] = 3
                assert await prices(pipeline) == expected
                mock.rows[VERIFIED][0]["row_is_current"] = False
                mock.add(VERIFIED, "2025-11-01T00:00-04:00", 1, 41, version=2)
                clock.advance(86400)
                await poll(feed)
                expected["rt", True, 2, 41] = 1
                assert await prices(pipeline) == expected
            mock.requests.clear()
            async with mining(pipeline, clock, url) as feed:
                await poll(feed)
            assert {feed for _, feed, _ in mock.requests} == {UNVERIFIED}, "only the live prices are asked for again"
            async with mining(pipeline, clock, url, nodes=("51288", "7")) as feed:
                await poll(feed)
            assert await prices(pipeline) == expected + Counter({("da", True, 1, 31): 2})

    asyncio.run(scenario())


def test_a_day_is_not_closed_while_its_prices_cannot_be_had(pipeline, clock, caplog):
    async def scenario():
        mock = MockDataMiner(clock)
        async with mock.serving() as url, mining(pipeline, clock, url, close_after_hours=1) as feed:
            await poll(feed)
            mock.add(UNVERIFIED, "2025-06-10T20:00-04:00", 1, 50)
            mock.script = [reply(502)] * 16
            clock.go_to("2025-06-11T01:00-04:00")
            await feed.closer.step()
            await feed.prices.step()
            await feed.closer.step()
            assert await sent(pipeline, "day_close") == []
            assert "a close is waiting: Data Miner's da_hrl_lmps: it failed (HTTP 502)" in caplog.text
            assert metric(feed, "behind_seconds", source=DA) > 12 * 3600
            clock.advance(300)
            await poll(feed)
            await feed.closer.step()
            assert len(await sent(pipeline, "lmp")) == len(await sent(pipeline, "day_close")) == 1

    asyncio.run(scenario())


def test_archived_days_are_named_and_not_asked_for(pipeline, clock, caplog):
    async def scenario():
        mock = MockDataMiner(clock)
        async with mock.serving() as url, mining(pipeline, clock, url, since=date(2024, 12, 1).toordinal()) as feed:
            await poll(feed)
        return [query["datetime_beginning_ept"] for _, feed, query in mock.requests if feed == VERIFIED]

    assert asyncio.run(scenario())[:2] == ["12/8/2024 00:00to1/7/2025 23:59", "1/8/2025 00:00to2/7/2025 23:59"]
    assert f"archived {VERIFIED} before 2024-12-08, so 2024-12-01 to then is NOT fetched" in caplog.text
    assert caplog.text.count("no day-ahead price for node 51288") == 1
