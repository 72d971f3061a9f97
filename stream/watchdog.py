"""Looking for the trouble in a running worker that raises no error of its own, or not yet."""

import asyncio
import time

from stream.app import SettlementApp
from stream.broker.connection import Connection
from stream.broker.sign_in import check_not_refused
from stream.state.context import Context

# A write that takes longer counts as stalled. Its cause is known only when it fails.
_SLOW_WRITE_SECONDS = 10
_REBALANCE_SECONDS = 30
_JOINING, _WRITING = "joining the group", "writing"


async def look_for_stalls(context: Context, app: SettlementApp, session_timeout: float) -> None:
    stalls, in_group_at = context.metrics.stalls, time.monotonic()
    while True:
        await asyncio.sleep(0.5)
        app.check_group()
        now = time.monotonic()
        if context.assigned.is_set():
            in_group_at = now
            stalls.end(_JOINING)
        elif now - in_group_at > _REBALANCE_SECONDS + session_timeout:
            stalls.note(_JOINING, f"group {context.topics.group} has not shared out its partitions", now - in_group_at)
        began, to = min(context.kafka.writing, default=(now, None))
        if now - began > _SLOW_WRITE_SECONDS:
            stalls.note(_WRITING, f"the broker has not taken a write to {to}", now - began)
        else:
            stalls.drop(_WRITING)


async def check_sign_in(context: Context, connection: Connection) -> None:
    while True:
        await asyncio.sleep(2)
        if context.metrics.stalls.reason():
            await check_not_refused(connection)
