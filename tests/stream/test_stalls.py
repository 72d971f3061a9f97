"""Work that is held up shows in the log, in /ready and in the metrics, and the example alerts can see it."""

import logging
import re
import shutil
import subprocess
from types import SimpleNamespace

import pytest
import yaml
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from stream.monitoring import stalls
from stream.monitoring.metrics import Metrics
from tests.support.brokers import ROOT, need_kafka_script
from tests.support.cluster import Cluster
from tests.support.logs import close, meter, worked_example
from tests.support.pipeline import Pipeline, get, until

EXAMPLES = ROOT / "examples/prometheus"


def test_a_stall_is_timed_from_its_start_and_logged_when_its_cause_changes_and_each_minute(monkeypatch, caplog):
    clock = SimpleNamespace(now=1000, monotonic=lambda: clock.now)
    monkeypatch.setattr(stalls, "time", clock)
    caplog.set_level(logging.INFO, "trueup")
    metrics = Metrics()

    def state():
        return metrics.registry.get_sample_value("trueup_stalled_seconds"), metrics.stalls.reason()

    for seconds, why in ((0, "no leader"), (30, "no leader"), (1, "no replicas"), (59, "no replicas")):
        clock.now += seconds
        metrics.stalls.note("posting", why, waited=20)
    assert caplog.messages == [f"posting is stalled: {why}; trying again" for why in ("no leader", "no replicas")]
    clock.now += 1
    metrics.stalls.note("posting", "no replicas")
    metrics.stalls.note("committing", "no answer")
    assert state() == (111, "posting is stalled: no replicas (and 1 more)")
    metrics.stalls.end("posting")
    metrics.stalls.drop("committing")
    assert (state(), len(caplog.messages), caplog.messages[-1]) == ((0, None), 5, "posting goes on, after 111 s")


def test_the_example_alerts_use_only_metrics_that_a_worker_has():
    families = Metrics().registry.collect()
    served = {each.name + "_total" * (each.type == "counter") for each in families}
    group = yaml.safe_load((EXAMPLES / "alerts.yml").read_text())["groups"][0]
    used = {name for rule in group["rules"] for name in re.findall(r"trueup_\w+", str(rule))}
    assert "trueup_stalled_seconds" in used
    assert used <= served


@pytest.mark.skipif(not shutil.which("promtool"), reason="needs Prometheus's promtool")
def test_the_example_alerts_fire():
    done = subprocess.run(["promtool", "test", "rules", EXAMPLES / "alerts-test.yml"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def need_in_sync(pipeline, topic, replicas):
    async def alter(kafka):
        (reply,) = await kafka.admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, topic)])
        entries = reply.to_object()["resources"][0]["config_entries"]
        # This call replaces all the topic's own settings, whose source is 1.
        kept = {each["config_names"]: each["config_value"] for each in entries if each["config_source"] == 1}
        settings = kept | {"min.insync.replicas": str(replicas)}
        (reply,) = await kafka.admin.alter_configs([ConfigResource(ConfigResourceType.TOPIC, topic, settings)])
        assert not reply.to_object()["resources"][0]["error_code"], reply

    pipeline.run(alter)


@pytest.mark.long
def test_too_few_replicas_stall_postings_and_commits_loudly_and_lose_nothing(tmp_path):
    need_kafka_script()
    # One node will not do: Kafka caps min.insync.replicas at the number of replicas.
    with Cluster(tmp_path) as cluster, Pipeline(cluster.address, "stalls.", tmp_path) as pipeline:
        worker = pipeline.worker("--web-port", 0, "--session-timeout", 30, partitions=1)
        worker.wait_for_log("ready, with")
        url = "http://" + re.search(r"metrics on ([\d.:]+)", worker.log)[1]

        def metric(name):
            return sum(map(float, re.findall(rf"^trueup_{name}(?:{{.*}})? (.+)", get(f"{url}/metrics")[1], re.M)))

        def recover(topic):
            need_in_sync(pipeline, topic, 2)
            assert pipeline.assert_equals_replay().statuses() == ["final"]
            until(lambda: (metric("ready"), metric("stalled_seconds")) == (1, 0), "the stall to end")

        cluster.nodes[-1].stop()
        need_in_sync(pipeline, pipeline.topics.postings, 3)
        pipeline.publish(worked_example(), close())
        cause = (
            "cannot write to stalls.postings partition 0: fewer of its replicas are in sync than min.insync.replicas"
        )
        worker.wait_for_log(cause)
        assert re.search(f"warning .*{cause}", worker.log)
        until(lambda: cause in get(f"{url}/ready")[1], "/ready to give the cause")
        assert get(f"{url}/ready")[0] == 503
        assert [metric(name) for name in ("lag_records", "broker_up", "ready", "postings_total")] == [0, 1, 0, 0]
        assert metric("stalled_seconds") >= 10
        recover(pipeline.topics.postings)

        failures = metric("commit_failures_total")
        need_in_sync(pipeline, "__consumer_offsets", 3)
        pipeline.publish(meter({"10:00": 70}, "10:05", revision=1))
        until(lambda: "committing offsets is stalled" in get(f"{url}/ready")[1], "/ready to name the commits")
        assert "warning committing offsets is stalled: the coordinator of group stalls.workers" in worker.log
        assert metric("commit_failures_total") > failures
        recover("__consumer_offsets")
