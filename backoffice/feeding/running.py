"""A feed's parts, put together and run until it is stopped."""

import asyncio
import logging
import signal
import sqlite3
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from backoffice.feeding.api import Access, Api
from backoffice.feeding.clock import HOUR, Clock, day_at
from backoffice.feeding.closing import Closer, Source
from backoffice.feeding.folder import Folder
from backoffice.feeding.memory import Memory
from backoffice.feeding.prices import Prices
from backoffice.feeding.sender import Sender
from backoffice.importing.columns.options import Options
from models.calendar import day_text
from models.errors import TrueupError
from stream.admin.durability import Durability
from stream.broker.connection import Connection
from stream.monitoring.web import serve, status_pages
from stream.wire.topics import Topics

log = logging.getLogger("trueup")

_CHECK_SECONDS = 30


@dataclass(frozen=True)
class Settings:
    connection: Connection
    topics: Topics
    data_dir: Path
    durability: Durability = field(default_factory=Durability)
    options: Options = field(default_factory=Options)
    watch: Path | None = None
    still_seconds: float = 5
    correct: bool = False
    data_miner: Access | None = None
    since: int | None = None
    look_back_days: int = 60
    close_after_hours: float | None = None
    web_host: str = "127.0.0.1"
    web_port: int | None = None


class Parts(NamedTuple):
    sender: Sender
    folder: Folder | None
    prices: Prices | None
    closer: Closer


@asynccontextmanager
async def assembled(settings: Settings, clock: Clock) -> AsyncIterator[Parts]:
    async with AsyncExitStack() as stack:
        today = day_at(clock.now())
        if settings.since and settings.since > today:
            raise TrueupError(f"--since {day_text(settings.since)}: is in the future")
        memory = stack.enter_context(closing(Memory(settings.data_dir)))
        sender = Sender(settings.connection, settings.topics, settings.durability, memory, clock)
        stack.push_async_callback(sender.disconnect)
        first_day = settings.since or memory.mark("first day") or today
        folder = prices = None
        try:
            await sender.remember("first day", first_day)
            if settings.watch:
                folder = Folder(settings.watch, settings.options, settings.correct, settings.still_seconds, sender)
            if settings.data_miner:
                api = Api(settings.data_miner, clock, sender.metrics)
                stack.push_async_callback(api.close)
                prices = Prices(api, settings.options.pnodes, first_day, settings.look_back_days, sender)
            sources: list[Source] = [each for each in (folder, prices) if each]
            after = None if settings.close_after_hours is None else settings.close_after_hours * HOUR
            yield Parts(sender, folder, prices, Closer(sources, first_day, after, sender))
        except sqlite3.Error as error:
            raise memory.failure(error) from None


async def feed(settings: Settings, clock: Clock) -> None:
    """Returns on SIGTERM or Ctrl-C. Raises TrueupError when waiting cannot help."""
    work = asyncio.create_task(_run(settings, clock))
    for number in (signal.SIGTERM, signal.SIGINT):
        with suppress(NotImplementedError):  # Windows
            asyncio.get_running_loop().add_signal_handler(number, lambda: work.cancelling() or work.cancel())
    with suppress(asyncio.CancelledError):
        await work
    log.info("stopped")


async def _run(settings: Settings, clock: Clock) -> None:
    async with assembled(settings, clock) as (sender, *parts), AsyncExitStack() as stack:
        if settings.web_port is not None:
            pages = status_pages(sender.metrics, lambda: sender.trouble)
            port = await stack.enter_async_context(serve(pages, settings.web_host, settings.web_port))
            log.info("serving /health, /ready and /metrics on %s:%s", settings.web_host, port)
        await sender.check()
        try:
            async with asyncio.TaskGroup() as group:
                for part in parts:
                    if part:
                        group.create_task(part.run())
                while True:
                    await clock.sleep(_CHECK_SECONDS)
                    await sender.check()
        except ExceptionGroup as failures:
            raise failures.exceptions[0] from None
