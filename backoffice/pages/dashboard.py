"""The dashboard's web server. It only reads."""

import asyncio
import ipaddress
import signal
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import asynccontextmanager
from datetime import date
from functools import lru_cache

import orjson
from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from backoffice.pages.follower import Follower
from backoffice.pages.page import chart_library, dashboard_page
from backoffice.pages.views import day_view, fleet_view
from stream.broker.connection import Connection
from stream.monitoring.web import serve
from stream.wire.topics import Topics

_HEADERS = {
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


class Dashboard:
    def __init__(self, url: str, following: asyncio.Task[None]) -> None:
        self.url, self._following = url, following

    async def until_stopped(self, ready: Callable[[], None]) -> None:
        """Return at Ctrl-C or SIGTERM, or raise what ended the following. `ready` is called once they are heeded."""
        loop, stopped = asyncio.get_running_loop(), asyncio.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            loop.add_signal_handler(number, stopped.set)
        self._following.add_done_callback(lambda _: stopped.set())
        ready()
        await stopped.wait()
        if self._following.done():
            self._following.result()


@asynccontextmanager
async def dashboard(
    connection: Connection,
    topics: Topics,
    tell: Callable[[str], None],
    port: int,
    host: str = "127.0.0.1",
    other_names: Iterable[str] = (),
) -> AsyncIterator[Dashboard]:
    follower = Follower(connection, topics, tell)
    async with serve(_application(follower, [host, *other_names]), host, port) as bound:
        following: asyncio.Task[None] = asyncio.create_task(follower.run())
        try:
            name = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
            yield Dashboard(f"http://{f'[{name}]' if ':' in name else name}:{bound}/", following)
        finally:
            # aiokafka can swallow a cancellation.
            while following.cancel():
                await asyncio.wait([following], timeout=5)


def _application(follower: Follower, names: Iterable[str]) -> web.Application:
    html, library = dashboard_page(), chart_library().encode()

    @lru_cache(maxsize=1)
    def fleet_at(_version: str) -> bytes:
        return orjson.dumps(fleet_view(follower.shown.store) | {"alerts": follower.shown.alerts.view()})

    async def page(_: web.Request) -> web.Response:
        return web.Response(text=html, content_type="text/html")

    async def charts(_: web.Request) -> web.Response:
        return web.Response(body=library, content_type="text/javascript", charset="utf-8")

    async def state(_: web.Request) -> web.Response:
        copy = follower.shown
        found = {"state": follower.state, "message": follower.message, "warning": copy.warning, "version": copy.version}
        return _json(orjson.dumps(found))

    async def fleet(_: web.Request) -> web.Response:
        return _json(fleet_at(follower.shown.version))

    async def day(request: web.Request) -> web.Response:
        store = follower.shown.store
        try:
            statement = store.statement(request.query["resource"], date.fromisoformat(request.query["day"]))
        except (KeyError, ValueError):
            statement = None
        return _json(orjson.dumps(statement and day_view(store, statement)))

    app = web.Application(middlewares=[_only_for(names)])
    routes = {"/": page, "/plotly.js": charts, "/api/state": state, "/api/fleet": fleet, "/api/day": day}
    app.add_routes(web.get(path, handler) for path, handler in routes.items())
    return app


def _json(body: bytes) -> web.Response:
    return web.Response(body=body, content_type="application/json")


def _only_for(names: Iterable[str]) -> Middleware:
    """Another site could point its own name at this machine and read the page. It cannot do so with an address."""
    known = {"localhost", *(name.lower() for name in names)}

    @web.middleware
    async def check_host(request: web.Request, handler: Handler) -> web.StreamResponse:
        header = request.headers.get("Host", "").lower()
        name = header[1:].partition("]")[0] if header.startswith("[") else header.partition(":")[0]
        if name not in known and not _is_address(name):
            raise web.HTTPForbidden(text="The dashboard does not answer to this name. See --allow-host.")
        response = await handler(request)
        response.headers.update(_HEADERS)
        return response

    return check_host


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
