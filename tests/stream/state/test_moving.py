"""Moving billing to a new prefix, with --continue-from."""

import json

import pytest
from aiokafka import TopicPartition
from aiokafka.admin import RecordsToDelete
from rocksdict import Options, Rdict

from models.errors import TrueupError
from stream.admin.creation import create_worker_topics
from stream.broker.client import Partition
from stream.state.moving import Move
from stream.state.prefix.rules_in_force import agree_on_rules, in_force_if_any, record_successor
from stream.state.tables.changelog import Changelog, Retired
from stream.wire.topics import Topics
from tests.support.logs import Settled, close, meter, rulebook, worked_example, write_log
from tests.support.moves import Successor, assert_one_ledger
from tests.support.pipeline import Pipeline, billed, until
from tests.support.topics import delete

# Between them they have every partition of 2, 3 and 4.
UNITS = ["CT", "CT 1", "CT 2", "CT 3", "CT 4", "CT 5", "CT 6"]


def drew(mw, revision, resource="CT"):
    """Station power at 03:00, which costs $2.00 a megawatt."""
    return meter({"03:00": -mw}, "03:05", revision=revision, resource=resource)


def bill(pipeline, *units, **options):
    worker = pipeline.worker(**options)
    pipeline.publish([worked_example(name) for name in units], close())
    pipeline.assert_equals_replay()
    return worker


def begin(pipeline, topics, old, rules="trld", restate=False, accept_loss=False):
    """A move's checks and first write, in this process. Returns a function that finishes it."""

    async def check(kafka):
        continues = await Move(kafka, topics, old, rulebook(rules), restate, 0, accept_loss).check()
        await create_worker_topics(kafka, topics, 1, print)
        await agree_on_rules(kafka, topics, rulebook(rules), 1, restate, continues)

    pipeline.run(check)
    return lambda: pipeline.run(lambda kafka: Move(kafka, topics, None, rulebook(rules), restate, 0).finish())


@pytest.mark.slow
def test_a_move_posts_only_differences_and_retires_the_old_prefix(pipeline, trueup, tmp_path):
    old, new = pipeline, Successor(pipeline, "2", partitions=3)
    worker = bill(old, *UNITS)
    old.publish(drew(1, 1), drew(1, 1, "CT 1"))
    before = old.assert_equals_replay()
    too_soon = new.worker("--session-timeout", 1, partitions=1)
    assert (too_soon.wait(), "its workers are still running" in too_soon.log) == (2, True)
    assert new.topics.postings not in old.run(lambda kafka: kafka.partition_counts())

    assert worker.stop() == 0
    old.publish(drew(3, 2))
    new.worker()
    assert_one_ledger(new.assert_equals_replay())
    assert new.posted == [("CT", "-4.00", "adjustment")]
    assert "not for billing" not in new.workers[-1].log

    late = old.worker("--restate")
    assert (late.wait(), f"billing has moved to prefix {new.topics.prefix}" in late.log) == (2, True)
    exported = trueup("export", *old.options, "--out", tmp_path / "old", "--wait", 60)
    assert (exported.returncode, "as of the move" in exported.stderr) == (0, True)
    assert Settled.read(tmp_path / "old").postings == before.postings
    astray = trueup("publish", write_log(tmp_path / "log.jsonl", [close()]), *new.options[:4])
    assert f"publish with --prefix {old.topics.prefix}" in astray.stderr


@pytest.mark.long
def test_a_chain_of_moves_survives_restarts_and_the_loss_of_its_state(kafka_pipeline, trueup, tmp_path):
    first = kafka_pipeline
    second = Successor(first, "2", partitions=4)
    third = Successor(second, "3", partitions=2)
    assert bill(first, *UNITS).stop() == 0
    first.publish([drew(1, 1, name) for name in UNITS])
    workers = [second.worker(), second.worker()]
    for worker in workers:
        worker.wait_for_log("ready, with")
    second.assert_equals_replay()
    assert sorted(second.posted) == [(name, "-2.00", "adjustment") for name in UNITS]
    assert [worker.stop() for worker in workers] == [0, 0]

    worker = third.worker("--rules", "status-quo", "--restate")
    worker.wait_for_log("ready, with")
    third.assert_equals_replay("status-quo")
    restated = sorted(third.posted)
    assert [(name, kind) for name, _, kind in restated] == [(name, "adjustment") for name in UNITS]
    assert worker.stop() == 0

    delete(first, third.topics.changelog("tracking"))
    third.worker("--rules", "status-quo", flag=False).wait_for_log("ready, with")
    first.publish(drew(2, 2))
    assert_one_ledger(third.assert_equals_replay("status-quo"))
    assert sorted(third.posted) == sorted([*restated, ("CT", "-2.00", "adjustment")])
    exported = trueup("export", *third.options[:4], "--out", tmp_path / "third")
    assert f"differences from those of {first.topics.prefix}, {second.topics.prefix}:" in exported.stderr

    assert third.workers[-1].stop() == 0
    delete(first, third.topics.rulebook)
    forgetful = third.worker("--rules", "status-quo", "--accept-lost-records", flag=False)
    assert (forgetful.wait(), "the same --continue-from as before" in forgetful.log) == (2, True)
    third.worker("--rules", "status-quo", "--accept-lost-records").wait_for_log("ready, with")
    assert_one_ledger(third.assert_equals_replay("status-quo"))
    assert len(third.posted) == len(restated) + 1


@pytest.mark.slow
def test_with_new_input_topics_a_day_is_reversed_only_by_its_voids(pipeline):
    old, new = pipeline, Successor(pipeline, "2", partitions=3, same_input=False)
    assert bill(old, "CT", "CT 1", "CT 2").stop() == 0
    before = billed(old.results(wait=False))
    worker = new.worker()
    worker.wait_for_log("publish every day that may still change")
    new.publish(worked_example(), close())
    assert (billed(new.results()), new.posted) == (before, [])
    assert "closed with no events under this prefix; the postings stand" in worker.log

    facts = [each for each in worked_example("CT 1") if each["type"] in ("meter", "dispatch_log")]
    new.publish([each | {"void": True, "revision": 1} for each in facts], worked_example("CT 1"))
    assert billed(new.results()) == {key: amount for key, amount in before.items() if key[0] != "CT 1"}
    assert {(name, kind) for name, _, kind in new.posted} == {("CT 1", "adjustment")}


@pytest.mark.slow
def test_a_worker_frozen_while_posting_holds_up_the_move_and_then_only_repeats(kafka_pipeline):
    old, new = kafka_pipeline, Successor(kafka_pipeline, "2", partitions=2)
    plan = old.folder / "fault.json"
    sleeper = bill(old, "CT", module="tests.support.faulty_worker", env={"FAULT_FILE": str(plan)}, partitions=1)
    plan.write_text(json.dumps(["settlement", "postings", 1, 0, "SIGSTOP"]))
    old.publish(drew(1, 1))
    until(lambda: not plan.exists(), "the worker to freeze")
    refused = new.worker("--session-timeout", 60)
    assert (refused.wait(), "killed or frozen while posting" in refused.log) == (2, True)

    finisher = old.worker(partitions=1)
    finisher.wait_for_log("ready, with")
    assert finisher.stop() == 0
    old.publish(drew(3, 2))
    new.worker()
    before = new.assert_equals_replay()
    sleeper.thaw()
    assert (sleeper.wait(), "billing has moved" in sleeper.log) == (2, True)
    after = new.assert_equals_replay()
    assert (billed(after), new.posted) == (billed(before), [("CT", "-4.00", "adjustment")])

    # Should a posting reach the old topic all the same, it is taken back.
    stray = after.postings[0] | {"posting_id": "late", "amount": "7.00"}
    old.append(old.topics.postings, json.dumps(stray).encode(), b"late")
    until(lambda: len(new.records(new.topics.postings)) == 2, "the adjustment")
    new.assert_equals_replay()


@pytest.mark.slow
def test_moves_that_would_bill_wrongly_are_refused(kafka_pipeline, tmp_path):
    pipeline, old = kafka_pipeline, kafka_pipeline.topics.prefix
    one, other, beside, unused = (Topics(f"{old}{name}.", old) for name in ("one", "other", "beside", "unused"))

    def refused(words, *move, **options):
        with pytest.raises(TrueupError, match=words):
            begin(pipeline, *move, **options)

    refused("no worker has run", one, old)
    assert bill(pipeline, "CT", partitions=1).stop() == 0
    refused("cannot continue itself", pipeline.topics, old)
    refused("Add --restate", one, old, rules="status-quo")
    begin(pipeline, beside, None)()
    refused("has already run without it", beside, old)
    refused(f"under --input-prefix {old}, not", Topics(unused.prefix, beside.prefix), beside.prefix)

    # Two moves begin, and the first crashes after retiring the old prefix.
    finish_one, finish_other = begin(pipeline, one, old), begin(pipeline, other, old)
    refused("was never finished", unused, one.prefix)
    retiring = pipeline.run(lambda kafka: in_force_if_any(kafka, pipeline.topics))
    pipeline.run(lambda kafka: record_successor(kafka, pipeline.topics, retiring, one.prefix))
    with pytest.raises(TrueupError, match=f"{one.prefix} already continues it"):
        finish_other()
    assert [each.prefix for each in finish_one().continues] == [old]
    refused("that cannot change", one, beside.prefix)
    changelog = Partition(pipeline.topics.changelog("tracking"), 0)
    with pytest.raises(Retired):
        pipeline.run(
            lambda kafka: Changelog(kafka, changelog, Rdict(str(tmp_path / "table"), Options(raw_mode=True))).claim()
        )

    meters = pipeline.topics.input("meter")
    pipeline.append(meters, json.dumps(drew(1, 1)[0]).encode())
    pipeline.run(lambda kafka: kafka.admin.delete_records({TopicPartition(meters, 0): RecordsToDelete(1)}))
    refused(f"events were deleted from {meters}", unused, one.prefix)
    begin(pipeline, Topics(f"{old}accepting.", old), one.prefix, accept_loss=True)

    postings = pipeline.topics.postings
    pipeline.run(lambda kafka: kafka.admin.delete_records({TopicPartition(postings, 0): RecordsToDelete(1)}))
    refused(f"postings were deleted from {postings}", unused, one.prefix)
    pipeline.run(lambda kafka: kafka.admin.delete_topics([postings]))
    until(lambda: postings not in pipeline.run(lambda kafka: kafka.partition_counts()), "the topic to go")
    with pytest.raises(TrueupError, match="must not bill again"):
        finish_one()


@pytest.mark.slow
def test_a_postings_topic_that_was_made_anew_is_no_ledger(kafka_pipeline):
    pipeline, topics = kafka_pipeline, kafka_pipeline.topics
    new = Topics(f"{topics.prefix}2.", topics.prefix)
    assert bill(pipeline, "CT", partitions=1).stop() == 0
    pipeline.run(lambda kafka: kafka.admin.delete_topics([topics.postings]))
    until(lambda: topics.postings not in pipeline.run(lambda kafka: kafka.partition_counts()), "the topic to go")
    pipeline.run(lambda kafka: create_worker_topics(kafka, topics, 1, print))
    with pytest.raises(TrueupError, match="postings were deleted from"):
        begin(pipeline, new, topics.prefix)

    worker = pipeline.worker("--accept-lost-records", partitions=1)
    pipeline.publish(drew(1, 1))
    pipeline.results()
    assert worker.stop() == 0
    with pytest.raises(TrueupError, match="postings were deleted from"):
        begin(pipeline, new, topics.prefix)


@pytest.mark.slow
def test_a_move_needs_only_the_documented_permissions(secure_kafka, prefix, tmp_path):
    user = secure_kafka.user()
    with Pipeline(secure_kafka.address, prefix, tmp_path) as old:
        new = Successor(old, "2", partitions=1)
        assert bill(old, "CT", partitions=1).stop() == 0
        old.publish(drew(1, 1))
        secure_kafka.grant_all(user.name, new.topics.prefix)
        for topic in (*old.topics.inputs, old.topics.postings):
            secure_kafka.grant(user.name, "Read DescribeConfigs", topic=topic)
        secure_kafka.grant(user.name, "Read Write", topic=old.topics.rulebook)
        blind = new.worker("--broker", user.address, env=user.env)
        assert (blind.wait(), f"permission on topic {old.topics.changelog('tracking')}" in blind.log) == (2, True)
        secure_kafka.grant(user.name, "Read Write", topic=old.topics.changelog("tracking"))
        blind = new.worker("--broker", user.address, env=user.env)
        assert (blind.wait(), f"grant Describe on group {old.topics.group}" in blind.log) == (2, True), blind.log

        secure_kafka.grant(user.name, "Describe", group=old.topics.group)
        new.worker("--broker", user.address, env=user.env).wait_for_log("ready, with")
        new.assert_equals_replay()
        assert new.posted == [("CT", "-2.00", "adjustment")]


def test_a_second_rulebook_says_that_its_postings_are_not_for_billing(pipeline, trueup, tmp_path, caplog):
    beside = Topics(f"{pipeline.topics.prefix}today.", pipeline.topics.prefix)
    begin(pipeline, pipeline.topics, None)()
    assert "not for billing" not in caplog.text
    begin(pipeline, beside, None, rules="status-quo")()
    exported = trueup("export", *pipeline.options[:2], "--prefix", beside.prefix, "--out", tmp_path / "out")
    assert "not for billing" in caplog.text
    assert "not for billing" in exported.stderr
