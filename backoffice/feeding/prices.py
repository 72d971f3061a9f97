"""Which prices to ask Data Miner for, and when."""

import logging
import tempfile
from contextlib import AsyncExitStack
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import orjson

from backoffice.feeding.api import PAGE_ROWS, Api, Failed
from backoffice.feeding.clock import DAY, HOUR, MINUTE, day_at, midnight
from backoffice.feeding.sender import Sender
from backoffice.feeding.spool import spooled
from backoffice.importing.columns.options import Options
from backoffice.tabular.json_records import JsonGrid
from models.calendar import EASTERN, day_text
from models.errors import TrueupError

log = logging.getLogger("trueup")

_NODES_AT_ONCE = 50
_DAYS_AT_ONCE = 31
_RETRY_SECONDS = 5 * MINUTE


class Feed(NamedTuple):
    name: str
    rows_a_day: int
    # Older rows are archived, and cannot be asked for by node. This keeps two days clear of that.
    days_kept: int
    days_ahead: int = 0
    verified: bool = True


DAY_AHEAD = Feed("da_hrl_lmps", 25, 729, days_ahead=1)
UNVERIFIED = Feed("rt_unverified_fivemin_lmps", 300, 184, verified=False)
VERIFIED = Feed("rt_fivemin_hrl_lmps", 300, 184)


@dataclass
class Round:
    """Every so often, a feed is read from some days before the last round began up to the present."""

    feed: Feed
    purpose: str
    every: float
    days_back: int
    # When the last whole round began.
    through: float = 0
    # Of a round in progress: when it began, and the next day to ask for.
    began: float = 0
    next_day: int | None = None
    # On the steady clock.
    next_try: float = 0
    failure: str | None = None

    @property
    def mark(self) -> str:
        return f"{self.feed.name} {self.purpose}"


class Prices:
    def __init__(self, api: Api, nodes: frozenset[str], first_day: int, look_back: int, sender: Sender) -> None:
        self._api, self._nodes, self._first_day = api, sorted(nodes), first_day
        self._sender, self._clock = sender, sender.clock
        self._live = Round(UNVERIFIED, "live", MINUTE, 0)
        self._recent = [
            Round(DAY_AHEAD, "recent", 15 * MINUTE, 1),
            Round(UNVERIFIED, "recent", HOUR, 1),
            # They come a working day late, or more.
            Round(VERIFIED, "recent", HOUR, 7),
        ]
        self._rounds = [*self._recent, *(Round(each, "versions", DAY, look_back) for each in (DAY_AHEAD, VERIFIED))]
        self._unpriced = set(nodes)
        self._wanted, self._started = 0.0, self._clock.now()
        for each in self._rounds:
            saved = sender.memory.mark(each.mark)
            if saved and saved["first_day"] <= first_day and nodes <= set(saved["nodes"]):
                each.through, each.began, each.next_day = saved["place"]
            elif each not in self._recent:
                each.through = self._started  # the first recent round reads every day
                sender.memory.set_mark(each.mark, self._place_of(each))
        sender.memory.commit()
        for each in self._recent:
            sender.add_source(each.feed.name, partial(self._sent_through, each))

    def _sent_through(self, each: Round) -> float:
        return each.through or self._started

    def lacks(self, moment: float) -> str | None:
        """What keeps us from saying that all that Data Miner had at that moment has been sent."""
        self._wanted = moment
        for each in self._recent:
            if each.through < moment:
                return each.failure or f"Data Miner's {each.feed.name} has yet to be read"
        return None

    async def run(self) -> None:
        while True:
            if not await self.step():
                await self._clock.sleep(1)

    async def step(self) -> bool:
        """Each round that is due asks for one span, so that a backfill starves nothing. False if none was due."""
        due = [each for each in (self._live, *self._rounds) if self._is_due(each)]
        for each in due:
            try:
                await (self._latest() if each is self._live else self._advance(each))
            except Failed as failure:
                each.failure = f"Data Miner's {each.feed.name}: {failure}"
                pause = min(each.every, _RETRY_SECONDS)
                each.next_try = self._clock.steady() + pause
                log.error("%s; it will be asked again in %.0f seconds", each.failure, pause)
            else:
                each.failure = None
        return bool(due)

    def _is_due(self, each: Round) -> bool:
        if self._clock.steady() < each.next_try:
            return False
        is_awaited = each in self._recent and each.through < self._wanted
        return each.next_day is not None or is_awaited or not 0 <= self._clock.now() - each.through < each.every

    async def _latest(self) -> None:
        now = self._clock.now()
        # From a whole hour, so that the hour that comes twice in autumn is asked for whole.
        start = max(now - now % HOUR - HOUR, midnight(self._first_day))
        await self._read(UNVERIFIED, start, day_at(now))
        self._live.through = now

    async def _advance(self, each: Round) -> None:
        feed, now = each.feed, self._clock.now()
        if each.next_day is None:
            each.began = now
            each.next_day = day_at(min(each.through, now)) - each.days_back
        first, last = max(each.next_day, self._first_day), day_at(each.began) + feed.days_ahead
        if first < (oldest := day_at(now) - feed.days_kept):
            if each in self._recent:
                log.warning(
                    "Data Miner has archived %s before %s, so %s to then is NOT fetched: download it, and publish it",
                    *(feed.name, day_text(oldest), day_text(first)),
                )
            first = oldest
        fitting = PAGE_ROWS // (feed.rows_a_day * min(len(self._nodes), _NODES_AT_ONCE))
        end = min(last, first + min(fitting, _DAYS_AT_ONCE) - 1)
        if first <= end:
            await self._read(feed, midnight(first), end)
        each.through, each.next_day = (each.through, end + 1) if end < last else (each.began, None)
        await self._sender.remember(each.mark, self._place_of(each))
        if feed is DAY_AHEAD and each.next_day is None:
            for node in sorted(self._unpriced):
                log.warning("Data Miner gave no day-ahead price for node %s: check --pnode", node)
            self._unpriced.clear()

    def _place_of(self, each: Round) -> dict[str, object]:
        return {"first_day": self._first_day, "nodes": self._nodes, "place": (each.through, each.began, each.next_day)}

    async def _read(self, feed: Feed, start: float, last_day: int) -> None:
        span = f"{_eastern(start)}to{_eastern(midnight(last_day + 1) - MINUTE)}"
        for at in range(0, len(self._nodes), _NODES_AT_ONCE):
            filters = {"datetime_beginning_ept": span, "pnode_id": ";".join(self._nodes[at : at + _NODES_AT_ONCE])}
            async for items in self._api.pages(feed.name, filters):
                await self._send(feed, items)

    async def _send(self, feed: Feed, items: list[Any]) -> None:
        name = f"Data Miner's {feed.name}"
        options = Options(rt_minutes=5, verified=feed.verified, pnodes=frozenset(self._nodes), event_type="lmp")
        async with AsyncExitStack() as stack:
            path = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "reply.json"
            path.write_bytes(orjson.dumps(items))
            try:
                spool = await stack.enter_async_context(spooled([JsonGrid(path, name, b"[")], options, lambda _: None))
            except TrueupError as error:
                raise Failed(str(error).removeprefix(f"{name}: ")) from None
            self._unpriced -= {str(item.get("pnode_id")) for item in items}
            for problem in spool.problems:
                log.warning("%s", problem)
            # Unverified prices have no version, and a later reply has the later price.
            await self._sender.send(feed.name, name, spool, correct=not feed.verified)


def _eastern(moment: float) -> str:
    local = datetime.fromtimestamp(moment, EASTERN)
    return f"{local.month}/{local.day}/{local:%Y %H:%M}"
