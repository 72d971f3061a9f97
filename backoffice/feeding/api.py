"""Asking Data Miner for rows, within its limits. Only this module has the key."""

import logging
from collections.abc import AsyncIterator
from contextlib import suppress
from dataclasses import dataclass, field
from ipaddress import ip_address
from typing import Any
from urllib.parse import urlsplit

import aiohttp
import orjson

from backoffice.feeding.clock import MINUTE, Clock
from backoffice.feeding.metrics import FeedMetrics
from models.errors import TrueupError

log = logging.getLogger("trueup")

KEY_VARIABLE = "TRUEUP_DATA_MINER_KEY"
PAGE_ROWS = 50_000

_TRIES = 4
_FIRST_PAUSE, _LONGEST_PAUSE = 15, 15 * MINUTE
# Their minute and ours do not begin together.
_MARGIN = 1.05
_TEXT_SHOWN = 300


class Failed(Exception):
    """It may work later."""

    def __init__(self, text: str, outcome: str = "failed", pause: float = 0) -> None:
        super().__init__(text)
        self.outcome, self.pause = outcome, pause


@dataclass(frozen=True)
class Access:
    url: str
    key: str = field(repr=False)
    per_minute: float = 6
    timeout: float = 120

    def __post_init__(self) -> None:
        if not self.key:
            raise TrueupError(f"--data-miner: needs your key in the environment variable {KEY_VARIABLE}")
        if not (self.key.isascii() and self.key.isprintable()) or " " in self.key:
            raise TrueupError(f"{KEY_VARIABLE}: has a space or another character that no key has")
        with suppress(ValueError):
            parts = urlsplit(self.url)
            is_plain = parts.hostname and parts.port != 0 and not (parts.query or parts.fragment or "@" in parts.netloc)
            if is_plain and (parts.scheme == "https" or (parts.scheme == "http" and self.is_local)):
                return
        raise TrueupError("--data-miner-url: must be https://HOST/PATH with no user or query; http is for this machine")

    @property
    def is_local(self) -> bool:
        host = urlsplit(self.url).hostname or ""
        with suppress(ValueError):
            return ip_address(host).is_loopback
        return host == "localhost"


class Api:
    def __init__(self, access: Access, clock: Clock, metrics: FeedMetrics) -> None:
        self._access, self._clock, self._metrics = access, clock, metrics
        timeout = aiohttp.ClientTimeout(total=access.timeout)
        self._session = aiohttp.ClientSession(timeout=timeout, trust_env=not access.is_local)
        self._not_before = clock.steady()

    async def close(self) -> None:
        await self._session.close()

    async def pages(self, feed: str, filters: dict[str, str]) -> AsyncIterator[list[Any]]:
        """A reply's links are not followed: they could take the key elsewhere."""
        done, total = 0, None
        while total is None or done < total:
            items, rows = await self._page(feed, filters | {"startRow": str(done + 1), "rowCount": str(PAGE_ROWS)})
            if total not in (None, rows):
                raise Failed("its rows changed between two pages")
            if not items and done < rows:
                raise Failed(f"it gave {done:,} of {rows:,} rows")
            if items:
                yield items
            done, total = done + len(items), rows

    async def _page(self, feed: str, query: dict[str, str]) -> tuple[list[Any], int]:
        tries = 0
        while True:
            await self._clock.sleep(max(0, self._not_before - self._clock.steady()))
            pause, tries = _MARGIN * MINUTE / self._access.per_minute, tries + 1
            try:
                page = await self._ask(feed, query)
            except Failed as failure:
                self._metrics.requests.labels(failure.outcome).inc()
                if failure.outcome == "refused":
                    raise
                pause = max(pause, min(_LONGEST_PAUSE, max(failure.pause, _FIRST_PAUSE * 2 ** (tries - 1))))
                if tries == _TRIES:
                    raise
                log.warning("Data Miner's %s: %s; trying again in %.0f seconds", feed, failure, pause)
            else:
                self._metrics.requests.labels("ok").inc()
                return page
            finally:
                self._not_before = self._clock.steady() + pause

    async def _ask(self, feed: str, query: dict[str, str]) -> tuple[list[Any], int]:
        url, headers = f"{self._access.url.rstrip('/')}/{feed}", {"Ocp-Apim-Subscription-Key": self._access.key}
        try:
            async with self._session.get(url, params=query, headers=headers, allow_redirects=False) as reply:
                status, wait = reply.status, reply.headers.get("Retry-After", "")
                body = await reply.read()
        except TimeoutError:
            raise Failed(f"no answer in {self._access.timeout:g} seconds") from None
        except aiohttp.ClientConnectorError as error:
            raise Failed(self._without_key(str(error))) from None
        except (aiohttp.ClientError, OSError) as error:
            raise Failed(f"the connection failed ({type(error).__name__})") from None
        pause = float(wait) if wait.isascii() and wait.isdigit() else 0
        if status in (401, 403):
            raise TrueupError(f"Data Miner refused the key in {KEY_VARIABLE} (HTTP {status}): check it")
        if status == 429:
            raise Failed("too many requests (HTTP 429)", "limited", pause or MINUTE)
        if status >= 500 or status == 408:
            raise Failed(f"it failed (HTTP {status})", pause=pause)
        if 300 <= status < 400:
            raise Failed(f"a redirect (HTTP {status}) is not followed; check --data-miner-url", "refused")
        if status != 200:
            text = self._without_key(body.decode(errors="replace"))[:_TEXT_SHOWN]
            raise Failed(f"it refused the request (HTTP {status}): {text}", "refused")
        with suppress(orjson.JSONDecodeError):
            match orjson.loads(body):
                case {"items": list(items), "totalRows": int(total)}:
                    return items, total
                case {"totalRows": 0}:
                    return [], 0
        raise Failed("its reply is not JSON with items and totalRows")

    def _without_key(self, text: str) -> str:
        return text.replace(self._access.key, "***")
