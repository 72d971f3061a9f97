"""Taking over a prefix of format 1, whose refusals hold nothing and whose statements have no findings."""

import logging
import time

from pydantic import ValidationError

from models.outputs import Rejected
from settlement.rulebook import Rulebook
from stream.broker.client import Kafka, Partition
from stream.state.outbox import Outbox
from stream.state.prefix.rules_in_force import agree_on_rules, read_in_force, restate_in_this_format
from stream.state.routing import Routes
from stream.wire.refusals import is_conflict, reason_today
from stream.wire.topics import Topics

log = logging.getLogger("trueup")


async def upgrade(kafka: Kafka, topics: Topics, rulebook: Rulebook, partitions: int, restate: bool) -> None:
    """The rulebook entry comes last, so a worker that starts before it is written sends the same holds again."""
    in_force = await read_in_force(kafka, topics)
    if in_force is None or in_force.format != 1:
        return
    if not restate:
        # A worker that is to be turned away must change nothing.
        await agree_on_rules(kafka, topics, rulebook, partitions, restate=False)
    log.info("upgrading %s* from format 1: its refusals will hold their days, and every day is checked", topics.prefix)
    await _send_holds(kafka, topics, Routes(topics, in_force.partitions))
    if not restate:
        await restate_in_this_format(kafka, topics, in_force)


async def _send_holds(kafka: Kafka, topics: Topics, routes: Routes) -> None:
    source, outbox = Partition(topics.rejected, 0), Outbox()
    if start := await kafka.start(source):
        log.warning("%s: offsets 0 to %d were deleted, so those refusals hold no day", source, start - 1)
    async for records in kafka.read(source, start, await kafka.end(source)):
        for record in records:
            try:
                rejected = Rejected.model_validate_json(record.value or b"")
            except ValidationError:
                log.error("%s, offset %d: was not written by a trueup worker, and is ignored", source, record.offset)
                continue
            if not is_conflict(rejected):
                routes.add_holds(outbox, rejected.original_bytes(), reason_today(rejected), time.time())
        await outbox.send_facts(kafka)
