"""A clock that never waits, a mock of Data Miner on 127.0.0.1, and a feed whose steps a test takes."""

import asyncio
import json
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta

from aiohttp import web

from backoffice.feeding.clock import Clock
from backoffice.feeding.running import Settings, assembled
from models.calendar import EASTERN
from stream.monitoring.web import serve

KEY = "made-up-key-0123456789"
DA, UNVERIFIED, VERIFIED = "da_hrl_lmps", "rt_unverified_fivemin_lmps", "rt_fivemin_hrl_lmps"


class QuickClock(Clock):
    def __init__(self, start="2025-06-10T12:00-04:00"):
        self.time, self.elapsed = datetime.fromisoformat(start).timestamp(), 0

    def now(self):
        return self.time

    def steady(self):
        return self.elapsed

    def advance(self, seconds):
        self.time, self.elapsed = self.time + seconds, self.elapsed + seconds

    def go_to(self, moment):
        self.advance(datetime.fromisoformat(moment).timestamp() - self.time)

    async def sleep(self, seconds):
        self.advance(seconds)
        await asyncio.sleep(0)


class MockDataMiner:
    """It filters and pages as the real one is said to. `script` has handlers that answer the next requests instead."""

    def __init__(self, clock, page_rows=50_000):
        self.clock, self.page_rows = clock, page_rows
        self.rows = {DA: [], UNVERIFIED: [], VERIFIED: []}
        self.script, self.requests = [], []

    def add(self, feed, start, count, price, node=51288, version=1):
        market, minutes = ("da", 60) if feed == DA else ("rt", 5)
        for number in range(count):
            moment = datetime.fromisoformat(start).astimezone(UTC) + timedelta(minutes=number * minutes)
            row = {
                "datetime_beginning_utc": f"{moment:%Y-%m-%dT%H:%M:%S}",
                "datetime_beginning_ept": f"{moment.astimezone(EASTERN):%Y-%m-%dT%H:%M:%S}",
                "pnode_id": node,
                "pnode_name": f"NODE {node}",
                f"total_lmp_{market}": price,
            }
            self.rows[feed].append(
                row if feed == UNVERIFIED else row | {"row_is_current": True, "version_nbr": version}
            )

    async def _answer(self, request):
        feed, query = request.match_info["feed"], request.query
        self.requests.append((self.clock.steady(), feed, dict(query)))
        if self.script:
            return await self.script.pop(0)(request)
        if request.headers.get("Ocp-Apim-Subscription-Key") != KEY:
            return web.Response(status=401, text=f"bad key {request.headers.get('Ocp-Apim-Subscription-Key')}")
        first, last = (
            datetime.strptime(each, "%m/%d/%Y %H:%M").isoformat()  # noqa: DTZ007
            for each in query["datetime_beginning_ept"].split("to")
        )
        nodes = query["pnode_id"].split(";")
        rows = [
            row
            for row in self.rows[feed]
            if first <= row["datetime_beginning_ept"] <= last and str(row["pnode_id"]) in nodes
        ]
        page = rows[int(query["startRow"]) - 1 :][: min(int(query["rowCount"]), self.page_rows)]
        return web.json_response({"links": [], "items": page, "totalRows": len(rows)})

    @asynccontextmanager
    async def serving(self):
        app = web.Application()
        app.add_routes([web.get("/api/v1/{feed}", self._answer)])
        async with serve(app, "127.0.0.1", 0) as port:
            yield f"http://127.0.0.1:{port}/api/v1"


def reply(status=200, text="", **headers):
    async def answer(_):
        return web.Response(status=status, text=text, headers={k.replace("_", "-"): v for k, v in headers.items()})

    return answer


@asynccontextmanager
async def started(pipeline, clock, **settings):
    whole = Settings(pipeline.connection, pipeline.topics, pipeline.folder / "memory", **settings)
    async with assembled(whole, clock) as feed:
        await feed.sender.check()
        yield feed


async def sent(pipeline, event_type):
    """The events on a type's input topic that are of that type."""
    records = await asyncio.to_thread(pipeline.records, pipeline.topics.input(event_type))
    events = [json.loads(line) for record in records for line in record.value.splitlines()]
    return [event for event in events if event["type"] == event_type]


def metric(feed, name, **labels):
    return feed.sender.metrics.registry.get_sample_value(f"trueup_feed_{name}", labels)


async def look(feed):
    """Find the files, and send those that then stay as they are."""
    await feed.folder.look()
    feed.sender.clock.advance(5)
    await feed.folder.look()


async def poll(feed):
    """Until only the live prices could be due."""
    for _ in range(12):
        if not await feed.prices.step():
            return
