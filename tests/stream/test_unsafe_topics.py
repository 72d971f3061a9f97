"""Topics whose settings would lose records, and topics that were deleted or made anew."""

import asyncio
import re

import pytest
from aiokafka import TopicPartition
from aiokafka.admin import RecordsToDelete

from backoffice.pages.follower import Follower
from settlement.book.storing import read_fact
from stream.broker.client import Partition
from stream.state.outbox import Outbox
from tests.stream.test_stored_formats import restore
from tests.support.command_line import run
from tests.support.logs import as_lines, close, meter, worked_example
from tests.support.moves import Successor
from tests.support.pipeline import PATIENCE, get, until
from tests.support.topics import alter, commit_offset, delete, make, make_anew, mend

MADE_ANEW = "deleted and made anew"


@pytest.fixture
def pipeline(broker, pipeline):
    if not broker.is_apache_kafka:
        pytest.skip("needs Apache Kafka")
    return pipeline


def last_line(worker):
    assert worker.wait() == 2, worker.log
    return worker.log.splitlines()[-1]


def export(pipeline):
    return run("export", *pipeline.options, "--out", pipeline.folder / "out")


def send_each(pipeline, topic, events):
    """A record for each, in one partition."""
    for line in as_lines(events):
        pipeline.append(topic, line)
        pipeline.events.append(line)


def test_unsafe_topics_are_refused_unless_allowed(pipeline):
    topics = pipeline.topics
    unsafe = [topics.input("offer"), topics.by_node, topics.postings, topics.changelog("prices")]
    for name, policy in zip(unsafe, ("compact", "compact", "delete", "compact,delete"), strict=True):
        make(pipeline, name, cleanup_policy=policy)
    refusal = last_line(pipeline.worker())
    assert f"{topics.by_node} has cleanup.policy=compact" in refusal
    assert "--allow-unsafe-topics" in refusal
    assert pipeline.records(topics.rulebook) == []

    worker = pipeline.worker("--allow-unsafe-topics", "--web-port", 0)
    worker.wait_for_log("settling")
    assert worker.log.count("UNSAFE FOR BILLING") == 4
    assert worker.log.count("replication factor is 1 and should be 3") == 1
    url = "http://" + re.search(r"metrics on ([\d.:]+)", worker.log)[1]
    assert 'trueup_topic_problems{kind="unsafe"} 4.0' in get(f"{url}/metrics")[1]
    assert mend(pipeline, refusal) == unsafe
    assert run("topics", "--check", "--replicas", 1, *pipeline.options).returncode == 0


@pytest.mark.slow
def test_a_topic_that_becomes_unsafe_stops_the_worker(pipeline):
    worker = pipeline.worker()
    worker.wait_for_log("ready, with")
    alter(pipeline, pipeline.topics.postings, {"retention.bytes": "1000000"})
    assert f"{pipeline.topics.postings} has retention.bytes=1000000" in last_line(worker)


@pytest.mark.slow
def test_a_prefix_of_format_1_runs_on_unsafe_topics_before_and_after_its_upgrade(pipeline):
    restore(pipeline, 1)
    alter(pipeline, pipeline.topics.postings, {"retention.ms": "604800000"})
    for start in ("10", "15"):
        worker = pipeline.worker(partitions=1)
        worker.wait_for_log("settling")
        pipeline.publish(meter({"24:10": 80}, "24:15", revision=int(start)))
        pipeline.assert_equals_replay()
        assert "UNSAFE FOR BILLING, and going on only because an earlier release" in worker.log
        assert worker.stop() == 0


@pytest.mark.slow
def test_an_input_made_anew_while_no_worker_ran(pipeline):
    topic = pipeline.topics.input("meter")
    worker = pipeline.worker()
    pipeline.publish(worked_example(), close())
    pipeline.append(topic, b"first junk")
    (first,) = pipeline.results().rejected
    assert worker.stop() == 0
    correction = meter({"10:00": 70}, "10:05", revision=1)
    pipeline.publish(correction)
    make_anew(pipeline, topic)
    assert f"{topic}: {MADE_ANEW}" in last_line(pipeline.worker())
    for done in (export(pipeline), run("topics", "--check", "--replicas", 1, *pipeline.options)):
        assert (done.returncode, f"{topic} was {MADE_ANEW}" in done.stderr) == (1, True)

    send_each(pipeline, topic, [correction] * first["offset"])
    pipeline.append(topic, b"second junk")
    send_each(pipeline, topic, [correction])
    # An offset of the old topic, as a broker that keeps them would have.
    commit_offset(pipeline, topic, 1)
    pipeline.worker("--accept-lost-records")
    streamed = pipeline.assert_equals_replay()
    assert [(each["offset"], each["original"]) for each in streamed.rejected] == [
        (first["offset"], "first junk"),
        (first["offset"], "second junk"),
    ]


@pytest.mark.slow
def test_an_input_made_anew_under_a_frozen_worker(pipeline):
    topic = pipeline.topics.input("meter")
    worker = pipeline.worker()
    worker.wait_for_log("ready, with")
    pipeline.publish([each for each in as_lines(worked_example()) if b'"meter"' not in each], close())
    reads = [each for each in as_lines(worked_example()) if b'"meter"' in each]
    pipeline.events += reads
    for number in range(5):
        pipeline.append(topic, b"\n".join(reads[number::5]))
    before = pipeline.assert_equals_replay()

    worker.freeze()
    make_anew(pipeline, topic)
    corrections = meter({"10:00": 70}, "10:40", revision=1)
    assert len(corrections) == 8
    send_each(pipeline, topic, corrections)
    worker.thaw()
    assert f"{topic}: {MADE_ANEW}" in last_line(worker)
    assert pipeline.results(wait=False).daily == before.daily, "it used some of the new records"

    accepting = pipeline.worker("--accept-lost-records", data_dir=worker.data_dir)
    assert pipeline.assert_equals_replay().daily != before.daily
    assert accepting.stop() == 0
    # The next start needs no flag, and goes on from its offset. A topic that stays deleted stops it.
    worker = pipeline.worker("--web-port", 0)
    send_each(pipeline, topic, meter({"10:00": 75}, "10:05", revision=2))
    pipeline.assert_equals_replay()
    url = "http://" + re.search(r"metrics on ([\d.:]+)", worker.log)[1]
    assert 'trueup_events_total{type="meter"} 1.0' in get(f"{url}/metrics")[1]
    delete(pipeline, topic)
    assert f"{topic}: deleted, so" in last_line(worker)


@pytest.mark.slow
def test_internal_topics_and_postings_made_anew(pipeline):
    topics = pipeline.topics
    worker = pipeline.worker(partitions=1)
    pipeline.publish(worked_example(), close())
    pipeline.assert_equals_replay()
    assert worker.stop() == 0
    read = len(pipeline.records(topics.by_resource))
    for name in (topics.by_resource, topics.postings):
        make_anew(pipeline, name, 1)
    # The new topic begins with a correction, and is as long as the old one, so its offsets do not give it away.
    outbox, (line,) = Outbox(), as_lines(meter({"03:00": -1}, "03:05", revision=1))
    outbox.add_copy(Partition(topics.by_resource, 0), read_fact(line, print), 0)
    pipeline.run(outbox.send_facts)
    nothing = b'{"format": 2, "published": 0}'
    for _ in range(read):
        pipeline.append(topics.by_resource, nothing)
    assert f"{topics.by_resource}, {topics.postings}: {MADE_ANEW}" in last_line(pipeline.worker(partitions=1))

    pipeline.worker("--accept-lost-records", partitions=1)
    until(lambda: pipeline.records(topics.postings), "the correction to be posted")
    assert [each["amount"] for each in pipeline.results().postings] == ["-2.00"]
    done = export(pipeline)
    assert (done.returncode, f"{topics.postings} was {MADE_ANEW}, without its records" in done.stderr) == (1, True)


@pytest.mark.slow
def test_a_deleted_rulebook_topic_is_noticed_and_can_be_done_without(pipeline):
    restore(pipeline, 1)
    worker = pipeline.worker(partitions=1)
    worker.wait_for_log("ready, with")
    before = pipeline.assert_equals_replay()
    assert worker.stop() == 0
    delete(pipeline, pipeline.topics.rulebook)
    assert f"{pipeline.topics.rulebook}: {MADE_ANEW}" in last_line(pipeline.worker(partitions=1))
    # The state is of a later generation than any that the new topic has.
    pipeline.worker("--accept-lost-records", partitions=1).wait_for_log("ready, with")
    assert pipeline.assert_equals_replay().postings == before.postings


@pytest.mark.slow
def test_a_move_minds_the_old_prefixs_topics(pipeline):
    topics, new = pipeline.topics, Successor(pipeline, "2", partitions=1)
    worker = pipeline.worker(partitions=1)
    worker.wait_for_log("settling")
    assert worker.stop() == 0
    alter(pipeline, topics.postings, {"retention.ms": "604800000"})
    assert mend(pipeline, last_line(new.worker())) == [topics.postings]
    make_anew(pipeline, topics.input("da_award"))
    assert f"{topics.input('da_award')}: {MADE_ANEW}" in last_line(new.worker())
    new.worker("--accept-lost-records").wait_for_log("settling")


def test_export_and_the_dashboard_say_that_postings_were_deleted(pipeline):
    posted, _ = restore(pipeline, 2)
    assert export(pipeline).returncode == 0
    first = {TopicPartition(pipeline.topics.postings, 0): RecordsToDelete(2)}
    pipeline.run(lambda kafka: kafka.admin.delete_records(first))
    done = export(pipeline)
    assert (done.returncode, f"{pipeline.topics.postings}: 2 records were deleted" in done.stderr) == (1, True)
    assert len((pipeline.folder / "out/postings.jsonl").read_text().splitlines()) == posted - 2

    async def follow(_kafka):
        follower = Follower(pipeline.connection, pipeline.topics, print)
        following = asyncio.create_task(follower.run())
        async with asyncio.timeout(PATIENCE):
            while follower.state != "live":
                await asyncio.sleep(0.05)
        following.cancel()
        await asyncio.wait([following])
        return follower.shown.warning

    assert "2 records were deleted" in pipeline.run(follow)
