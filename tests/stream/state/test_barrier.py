"""A close takes effect only after all that was sent before it."""

import asyncio
import json
import re
import signal
from contextlib import contextmanager

import pytest
from aiokafka import AIOKafkaProducer

from models.errors import TrueupError
from stream.broker.client import Kafka
from stream.clients.progress import wait_for_workers
from stream.wire.topics import partition_of
from tests.support.logs import DAY, as_lines, awards, close, meter, prices, settle, worked_example
from tests.support.pipeline import get, until
from tests.support.topics import commit_offset, delete

AWARDS = awards("10:00", "12:00", 60)
FACTS = [worked_example(), prices({"00:00": 20}, "da")]


@contextmanager
def open_transaction(pipeline, topic, events):
    """Yields a function that commits it, or aborts it."""

    async def begin():
        producer = AIOKafkaProducer(
            bootstrap_servers=pipeline.connection.broker,
            transactional_id=pipeline.topics.prefix,
            transaction_timeout_ms=600_000,
        )
        await producer.start()
        await producer.begin_transaction()
        await producer.send_and_wait(topic, b"\n".join(as_lines(events)), partition=0)
        return producer

    def end(commit):
        runner.run(producer.commit_transaction() if commit else producer.abort_transaction())
        pipeline.events += as_lines(events) if commit else []

    with asyncio.Runner() as runner:
        producer = runner.run(begin())
        try:
            yield end
        finally:
            runner.run(producer.stop())


def amounts(settled):
    return sorted((each["resource"], each["line"], each["amount"], each["kind"]) for each in settled.postings)


def assert_posted_once(pipeline):
    """The postings are those of a log that closes its days at the end: no wrong one, and no adjustment."""
    facts = [line for line in pipeline.events if b"day_close" not in line]
    assert amounts(pipeline.assert_equals_replay()) == amounts(settle([facts, close()])) != []


def metric(worker, name):
    url = "http://" + re.search(r"metrics on ([\d.:]+)", worker.log)[1] + "/metrics"
    found = re.search(f"^{re.escape(name)} (.+)", get(url)[1], re.MULTILINE)
    return float(found[1]) if found else None


@pytest.mark.slow
def test_a_close_waits_for_an_open_transaction_says_so_and_survives_a_crash(kafka_pipeline):
    pipeline, topic = kafka_pipeline, kafka_pipeline.topics.input("da_award")
    place = f'{{partition="0",topic="{topic}"}}'
    worker = pipeline.worker("--web-port", 0)
    pipeline.publish(FACTS, worked_example("ST"))
    pipeline.results()
    with open_transaction(pipeline, topic, AWARDS[:1]) as end:
        # This one is in no transaction, but lies behind it.
        pipeline.append(topic, as_lines(AWARDS[1:])[0])
        pipeline.events += as_lines(AWARDS[1:])
        with pytest.raises(TrueupError, match=f"2 records are waiting, in {topic} partition 0. A producer's trans"):
            pipeline.run(lambda kafka: wait_for_workers(kafka, pipeline.topics, 0.2))
        pipeline.publish(close(), meter({"03:00": -1}, "03:05", revision=1))
        worker.wait_for_log(f"the day_close of {DAY} has not taken effect: 2 records are waiting, in {topic}")
        assert "transaction is open there at offset" in worker.log
        until(lambda: metric(worker, f"trueup_close_waits_for_records{place}") == 2, "the metric")
        assert (metric(worker, "trueup_waiting_closes"), metric(worker, f"trueup_lag_records{place}")) == (1, 2)
        assert metric(worker, "trueup_close_wait_seconds") > 0
        # Estimates go on meanwhile.
        until(lambda: pipeline.results(wait=False).interval("03:00")["meter_mw"] == "-1", "the estimate")

        worker.kill()
        worker = pipeline.worker("--web-port", 0)
        worker.wait_for_log("ready, with")
        until(lambda: metric(worker, f"trueup_close_waits_for_records{place}") == 2, "the close to wait again")
        assert pipeline.records(pipeline.topics.postings) == []
        end(commit=True)
    assert_posted_once(pipeline)
    until(lambda: metric(worker, "trueup_waiting_closes") == 0, "the metric to clear")
    assert metric(worker, f"trueup_close_waits_for_records{place}") is None


def test_a_void_withdraws_a_waiting_close_and_an_abort_lets_the_next_through(kafka_pipeline):
    pipeline = kafka_pipeline
    worker = pipeline.worker("--web-port", 0)
    worker.wait_for_log("ready, with")
    with open_transaction(pipeline, pipeline.topics.input("da_award"), AWARDS) as end:
        pipeline.publish(FACTS, close())
        until(lambda: metric(worker, "trueup_waiting_closes") == 1, "the close to wait")
        pipeline.publish(close(void=True, revision=1))
        until(lambda: metric(worker, "trueup_waiting_closes") == 0, "the close to be withdrawn")
        pipeline.publish(close(revision=2))
        until(lambda: metric(worker, "trueup_waiting_closes") == 1, "the next close to wait")
        assert pipeline.records(pipeline.topics.postings) == []
        end(commit=False)
    assert_posted_once(pipeline)


@pytest.mark.slow
def test_deleting_the_topic_that_a_close_waits_for_does_not_let_it_through(kafka_pipeline):
    pipeline, topic = kafka_pipeline, kafka_pipeline.topics.input("da_award")
    worker = pipeline.worker(partitions=1)
    worker.wait_for_log("ready, with")
    with open_transaction(pipeline, topic, AWARDS) as end:
        pipeline.publish(FACTS, close())
        worker.wait_for_log("has not taken effect")
        delete(pipeline, topic)
        assert (worker.wait(), f"{topic}: deleted" in worker.log) == (2, True)
        assert pipeline.records(pipeline.topics.postings) == []
        end(commit=False)


def test_offsets_that_no_worker_committed_skip_nothing(kafka_pipeline):
    """As after kafka-consumer-groups.sh --reset-offsets --to-latest, or a console consumer in the workers' group."""
    pipeline, topic = kafka_pipeline, kafka_pipeline.topics.input("da_award")
    pipeline.publish(FACTS, close())
    commit_offset(pipeline, topic, pipeline.append(topic, b"\n".join(as_lines(AWARDS))) + 1)
    pipeline.events += as_lines(AWARDS)
    worker = pipeline.worker(partitions=1)
    assert_posted_once(pipeline)
    assert f"{topic} partition 0: ignoring the group's offset" in worker.log


@pytest.mark.slow
def test_a_close_waits_for_prices_that_another_worker_has_yet_to_join(kafka_pipeline):
    pipeline, gate = kafka_pipeline, kafka_pipeline.folder / "gate"
    workers = []
    for share in (2, 1):
        workers.append(pipeline.worker(module="tests.support.faulty_worker", env={"FAULT_PRICE_GATE": str(gate)}))
        workers[-1].wait_for_log(f"ready, with {share} of 2")
    assert partition_of("CT", 2) != partition_of("ST", 2)
    pipeline.publish(FACTS, worked_example("ST"))
    pipeline.results()
    gate.touch()
    pipeline.publish(prices({"10:00": 21}, end="11:00", revision=1), close())
    for worker in workers:
        worker.wait_for_log(f"has not taken effect: 1 record is waiting, in {pipeline.topics.by_node} partition")
    assert pipeline.records(pipeline.topics.postings) == []
    gate.unlink()
    assert_posted_once(pipeline)


@pytest.mark.slow
def test_a_crash_while_a_close_takes_effect_loses_nothing(kafka_pipeline):
    pipeline, plan = kafka_pipeline, kafka_pipeline.folder / "fault.json"
    pipeline.publish(FACTS, close())
    for records_saved in (1, -1):
        plan.write_text(json.dumps(["closing", "changelog", 1, records_saved, "SIGKILL"]))
        worker = pipeline.worker(module="tests.support.faulty_worker", env={"FAULT_FILE": str(plan)}, partitions=1)
        assert worker.wait() == -signal.SIGKILL
    pipeline.worker(partitions=1)
    assert_posted_once(pipeline)


def test_a_type_can_wait_until_all_before_it_is_posted(pipeline):
    """The worker is told that a deviation rate is of such a type. All is there when it starts, the day's close too."""
    pipeline.publish(FACTS, close(), {"type": "deviation_rate", "day": DAY, "rate": 1})
    pipeline.worker(module="tests.support.faulty_worker", env={"FAULT_BUG": "rates_follow_postings"}, partitions=1)
    pipeline.assert_equals_replay()
    saved = [record.key for record in pipeline.records(pipeline.topics.changelog("tracking"))]
    first = [[page in key for key in saved].index(True) for page in (b"day_close", b"ledger", b"deviation_rate")]
    assert first == sorted(first)


def test_publish_sends_a_close_after_the_lines_around_it(pipeline, monkeypatch):
    sent = []

    async def append(kafka, to, records, compress=False):
        offsets = await real(kafka, to, records, compress)
        sent.extend(json.loads(record.value)["type"] for record in records)
        return offsets

    real = Kafka.append
    monkeypatch.setattr(Kafka, "append", append)
    pipeline.publish(close(), AWARDS[0])
    pipeline.publish(close(void=True, revision=1), close(revision=2), AWARDS[1])
    assert sent == ["da_award", "day_close", "day_close", "da_award", "day_close"]
