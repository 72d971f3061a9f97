"""The settlement agent's work: writing the credits and postings of the days that tracking has recomputed."""

import asyncio
import logging
from dataclasses import dataclass, field

from models.calendar import day_text
from settlement.book.ledger import awaits_events, close_has_come, post
from settlement.book.pages import Pages
from settlement.book.restating import Restated
from stream.broker.client import Outgoing, Partition, all_of
from stream.state.context import Context
from stream.state.tables.windows import update_windows

log = logging.getLogger("trueup")


@dataclass(eq=False)
class Handover:
    """Whole days, so the settlement agent never sees half an update. It answers with the offsets that it wrote."""

    partition: int
    pages: Pages
    days: list[Restated]
    written: asyncio.Future[dict[str, list[range]]] = field(default_factory=asyncio.Future)


async def settle(context: Context, handover: Handover) -> None:
    try:
        written = await _write(context, handover)
    except Exception as error:
        # Faust would swallow it. The tracking shard knows how to recover.
        if not handover.written.done():
            handover.written.set_exception(error)
    else:
        if not handover.written.done():
            handover.written.set_result(written)


async def _write(context: Context, handover: Handover) -> dict[str, list[range]]:
    """Step 6 of a commit (see tracking.py): write the credits and postings, side by side."""
    topics = context.topics
    records: dict[str, list[Outgoing]] = {topic: [] for topic in topics.results}
    series = topics.prefix if context.continues else None
    kept = []
    for restated in handover.days:
        intervals, daily = update_windows(handover.pages, restated)
        records[topics.interval_credits] += intervals
        records[topics.daily_credits] += daily
        if (
            context.continues
            and not restated.statement
            and awaits_events(handover.pages, restated.resource, restated.day)
        ):
            if close_has_come(handover.pages, restated.day):
                kept.append(restated)
            continue
        records[topics.postings] += [
            Outgoing(posting.posting_id.encode(), posting.model_dump_json().encode())
            for posting in post(handover.pages, restated.resource, restated.day, restated.statement, series)
        ]
    if kept:
        message = "%s, %s%s: billed before the move, and closed with no events under this prefix; the postings stand"
        more = f" (and {len(kept) - 1} more days)" if len(kept) > 1 else ""
        log.warning(message, kept[0].resource, day_text(kept[0].day), more)
    if handover.written.cancelled():
        return {}
    offsets = await all_of(
        context.kafka.append(Partition(topic, handover.partition), records[topic]) for topic in records
    )
    context.metrics.postings.inc(len(records[topics.postings]))
    return dict(zip(records, offsets, strict=True))
