"""`trueup topics`, and the topics that each command creates."""

import os
import subprocess

import pytest

from stream.admin import creation
from stream.admin.durability import Durability
from stream.broker.metadata import describe_cluster, unknown_to_a_broker
from tests.support.brokers import need_kafka_script
from tests.support.cluster import Cluster
from tests.support.command_line import run
from tests.support.logs import close, worked_example, write_log
from tests.support.pipeline import Pipeline, until
from tests.support.topics import alter, make, mend, settings_of


def calls_of(script, folder, **env):
    """Run a printed script, with Kafka's tools replaced by ones that print their arguments."""
    for tool in ("kafka-topics.sh", "kafka-acls.sh"):
        (folder / tool).write_text('#!/bin/sh\necho "${0##*/}" "$@"\n')
        (folder / tool).chmod(0o755)
    env["PATH"] = f"{folder}:{os.environ['PATH']}"
    done = subprocess.run(["sh"], input=script, env=env, capture_output=True, text=True, check=True)
    return [line.split() for line in done.stdout.splitlines()]


def values(call, flag):
    return [call[at + 1] for at, word in enumerate(call) if word == flag]


def test_printing_needs_no_broker(tmp_path):
    done = run("topics", "--prefix", "b.", "--input-prefix", "a.", "--partitions", 12, "--replicas", 5)
    assert (done.returncode, done.stderr) == (0, "")
    made = {values(c, "--topic")[0]: c for c in calls_of(done.stdout, tmp_path, BROKER="k:1") if "--create" in c}
    assert {"a.awards", "b.postings"} < made.keys()
    assert "b.awards" not in made
    assert values(made["b.postings"], "--partitions") + values(made["b.postings"], "--replication-factor") == [
        "12",
        "5",
    ]
    assert {"min.insync.replicas=2", "retention.ms=-1"} < set(values(made["b.postings"], "--config"))

    move = calls_of(run("topics", "--prefix", "b.", "--continue-from", "a.").stdout, tmp_path, BROKER="k:1")
    granted = {name for call in move for name in values(call, "--topic") + values(call, "--group") if name[0] == "a"}
    assert granted == {"a.postings", "a.internal.rulebook", "a.internal.tracking-changelog", "a.workers"}

    for flags, words in ((["--check"], "needs --broker"), (["--min-insync-replicas", 4], "more than the 3")):
        refused = run("topics", *flags)
        assert (refused.returncode, words in refused.stderr) == (2, True)


def test_checking_and_creating(kafka_pipeline, tmp_path):
    pipeline, topics = kafka_pipeline, kafka_pipeline.topics
    absent = run("topics", "--check", *pipeline.options)
    assert (absent.returncode, "absent, or hidden" in absent.stderr) == (1, True)
    too_many = run("topics", "--create", "--replicas", 3, *pipeline.options)
    assert too_many.returncode == 2
    assert "INVALID_REPLICATION_FACTOR" in too_many.stderr
    assert "only 1 broker(s) are registered" in too_many.stderr
    assert topics.postings not in pipeline.run(lambda kafka: kafka.partition_counts())

    make(pipeline, topics.postings, 1)
    make(pipeline, topics.input("meter"), cleanup_policy="compact")
    publish = ["publish", write_log(tmp_path / "log.jsonl", [close()]), *pipeline.options]
    refused = run(*publish)
    assert (refused.returncode, "cleanup.policy=compact" in refused.stderr) == (2, True)
    created = run("topics", "--create", *pipeline.options)
    assert (created.returncode, "Created 9 topics." in created.stdout) == (1, True)
    assert f"unsafe: topic {topics.postings} has retention.ms=604800000" in created.stderr
    assert "replication factor is 1 and should be 3" in created.stderr
    assert pipeline.run(lambda kafka: kafka.partition_counts())[topics.by_node] == 1

    assert mend(pipeline, created.stderr) == [topics.input("meter"), topics.postings]
    fine = run("topics", "--check", "--replicas", 1, *pipeline.options)
    assert (fine.returncode, fine.stderr, run(*publish).stderr) == (0, "", "")
    other = run("topics", "--check", "--replicas", 1, "--partitions", 2, *pipeline.options)
    assert (other.returncode, "has 1 partitions and must have 2" in other.stderr) == (1, True)


@pytest.mark.slow
def test_the_printed_permissions_are_enough_where_no_user_may_create_a_topic(secure_kafka, prefix, tmp_path, trueup):
    users = {role: secure_kafka.user() for role in ("worker", "publish", "export")}
    with Pipeline(secure_kafka.sasl_address, prefix, tmp_path) as pipeline:
        refused = pipeline.worker(env=users["worker"].env)
        assert refused.wait() == 2
        assert all(
            words in refused.log for words in ("TOPIC_AUTHORIZATION_FAILED", "Authorization failed", "trueup topics")
        )

        admin = Pipeline(secure_kafka.address, prefix, tmp_path)
        names = {f"{role.upper()}_USER": user.name for role, user in users.items()}
        for call in calls_of(run("topics", *admin.options, "--partitions", 2).stdout, tmp_path, **names):
            if "--create" in call:
                settings = dict(each.split("=") for each in values(call, "--config")) | {"min.insync.replicas": 1}
                make(admin, *values(call, "--topic"), int(*values(call, "--partitions")), **settings)
            elif (user := values(call, "--allow-principal")[0].removeprefix("User:")) in names.values():
                for kind in ("topic", "group"):
                    for name in values(call, f"--{kind}"):
                        secure_kafka.grant(user, " ".join(values(call, "--operation")), **{kind: name})

        worker = pipeline.worker("--replicas", 1, env=users["worker"].env)
        log = write_log(tmp_path / "log.jsonl", [worked_example(), close()])
        published = trueup("publish", log, *pipeline.options, env=users["publish"].env)
        exported = trueup(
            "export", *pipeline.options, "--out", tmp_path / "out", "--wait", 120, env=users["export"].env
        )
        assert (published.returncode, published.stderr, exported.returncode, exported.stderr) == (0, "", 0, "")
        assert "1 final" in exported.stdout
        assert "could not check" not in worker.log

        secure_kafka.revoke(users["worker"].name, "DescribeConfigs", topic=pipeline.topics.postings)
        worker.wait_for_log(
            f"could not check the settings of topic {pipeline.topics.postings}: the broker says TOPIC_AUTH"
        )
        checked = trueup("topics", "--check", "--replicas", 1, *pipeline.options, env=users["worker"].env)
        assert (checked.returncode, "needs the DescribeConfigs permission" in checked.stderr) == (1, True)
        assert worker.stop() == 0


def test_creating_waits_for_a_broker_that_hears_late(pipeline, monkeypatch):
    layout = pipeline.topics.alert_layout()
    late = [[layout.name]] * 3

    async def unknown(kafka, names):
        return late.pop() if late else await unknown_to_a_broker(kafka, names)

    monkeypatch.setattr(creation, "unknown_to_a_broker", unknown)
    counts = pipeline.run(lambda kafka: creation.create_absent(kafka, [layout], Durability()))
    assert (late, counts[layout.name]) == ([], layout.partitions)


@pytest.mark.long
def test_new_topics_have_three_replicas_even_while_a_broker_is_down(tmp_path):
    need_kafka_script()
    with Cluster(tmp_path) as cluster:
        pipeline = Pipeline(cluster.nodes[1].address, "three.", tmp_path)
        postings = pipeline.topics.postings
        assert pipeline.run(lambda kafka: unknown_to_a_broker(kafka, [postings])) == [postings]
        whole = run("topics", "--create", "--partitions", 1, "--broker", cluster.address, "--prefix", "whole.")
        assert (whole.returncode, whole.stderr) == (0, "")
        cluster.nodes[0].stop()
        until(lambda: pipeline.run(describe_cluster).live_brokers == 2, "the broker to go")
        created = run("topics", "--create", "--partitions", 1, *pipeline.options)
        assert (created.returncode, created.stderr) == (0, "")
        assert set(pipeline.run(describe_cluster).replicas.values()) == {3}
        assert settings_of(pipeline, postings)["min.insync.replicas"] == "2"

        alter(pipeline, postings, {"min.insync.replicas": "1"})
        weak = f"topic {postings}: min.insync.replicas=1 should be 2"
        until(lambda: weak in run("topics", "--check", *pipeline.options).stderr, "a warning")
        flags = ["--prefix", "two.", "--replicas", 2, "--min-insync-replicas", 1]
        log = write_log(tmp_path / "log.jsonl", [close()])
        assert run("publish", log, "--broker", pipeline.connection.broker, *flags).returncode == 0
        assert pipeline.run(describe_cluster).replicas["two.market"] == 2
        assert settings_of(pipeline, "two.market")["min.insync.replicas"] == "1"
