"""Faust's bundles on their way to a shard."""

import asyncio
from types import SimpleNamespace
from unittest.mock import AsyncMock, Mock

import pytest
from aiokafka import ConsumerRecord, TopicPartition

from stream.app import SettlementApp
from stream.broker.client import Partition, Record
from stream.monitoring.stalls import Stalls
from stream.state.context import Context
from stream.state.shard import Shard
from stream.state.table_shard import TableShard
from stream.wire.topics import Topics

SOURCE = Partition("events", 0)
PLACE = TopicPartition(*SOURCE)


class Idle(Shard):
    async def open(self):
        await asyncio.Future()

    async def take(self, records, next_offset): ...


def new_context():
    return Context(Mock(), Mock(), 1, Mock(), 0, Mock())


def fetch_of_first_records(position, reached, end):
    """Returns what Faust is given of offsets 0 to 2, and where it seeks to."""

    async def fetch(_consumer):
        return {PLACE: [ConsumerRecord(*PLACE, offset, 2000, 0, None, None, None, -1, -1, ()) for offset in range(3)]}

    app, consumer = Mock(), Mock(highwater=lambda _: end)
    app.shards, app._context.reached = {SOURCE: SimpleNamespace(position=position)}, {SOURCE: reached}
    thread = app.faust.consumer._thread
    thread._fetch_records = fetch
    SettlementApp._deliver_in_bundles(app)
    bundles = asyncio.run(thread._fetch_records(consumer))
    return [each.value for each in bundles.get(PLACE, ())], [call.args[1] for call in consumer.seek.call_args_list]


def test_a_bundle_keeps_tombstones_and_records_with_no_key():
    assert fetch_of_first_records(2, 50, 50) == ([[Record(offset, None, None, (), 2.0) for offset in range(3)]], [])


@pytest.mark.parametrize(("reached", "end", "sought"), [(50, 60, 50), (0, 60, 3), (50, 20, 20)])
def test_faust_skips_a_backlog_but_never_past_the_end(reached, end, sought):
    """Past the end of a partition that was cut short, it would be sent back to the start, again and again."""
    assert fetch_of_first_records(10, reached, end) == ([], [sought])


def test_the_rest_of_a_bundle_does_not_leave_a_revoked_partition_behind():
    """Tracking puts off settling for as long as any partition is behind."""

    async def revoke():
        shard = Idle(context := new_context(), SOURCE)
        task = asyncio.create_task(shard.run())
        await asyncio.sleep(0)
        await shard.deliver(Record(0, None, bytes(5 << 20), (), 0))
        waiting = asyncio.create_task(shard.deliver(Record(1, None, b"", (), 0)))
        await asyncio.sleep(0)
        # The shard is already due to run, and so ends before the agent wakes.
        context.assigned.set()
        shard.stop()
        task.cancel()
        await asyncio.wait([task, waiting])
        return context.behind

    assert not asyncio.run(revoke())


class Table(TableShard):
    table = "tracking"
    open = _check_nothing_lost = AsyncMock()

    def __init__(self, intake):
        context, self.taken = new_context(), []
        context.topics, context.topic_ids, context.metrics.stalls = Topics(""), AsyncMock(), Stalls()
        context.assigned.set()
        if intake != "idle":
            context.behind.add(Partition(context.topics.inputs[0], 0))
        if intake == "stalled":
            context.metrics.stalls.note("intake", "no broker leads its partition")
        super().__init__(context, SOURCE, Mock())

    async def take(self, records, next_offset):
        self.taken.append([record.offset for record in records])

    async def deliver_and_pause(self, offset):
        await self.deliver(Record(offset, None, b"", (), 0))
        for _ in range(10):
            await asyncio.sleep(0)


@pytest.mark.parametrize(("intake", "batches"), [("behind", [[0, 1]]), ("idle", [[0], [1]]), ("stalled", [[0], [1]])])
def test_a_table_takes_one_batch_of_what_intake_is_still_sending(intake, batches):
    async def deliver_two():
        shard = Table(intake)
        task = asyncio.create_task(shard.run())
        for offset in range(2):
            await shard.deliver_and_pause(offset)
        shard.context.behind.clear()
        while shard.position < 2 and not task.done():
            await asyncio.sleep(0.01)
        shard.stop()
        await task
        return shard.taken

    assert asyncio.run(deliver_two()) == batches


def test_a_table_that_is_stopped_while_records_gather_does_not_go_to_sleep():
    async def stop():
        shard = Table("behind")
        shard._sleep_until_woken = AsyncMock()
        await shard.deliver_and_pause(0)
        task = asyncio.create_task(shard.run())
        await shard.deliver_and_pause(1)
        shard.stop()
        await task
        return shard.taken, shard._sleep_until_woken.called

    assert asyncio.run(stop()) == ([[0, 1]], False)
