"""What waiting cannot mend is named, and ends a worker or a command with exit 2."""

import asyncio

import pytest
from aiokafka import AIOKafkaConsumer

from stream.admin.creation import create_topics
from stream.broker.trouble import BrokerRefused
from stream.wire.topics import Layout
from tests.support.command_line import run
from tests.support.logs import close, worked_example, write_log
from tests.support.pipeline import Pipeline
from tests.support.secure_kafka import MIN_SESSION_SECONDS

pytestmark = pytest.mark.slow


@pytest.fixture
def user(secure_kafka):
    return secure_kafka.user()


@pytest.fixture
def pipeline(secure_kafka, user, prefix, tmp_path):
    """Its workers and commands sign in as `user`. Its own reading and writing is a superuser's."""
    with Pipeline(secure_kafka.address, prefix, tmp_path) as started:
        started.options = ["--broker", user.address, "--prefix", prefix]
        started.options += [f"--{name.replace('_', '-')}={value}" for name, value in user.security.items()]
        yield started


def assert_stops(worker, cause):
    assert worker.wait() == 2, worker.log
    assert cause in worker.log.splitlines()[-1], worker.log
    assert not [noise for noise in ("starting again", "cannot reach", "Unclosed") if noise in worker.log], worker.log


@pytest.mark.parametrize(
    ("operation", "kind", "name"),
    [
        ("All", "group", "workers"),
        ("Read", "group", "workers"),
        ("Read", "topic", "events"),
        ("Write", "topic", "postings"),
        # Only the commit of its offsets finds this one.
        ("Read", "topic", "daily-credits"),
    ],
)
def test_a_worker_names_the_permission_that_it_lacks(secure_kafka, user, pipeline, prefix, operation, kind, name):
    name = pipeline.topics.inputs[0] if name == "events" else prefix + name
    secure_kafka.grant_all(user.name, prefix)
    secure_kafka.grant(user.name, operation, deny=True, **{kind: name})
    pipeline.publish(worked_example(), close())
    lacking = operation.replace("All", "Read")
    assert_stops(pipeline.worker(partitions=1), f"lacks the {lacking} permission on {kind} {name}")


@pytest.mark.parametrize(("kind", "name"), [("group", "workers"), ("topic", "postings")])
def test_a_permission_taken_from_a_running_worker_stops_it(secure_kafka, user, pipeline, prefix, kind, name):
    secure_kafka.grant_all(user.name, prefix)
    worker = pipeline.worker(partitions=1)
    worker.wait_for_log("ready, with")
    secure_kafka.grant(user.name, "All", deny=True, **{kind: prefix + name})
    assert_stops(worker, f"permission on {kind} {prefix}{name}")


def test_a_worker_that_may_create_its_topics_but_not_see_them_says_so(secure_kafka, user, pipeline, prefix):
    secure_kafka.grant(user.name, "Create", topic=f"{prefix}*")
    assert_stops(pipeline.worker(partitions=1), f"lacks the Describe permission on topics {prefix}")


def test_a_session_timeout_under_the_brokers_minimum_is_named(secure_kafka, user, pipeline, prefix):
    secure_kafka.grant_all(user.name, prefix)
    worker = pipeline.worker("--session-timeout", MIN_SESSION_SECONDS - 1, partitions=1)
    assert_stops(worker, "refused --session-timeout 1: it must lie between the broker's group.min.session.timeout.ms")


def test_commands_name_each_permission_in_turn(secure_kafka, user, pipeline, prefix, tmp_path):
    def complaint(*arguments):
        done = run(*arguments, *pipeline.options)
        assert (done.returncode, "has a worker run" in done.stderr) == (2, False), done.stderr
        return done.stderr

    with Pipeline(secure_kafka.address, prefix, tmp_path) as other:
        other.worker(partitions=1)
        other.publish(worked_example(), close())
        other.results()
    export = "export", "--out", tmp_path / "out"
    assert f"lacks the Describe permission on topics {prefix}daily-credits, " in complaint(*export)
    assert f"lacks the Describe permission on topic {prefix}internal.rulebook" in complaint(*export, "--wait", 100)
    assert "lacks the Describe permission" in complaint("dashboard", "--port", 0)
    secure_kafka.grant(user.name, "Describe", topic=f"{prefix}*")
    assert f"lacks the Read permission on topic {prefix}" in complaint(*export)
    secure_kafka.grant(user.name, "Read", topic=f"{prefix}*")
    assert f"lacks the Describe permission on group {prefix}workers" in complaint(*export, "--wait", 100)
    log = write_log(tmp_path / "log.jsonl", [close()])
    assert f"lacks the Write permission on topic {prefix}" in complaint("publish", log)
    assert not list((tmp_path / "out").glob("*"))
    secure_kafka.grant(user.name, "Describe", group=f"{prefix}workers")
    assert run(*export, "--wait", 100, *pipeline.options).returncode == 0


def test_a_group_that_another_program_uses_is_named(secure_kafka, user, pipeline, prefix):
    async def beside_another_consumer(kafka):
        await create_topics(kafka, pipeline.topics.input_layouts(), print)
        topic, group = pipeline.topics.inputs[0], pipeline.topics.group
        async with AIOKafkaConsumer(topic, bootstrap_servers=secure_kafka.address, group_id=group):
            await asyncio.to_thread(assert_stops, pipeline.worker(partitions=1), f"group {group} is in use by")

    secure_kafka.grant_all(user.name, prefix)
    pipeline.run(beside_another_consumer)


def test_a_topic_that_takes_only_small_records_is_named(pipeline, prefix):
    pipeline.run(lambda kafka: create_topics(kafka, [Layout(f"{prefix}t", 1, {"max.message.bytes": "200"})], print))
    with pytest.raises(BrokerRefused, match=f"{prefix}t partition 0 as too large.*max.message.bytes"):
        pipeline.append(f"{prefix}t", bytes(500))
