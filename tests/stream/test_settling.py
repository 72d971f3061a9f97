"""The stream gives what replay gives, and gives it as the facts arrive."""

import asyncio
import random
from base64 import b64decode

import orjson
import pytest
from aiokafka import AIOKafkaProducer
from aiokafka.admin import NewTopic
from aiokafka.producer.message_accumulator import BatchBuilder
from aiokafka.record.default_records import _DefaultRecordBatchBuilderPy

from backoffice.simulation import simulate
from models.events import EVENT_TYPES
from stream.admin.creation import create_topics
from stream.broker.client import Outgoing, Partition
from stream.wire.topics import Layout, partitions_of
from tests.support.logs import (
    Settled,
    as_lines,
    at,
    close,
    day,
    flat,
    log,
    meter,
    offer,
    prices,
    running,
    settle,
    telemetry,
    unit,
    without,
    worked_example,
    write_log,
)
from tests.support.pipeline import Pipeline, assert_same, billed, distinct_postings


def test_a_shuffled_log_with_repeats_equals_replay_under_two_rulebooks(pipeline, trueup, tmp_path):
    events = list(simulate(14, 2, seed=3))
    assert {event["type"] for event in events} == set(EVENT_TYPES) - {"waiver", "period_close"}
    chance = random.Random(1)
    shuffled = events + chance.sample(events, len(events) // 5)
    chance.shuffle(shuffled)
    pipeline.worker(partitions=3)
    published = trueup("publish", write_log(tmp_path / "log.jsonl", shuffled), *pipeline.options)
    assert published.returncode == 0, published.stderr

    exported = trueup("export", *pipeline.options, "--out", tmp_path / "out", "--wait", 180)
    assert exported.returncode == 0, exported.stderr
    streamed = Settled.read(tmp_path / "out")
    assert set(streamed.statuses()) == {"final"}
    assert_same(streamed, settle(events))

    with Pipeline(pipeline.connection.broker, f"{pipeline.topics.prefix}today.", tmp_path) as beside:
        beside.worker("--rules", "status-quo", "--input-prefix", pipeline.topics.prefix)
        beside.events = events
        assert billed(beside.assert_equals_replay("status-quo")) != billed(streamed)


def test_keys_partitions_and_topics_chosen_by_a_producer_change_nothing(pipeline):
    topics, chance = pipeline.topics, random.Random(2)
    counts = {name: chance.randint(1, 5) for name in topics.inputs}
    pipeline.events = as_lines([worked_example(), worked_example("CT|2", pnode=2156113753), close()])

    async def scatter(kafka):
        await create_topics(kafka, [Layout(name, count, {}) for name, count in counts.items()], print)
        for line in pipeline.events:
            topic = chance.choice(topics.inputs)
            await kafka.append(Partition(topic, chance.randrange(counts[topic])), [Outgoing(chance.randbytes(2), line)])

    pipeline.run(scatter)
    pipeline.worker(), pipeline.worker()
    assert pipeline.assert_equals_replay().lines(resource="CT|2")["balancing_operating_reserve"] == "113.33"


def test_credits_accrue_and_only_what_changed_is_written(pipeline):
    reads = running("09:50", "10:20")
    pipeline.worker()
    pipeline.publish(without(worked_example(), "meter"), reads[:119])
    early = pipeline.assert_equals_replay()
    assert (early.statuses(), len(early.intervals), early.postings) == (["open"], 119, [])
    assert early.statement()["lines"]["balancing_operating_reserve"] == "150.00"

    pipeline.publish(reads[119])
    assert pipeline.assert_equals_replay().interval("09:55")["step1_cost"] == "170.00"
    written = len(pipeline.records(pipeline.topics.interval_credits))
    pipeline.publish(reads[120], reads[0])
    pipeline.assert_equals_replay()
    assert len(pipeline.records(pipeline.topics.interval_credits)) == written + 1

    pipeline.publish(reads[121:])
    pipeline.results()
    pipeline.publish(close())
    assert [each["kind"] for each in pipeline.assert_equals_replay().postings] == ["original", "original"]

    pipeline.publish([{**event, "revision": 1, "void": True} for event in worked_example()])
    voided = pipeline.assert_equals_replay()
    assert (voided.daily, voided.intervals, billed(voided), len(voided.postings)) == ([], [], {}, 4)


def test_telemetry_gives_a_live_estimate_and_then_shapes_the_meter(pipeline):
    pipeline.worker()
    pipeline.publish(without(worked_example(), "meter"), telemetry({"00:00": 0, "09:50": 60, "10:20": 0}, "11:00"))
    live = pipeline.assert_equals_replay()
    assert (live.statuses(), live.postings, live.interval("09:55")["estimated"]) == (["open"], [], True)
    assert live.statement()["lines"]["balancing_operating_reserve"] == "113.33"

    pipeline.publish(meter({"00:00": 0, "09:00": 10, "10:00": 20, "11:00": 0}, minutes=60), close())
    final = pipeline.assert_equals_replay()
    assert (final.lines()["balancing_operating_reserve"], final.interval("09:55")["estimated"]) == ("113.33", False)


def test_a_late_correction_restates_its_day_and_the_one_that_depends_on_it(pipeline):
    def night_run(start, end):
        span = {"start": start, "end": end}
        return flat(offer(startup=600, **span), prices({start: 20}, end=end), meter({start: 0}, end, minutes=60))

    months_later = 100 * 24
    pipeline.worker()
    pipeline.publish(
        unit(min_run_minutes=120),
        night_run("00:00", "48:00"),
        log("pjm_future", "23:00"),
        log("pjm_release", "25:00"),
        meter({"23:00": 60}, "25:00"),
        night_run(f"{months_later}:00", f"{months_later + 24}:00"),
        # A mistyped year.
        {"type": "meter", "resource": "CT", "start": "2095-06-10T04:00:00Z", "mw": 0},
    )
    pipeline.results()
    pipeline.publish(close(0), close(1), close(100))
    before = pipeline.assert_equals_replay()

    pipeline.publish(offer(startup=1000, end="48:00", revision=1))
    after = pipeline.assert_equals_replay()
    added = [
        (each["day"], each["line"], each["amount"], each["kind"]) for each in after.postings[len(before.postings) :]
    ]
    assert added == [(day(number), "balancing_operating_reserve", "200.00", "adjustment") for number in (0, 1)]


def test_a_resource_that_comes_after_its_prices_or_moves_node_is_priced_rightly(pipeline):
    pipeline.worker(partitions=4)
    pipeline.publish(prices(20, end="48:00", pnode="A"), prices(50, end="48:00", pnode="B"), prices(70, pnode="C"))
    pipeline.results()
    pipeline.publish(unit(pnode="A"), meter(1, "48:00", minutes=60), close(0), close(1))
    assert [each["total"] for each in pipeline.assert_equals_replay().daily] == ["480.00", "480.00"]
    pipeline.publish(unit(pnode="B", from_day=day(1)))
    assert [each["total"] for each in pipeline.assert_equals_replay().daily] == ["480.00", "1200.00"]
    pipeline.publish(unit(pnode="C", revision=1), prices(0, pnode="A", revision=1))
    assert [each["total"] for each in pipeline.assert_equals_replay().daily] == ["1680.00", "1200.00"]


def test_a_refused_record_is_kept_whole_and_can_be_mended(pipeline):
    topic = pipeline.topics.input("meter")
    read = {"type": "meter", "resource": "CT", "start": at("10:00"), "mw": 60}
    pipeline.publish(without(worked_example(), "meter", "10:00"), worked_example("OTHER"), close())
    headers = [("from", b"scada"), ("raw", b"\xff\x00")]
    bad_line = orjson.dumps({**read, "mw": "sixty"})
    offset = pipeline.append(topic, as_lines([close()])[0] + b"\n" + bad_line, headers=headers)
    pipeline.events.append(bad_line)
    for value in (b"\xff\xfe junk", None, b"x" * 800_000):
        pipeline.append(topic, value)
    pipeline.worker()

    streamed = pipeline.assert_equals_replay()
    assert streamed.statuses() == ["incomplete", "final"]
    refused, junk, empty, huge = streamed.rejected
    assert refused["reason"].startswith("mw: ")
    assert [refused[key] for key in ("topic", "partition", "offset", "line")] == [topic, 0, offset, 2]
    assert refused["original"].encode() == bad_line
    assert (refused["headers"][0]["value"], b64decode(refused["headers"][1]["value_base64"])) == ("scada", b"\xff\x00")
    assert b64decode(junk["original_base64"]) == b"\xff\xfe junk"
    assert "empty" in empty["reason"]
    assert ("64 KiB" in huge["reason"], len(huge["original"])) == (True, 800_000)

    pipeline.publish(refused["original"].replace('"sixty"', "60").encode())
    assert pipeline.assert_equals_replay().statuses() == ["final", "final"]


def test_no_record_that_the_broker_accepts_stops_a_worker(kafka_pipeline):
    pipeline, topic = kafka_pipeline, kafka_pipeline.topics.input("day_close")

    class NotUtf8(str):
        def encode(self, *_):
            return b"tr\xe9ce"

    async def send_odd_header(kafka):
        batch = BatchBuilder(1000, 0)
        batch._builder = _DefaultRecordBatchBuilderPy(2, 0, 0, -1, -1, 0, 1000)
        batch.append(timestamp=None, key=None, value=as_lines([close()])[0], headers=[(NotUtf8(), b"1")])
        await (await kafka.producer.send_batch(batch, topic, partition=0))

    # Made by hand, with Kafka's own limit on a record's size.
    pipeline.run(lambda kafka: kafka.admin.create_topics([NewTopic(pipeline.topics.rejected, 1, 1)]))
    worker = pipeline.worker()
    pipeline.publish(worked_example())
    pipeline.results()
    pipeline.run(send_odd_header)
    pipeline.events.append(close())
    pipeline.append(topic, b"\0" * 200_000)
    pipeline.append(topic, b"oops\n" * 1500, headers=[("huge", b"\0" * 1_500_000)])
    streamed = pipeline.assert_equals_replay()
    assert (streamed.statuses(), len(streamed.rejected)) == (["final"], 1501)
    assert streamed.rejected[0]["original_length"] == 200_000
    assert "starting again" not in worker.log


def test_credits_come_out_of_a_feed_that_never_pauses(pipeline):
    pipeline.worker().wait_for_log("ready, with")

    async def feed_until_settled(kafka):
        counts = await kafka.partition_counts()
        # At this pace the feed ends well before a worker that is behind would settle.
        for revision in range(750):
            (read,) = meter({"10:00": revision}, "10:05", revision=revision)
            await kafka.append(Partition(pipeline.topics.input("meter"), 0), [Outgoing(None, orjson.dumps(read))])
            if any((await kafka.reached(partitions_of(counts, [pipeline.topics.daily_credits]))).values()):
                return True
            await asyncio.sleep(0.02)
        return False

    assert pipeline.run(feed_until_settled)


@pytest.mark.parametrize(
    ("event", "field"), [(meter({"10:00": 61}, "10:05")[0], "mw"), (prices({"10:00": 61}, end="11:00")[0], "price")]
)
def test_a_conflict_is_refused_once_and_holds_the_day_until_it_is_settled(pipeline, event, field):
    pipeline.worker()
    pipeline.publish(worked_example(), close())
    posted = distinct_postings(pipeline.results())
    pipeline.publish(event, event)
    streamed = pipeline.assert_equals_replay()
    (rejected,) = streamed.rejected
    assert (rejected["reason"][:9], orjson.loads(rejected["original"])) == ("revision:", event)
    assert f"They differ in {field}: 61 here, " in rejected["reason"]
    assert (streamed.statuses(), distinct_postings(streamed)) == (["incomplete"], posted)
    pipeline.publish({**event, field: 62, "revision": 1})
    assert pipeline.assert_equals_replay().statuses() == ["final"]


def test_compressed_input_is_read_and_an_aborted_transaction_is_not(kafka_pipeline):
    pipeline = kafka_pipeline
    wrong, right = (meter({"10:00": mw}, "10:05", revision=revision) for mw, revision in ((99, 2), (61, 1)))
    pipeline.worker()
    pipeline.publish(worked_example(), close())
    pipeline.results()

    async def produce(_):
        options = {"transactional_id": pipeline.topics.prefix, "compression_type": "zstd"}
        async with AIOKafkaProducer(bootstrap_servers=pipeline.connection.broker, **options) as producer:
            for events, end in ((wrong, producer.abort_transaction), (right, producer.commit_transaction)):
                await producer.begin_transaction()
                await producer.send_and_wait(pipeline.topics.input("meter"), as_lines(events)[0], partition=0)
                await end()

    pipeline.run(produce)
    pipeline.events += right
    assert pipeline.assert_equals_replay().interval("10:00")["meter_mw"] == "61"


def test_export_gives_up_when_no_worker_comes(pipeline, trueup, tmp_path):
    pipeline.publish(close())
    done = trueup("export", *pipeline.options, "--out", tmp_path / "out", "--wait", 0.2)
    assert (done.returncode, "no worker has run" in done.stderr) == (2, True)
    assert not (tmp_path / "out").exists()
