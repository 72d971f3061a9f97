"""What an engineer who runs the workers relies on."""

import json
import random
import re
from pathlib import Path

import pytest
from aiokafka import TopicPartition
from aiokafka.admin import RecordsToDelete
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from prometheus_client.parser import text_string_to_metric_families

from stream.admin.creation import create_topics
from stream.wire.topics import Layout
from tests.support.logs import awards, close, log, meter, offer, settle, waiver, without, worked_example
from tests.support.pipeline import billed, get, until


def metrics(url):
    families = text_string_to_metric_families(get(f"{url}/metrics")[1])
    totals = {}
    for sample in (sample for family in families for sample in family.samples):
        totals[sample.name] = totals.get(sample.name, 0) + sample.value
    return totals


def listening(pid):
    """The local addresses of a process's listening sockets, as Linux formats them."""
    sockets = {str(each.readlink()) for each in Path(f"/proc/{pid}/fd").iterdir() if each.exists()}
    tables = [Path(f"/proc/{pid}/net/{name}") for name in ("tcp", "tcp6")]
    rows = [line.split() for table in tables if table.exists() for line in table.read_text().splitlines()[1:]]
    return [row[1].split(":")[0] for row in rows if row[3] == "0A" and f"socket:[{row[9]}]" in sockets]


def test_health_metrics_json_logs_and_a_clean_stop(pipeline):
    events = [worked_example(), without(worked_example("GAP"), "meter", "10:00"), close()]
    worker = pipeline.worker("--web-port", 0, "--log-format", "json")
    worker.wait_for_log("ready, with")
    url = "http://" + re.search(r"metrics on ([\d.:]+)", worker.log)[1]
    assert (get(f"{url}/health")[0], get(f"{url}/ready")[0]) == (200, 200)
    pipeline.publish(events, b"not json")
    pipeline.results()
    until(lambda: metrics(url)["trueup_incomplete_days"] == 1 and not metrics(url)["trueup_lag_records"], "metrics")
    found = metrics(url)
    assert (found["trueup_events_total"], found["trueup_refusals_total"]) == (len(pipeline.events) - 1, 1)
    assert found["trueup_event_to_credit_seconds_count"] >= 1

    quiet = pipeline.worker()
    quiet.wait_for_log("ready, with 1 of 2")
    if Path("/proc/net/tcp").exists():
        assert (listening(worker.process.pid), listening(quiet.process.pid)) == (["0100007F"], [])
    assert worker.stop() == 0
    entries = [json.loads(line) for line in worker.log.splitlines()]
    assert entries[-1]["message"] == "stopped"
    assert any(entry["level"] == "warning" and "refused" in entry["message"] for entry in entries)

    twin = pipeline.worker(data_dir=quiet.data_dir)
    assert (twin.wait(), "a --data-dir of its own" in twin.log) == (2, True)


def test_findings_and_held_days_are_counted_across_a_restart(pipeline):
    def start():
        worker = pipeline.worker("--web-port", 0)
        worker.wait_for_log("ready, with")
        return worker, "http://" + re.search(r"metrics on ([\d.:]+)", worker.log)[1]

    def counts():
        holds = re.search(r'trueup_findings{code="refused_event",severity="hold"} (.+)', get(f"{url}/metrics")[1])
        return float(holds[1]) if holds else 0, metrics(url)["trueup_held_days"]

    worker, url = start()
    pipeline.publish(worked_example(), awards("14:00", "16:00", "5O"), close())
    refusals = pipeline.results().rejected
    until(lambda: counts() == (2, 1), "two holds on one day")
    worker.stop()
    worker, url = start()
    assert counts() == (2, 1)
    pipeline.publish(waiver(refusals[0]["id"]), awards("15:00", "16:00", 0))
    until(lambda: counts() == (0, 0), "the holds to end")


def test_other_rules_are_refused_until_told_to_restate(pipeline):
    first = pipeline.worker()
    pipeline.publish(worked_example(), close())
    before = pipeline.assert_equals_replay()

    refused = pipeline.worker("--rules", "status-quo")
    assert refused.wait() == 2
    assert all(word in refused.log for word in ("trld", "status-quo", "--restate"))

    pipeline.worker("--rules", "status-quo", "--restate").wait_for_log("settling")
    assert first.wait() == 2, "a worker on the old rules must not go on"
    after = pipeline.assert_equals_replay("status-quo")
    added = [(each["line"], each["amount"], each["kind"]) for each in after.postings[len(before.postings) :]]
    assert added == [("balancing_operating_reserve", "66.67", "adjustment")]


def test_a_bug_on_one_resource_leaves_it_unbilled_and_stops_no_other(pipeline):
    worker = pipeline.worker(module="tests.support.faulty_worker", env={"FAULT_BUG": "throws"}, partitions=1)
    pipeline.publish(worked_example("BAD"), worked_example(), close())
    streamed = pipeline.results()
    assert "internal error" in streamed.statement(resource="BAD")["missing"][0]
    assert billed(streamed) == settle([worked_example(), close()]).owed()
    assert "BAD, 2025-06-10 could not be settled" in worker.log

    worker.stop()
    pipeline.worker("--restate", partitions=1).wait_for_log("settling")
    assert pipeline.assert_equals_replay().statuses() == ["final", "final"]


def test_a_worker_starts_again_when_faust_gives_up(pipeline, tmp_path):
    worker = pipeline.worker(module="tests.support.faulty_worker", env={"FAULT_FLAG": str(tmp_path / "flag")})
    worker.wait_for_log("ready, with")
    (tmp_path / "flag").touch()
    worker.wait_for_log("(a commit failed); starting again")
    pipeline.publish(worked_example(), close())
    assert pipeline.assert_equals_replay().statuses() == ["final"]
    assert worker.stop() == 0


@pytest.mark.parametrize(
    ("topic", "key", "value"),
    [
        ("by-resource", None, b'{"format": 99}'),
        ("tracking-changelog", b"page", bytes([99])),
        ("rulebook", None, b'{"format": 99}'),
    ],
)
def test_an_unknown_format_is_refused(pipeline, topic, key, value):
    worker = pipeline.worker()
    worker.wait_for_log("ready, with")
    pipeline.append(f"{pipeline.topics.prefix}internal.{topic}", value, key)
    assert worker.wait() == 2
    assert re.search(f"{topic} partition 0.*format 99", worker.log), worker.log


def test_records_deleted_before_they_were_read_stop_the_worker(kafka_pipeline):
    pipeline, topic = kafka_pipeline, kafka_pipeline.topics.input("dispatch_log")
    pipeline.publish(worked_example(), close())
    pipeline.append(topic, json.dumps(log("soak", "09:00")).encode())
    pipeline.run(lambda kafka: kafka.admin.delete_records({TopicPartition(topic, 0): RecordsToDelete(1)}))
    worker = pipeline.worker()
    assert worker.wait() == 2
    assert f"{topic} partition 0: offsets 0 to 0 were deleted" in worker.log

    pipeline.publish(worked_example(), log("soak", "09:00"))
    pipeline.worker("--accept-lost-records")
    pipeline.assert_equals_replay()


def test_deleted_state_is_rebuilt_and_nothing_is_billed_twice(kafka_pipeline):
    pipeline, changelog = kafka_pipeline, kafka_pipeline.topics.changelog("tracking")
    worker = pipeline.worker()
    pipeline.publish(worked_example(), close())
    before = pipeline.assert_equals_replay()
    assert worker.stop() == 0
    pipeline.run(lambda kafka: kafka.admin.delete_topics([changelog]))
    until(lambda: changelog not in pipeline.run(lambda kafka: kafka.partition_counts()), "the topic to go")

    pipeline.worker(data_dir=worker.data_dir).wait_for_log("ready, with")
    pipeline.publish(meter({"03:00": -1}, "03:05", revision=1))
    after = pipeline.assert_equals_replay()
    assert [each["amount"] for each in after.postings[len(before.postings) :]] == ["-2.00"]


def test_topics_are_made_to_last_and_wrong_ones_are_reported(kafka_pipeline):
    pipeline, topics = kafka_pipeline, kafka_pipeline.topics
    short_lived = Layout(topics.input("lmp"), 1, {"retention.ms": "60000"})
    pipeline.run(lambda kafka: create_topics(kafka, [short_lived, Layout(topics.by_node, 3, {})], print))
    mismatched = pipeline.worker(partitions=2)
    assert (mismatched.wait(), f"{topics.by_node} has 3 partitions and must have 2" in mismatched.log) == (2, True)

    worker = pipeline.worker(partitions=None)
    worker.wait_for_log("ready, with 3 of 3")
    assert f"{short_lived.name} has retention.ms=60000 and needs retention.ms=-1" in worker.log

    def setting(topic, key):
        wanted = [ConfigResource(ConfigResourceType.TOPIC, topic, {key: None})]
        (reply,) = pipeline.run(lambda kafka: kafka.admin.describe_configs(wanted))
        return reply.to_object()["resources"][0]["config_entries"][0]["config_value"]

    assert {setting(name, "retention.ms") for name in (topics.input("meter"), topics.postings, topics.rejected)} == {
        "-1"
    }
    assert {setting(name, "cleanup.policy") for name in (topics.changelog("tracking"), topics.daily_credits)} == {
        "compact"
    }


def test_no_changelog_record_nears_the_size_limit(pipeline):
    chance = random.Random(1)

    def longest_offer(number):
        prices = sorted(chance.randrange(10**12) for _ in range(100))
        points = [(mw + 60, f"{price}e-10") for mw, price in enumerate(prices)]
        return offer(points, submitted=-900 - number, end=366 * 24 * 60, cost_basis=points)

    pipeline.worker()
    pipeline.publish(worked_example(), [longest_offer(number) for number in range(400)], close())
    assert sum(map(len, pipeline.events)) > 1_500_000
    pipeline.assert_equals_replay()
    assert max(len(record.value) for record in pipeline.records(pipeline.topics.changelog("tracking"))) < 110_000
