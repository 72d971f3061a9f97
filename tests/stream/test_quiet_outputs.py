"""Kafka expires a group's offsets on the output topics, to which it does not subscribe."""

import pytest
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.types import Array, Int16, Int32, Schema, String

from stream.broker.client import Partition
from tests.support.logs import close, worked_example

TEXT = String("utf-8")


class Deleted(Response):
    API_KEY, API_VERSION = 47, 0
    SCHEMA = Schema(
        ("error_code", Int16),
        ("throttle_time_ms", Int32),
        ("topics", Array(("topic", TEXT), ("partitions", Array(("partition", Int32), ("error_code", Int16))))),
    )


class Deletion(RequestStruct):
    API_KEY, API_VERSION, RESPONSE_TYPE = 47, 0, Deleted
    SCHEMA = Schema(("group", TEXT), ("topics", Array(("topic", TEXT), ("partitions", Array(Int32)))))


class OffsetDelete(Request[Deletion]):
    """aiokafka lacks it. It does at once what expiry does after a minute at the soonest."""

    API_KEY = 47

    def __init__(self, *fields):
        self._fields = fields

    def build(self, request_struct_class):
        return request_struct_class(*self._fields)


@pytest.mark.slow
def test_export_waits_well_after_the_offsets_of_quiet_outputs_have_expired(kafka_pipeline):
    pipeline, topics = kafka_pipeline, kafka_pipeline.topics
    pipeline.worker(partitions=1)
    pipeline.publish(worked_example(), close())
    before = pipeline.results()

    def committed():
        return pipeline.run(lambda kafka: kafka.committed(topics.group, [Partition(n, 0) for n in topics.results]))

    async def expire(kafka):
        request = OffsetDelete(topics.group, [(name, [0]) for name in topics.results])
        return await kafka.admin._send_request(request, await kafka.admin.find_coordinator(topics.group))

    offsets = committed()
    reply = pipeline.run(expire)
    assert (reply.error_code, [codes for _, codes in reply.topics]) == (0, [[(0, 0)]] * 3)
    assert pipeline.results() == before
    assert committed() == offsets
    assert all(offsets.values())
