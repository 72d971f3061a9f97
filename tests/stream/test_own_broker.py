"""Tests that need a Kafka node of their own: outages and compaction."""

import re

import pytest

from stream.admin.creation import create_topics
from stream.wire.topics import Layout
from tests.support.brokers import KafkaNode, need_kafka_script
from tests.support.logs import close, meter, worked_example
from tests.support.pipeline import Pipeline, get, until


@pytest.fixture(autouse=True)
def _kafka_script():
    need_kafka_script()


@pytest.mark.slow
def test_a_worker_waits_for_the_broker_and_restores_from_a_compacted_changelog(tmp_path, trueup):
    node = KafkaNode(tmp_path / "kafka", "log.cleaner.backoff.ms=100")
    with Pipeline(node.address, "outage.", tmp_path) as pipeline:
        down = trueup("export", *pipeline.options, "--out", tmp_path / "out")
        assert (down.returncode, f"cannot reach the broker at {node.address}" in down.stderr) == (2, True)
        worker = pipeline.worker("--web-port", 0)
        worker.wait_for_log(f"cannot reach the broker at {node.address}: the connection was refused; trying again")
        ready = "http://" + re.search(r"metrics on ([\d.:]+)", worker.log)[1] + "/ready"
        assert get(ready)[0] == 503

        pipeline.enter_context(node)
        pipeline.publish(worked_example(), close())
        pipeline.assert_equals_replay()
        node.kill()
        until(lambda: "cannot reach the broker" in worker.log.rpartition("settling")[2], "the outage to be logged")
        node.start()
        pipeline.publish(meter({"10:00": 70}, "10:05", revision=1))
        pipeline.assert_equals_replay()
        assert worker.stop() == 0

        with Pipeline(node.address, "compacted.", tmp_path) as compacted:
            changelog = compacted.topics.changelog("tracking")
            eager = {"cleanup.policy": "compact", "segment.ms": "50", "min.cleanable.dirty.ratio": "0"}
            compacted.run(lambda kafka: create_topics(kafka, [Layout(changelog, 1, eager)], print))
            worker = compacted.worker(partitions=1)
            for events in ([worked_example(), close()], meter({"10:00": 70}, "10:05", revision=1)):
                compacted.publish(events)
                compacted.results()
            until(lambda: len(found := compacted.records(changelog)) < found[-1].offset - 3, "compaction")
            worker.kill()
            compacted.worker(partitions=1)
            compacted.publish(meter({"10:05": 80}, "10:10", revision=1))
            compacted.assert_equals_replay()
