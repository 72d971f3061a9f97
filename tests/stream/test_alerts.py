"""Alerts from real workers."""

import json
from datetime import UTC, datetime

import orjson
import pytest

from backoffice.simulation import simulate
from models.calendar import day_of, interval_of, interval_text, intervals_of
from tests.stream.state.test_upgrade import released  # noqa: F401
from tests.support.alerts import current, histories, live_example
from tests.support.command_line import run
from tests.support.logs import awards, close, log, meter, telemetry, unit, without, worked_example
from tests.support.pipeline import Pipeline, until

OFF = "CT|off_trld|2025-06-10T14:05:00Z"
HELD = "CT|day_held|2025-06-10T04:00:00Z"
RELEASE = log("pjm_release", "10:20")
STILL_RUNNING = [each for each in live_example("10:20") if each != RELEASE]


def states(pipeline, name=OFF):
    return [(each["state"], each["at_stake"]) for each in histories(pipeline).get(name, ())]


def test_an_alerts_life(pipeline):
    pipeline.worker()
    pipeline.publish(STILL_RUNNING)
    pipeline.results()
    assert states(pipeline) == [("raised", "66.67")]
    raised = current(pipeline)[OFF]

    pipeline.publish(live_example())
    assert pipeline.results().statement()["lines"]["balancing_operating_reserve"] == "113.33"
    assert states(pipeline) == [("raised", "66.67"), ("cleared", "66.67")]

    # What a replaced worker might write when it wakes, and what no worker wrote.
    pipeline.append(pipeline.topics.alerts, b"junk", b"CT|x|y")
    pipeline.append(pipeline.topics.alerts, orjson.dumps(raised), OFF.encode())
    until(lambda: len(pipeline.records(pipeline.topics.alerts)) == 5, "the stale record to be replaced")
    last = pipeline.records(pipeline.topics.alerts)[-1]
    assert orjson.loads(last.value)["state"] == "cleared"

    def since():
        records = [orjson.loads(each.value) for each in pipeline.records(pipeline.topics.alerts)[5:]]
        return [(each["alert_id"], each["state"]) for each in records]

    pipeline.publish(pipeline.events, close())
    assert pipeline.results().statuses() == ["incomplete"]
    assert since() == [(HELD, "raised")]
    pipeline.publish(worked_example())
    assert pipeline.results().statuses() == ["final"]
    assert since() == [(HELD, "raised"), (HELD, "cleared")]


def test_closed_history_raises_none_though_its_days_are_settled_before_their_closes_come(pipeline):
    events = [*simulate(4, 1, seed=1), *worked_example("Held"), *awards("14:00", "15:00", "5O", resource="Held")]
    pipeline.worker(env={"TRUEUP_HISTORY_SECONDS": "3600"})
    pipeline.publish(without(events, "day_close"))
    daily = pipeline.topics.daily_credits
    until(lambda: pipeline.workers[0].wait_for_log("ready") or len(pipeline.records(daily)) >= 5, "the open days")
    pipeline.publish(close())
    assert sorted(pipeline.assert_equals_replay().statuses()) == ["final"] * 4 + ["incomplete"]
    assert histories(pipeline) == {}


@pytest.mark.slow
def test_catching_up_on_closed_history_raises_none_even_with_no_pause(pipeline):
    pipeline.publish(list(simulate(8, 3, seed=1)))
    pipeline.worker(), pipeline.worker()
    pipeline.assert_equals_replay()
    assert histories(pipeline) == {}


def test_a_quiet_feed_and_a_recent_day_that_arrives_held(pipeline):
    today = day_of(interval_of(datetime.now(UTC)))
    first, yesterday = intervals_of(today).start, intervals_of(today - 1).start

    def read(interval, resource="CT"):
        return {"type": "telemetry", "resource": resource, "start": interval_text(interval), "mw": 0}

    def quiet():
        return {name: each["state"] for name, each in current(pipeline, "feed_quiet").items()}

    closing = {"type": "day_close", "day": datetime.fromordinal(today - 1).date().isoformat()}
    pipeline.publish(unit(), read(first), read(yesterday, "Gone"), closing)
    pipeline.worker("--quiet-minutes", 0.01)
    pipeline.results()
    assert list(current(pipeline, "day_held")) == [f"Gone|day_held|{interval_text(yesterday)}"]
    one, two = (f"CT|feed_quiet|{interval_text(first + number)}" for number in (1, 2))
    until(lambda: quiet() == {one: "raised"}, "the feed to be missed")
    pipeline.publish(read(first + 1))
    until(lambda: quiet() == {one: "cleared", two: "raised"}, "the feed to come back, and stop again")


@pytest.mark.slow
@pytest.mark.parametrize("written", [0, 1])
def test_a_crash_at_an_alerts_write_leaves_one_id_and_nothing_standing(kafka_pipeline, written):
    pipeline, plan = kafka_pipeline, kafka_pipeline.folder / "fault.json"
    plan.write_text(json.dumps(["alerts", "alerts", 1, written, "SIGKILL"]))
    pipeline.publish(STILL_RUNNING)
    pipeline.worker(module="tests.support.faulty_worker", env={"FAULT_FILE": str(plan)}, partitions=1).wait()
    assert len(states(pipeline)) == written
    if written:
        # The next owner has no record of that write, and finds the day closed.
        pipeline.publish(RELEASE, meter({"00:00": 0, "09:50": 60, "10:20": 0}), close())
    pipeline.worker(partitions=1)
    pipeline.assert_equals_replay()
    assert list(histories(pipeline)) == [OFF]
    assert states(pipeline) == [("raised", "66.67"), ("cleared", "66.67")][: written + 1]


@pytest.mark.slow
def test_a_released_prefix_bills_without_the_topic_until_it_is_made(secure_kafka, prefix, tmp_path, released):  # noqa: F811
    user = secure_kafka.user()
    secure_kafka.grant(user.name, "Read Write DescribeConfigs", topic=f"{prefix}*")
    secure_kafka.grant(user.name, "Read", group=f"{prefix}*")
    with Pipeline(secure_kafka.address, prefix, tmp_path) as pipeline:
        topics = pipeline.topics
        old = pipeline.worker(env=released, partitions=1)
        pipeline.publish(worked_example("Billed"), close(-1))
        pipeline.results()
        assert old.stop() == 0
        assert topics.alerts not in pipeline.run(lambda kafka: kafka.partition_counts())

        as_admin, pipeline.options = pipeline.options, ["--broker", user.address, "--prefix", prefix]
        worker = pipeline.worker(env=user.env, partitions=1)
        worker.wait_for_log(f"no alerts are written to {topics.alerts}, and settling goes on: cannot create")
        pipeline.publish(STILL_RUNNING)
        pipeline.assert_equals_replay()

        secure_kafka.grant(user.name, "Write", deny=True, topic=topics.alerts)
        assert "Created 1 topic." in run("topics", "--create", *as_admin).stdout
        worker.wait_for_log(f"lacks the Write permission on topic {topics.alerts}")
        pipeline.publish(telemetry({"10:20": 60}, "10:25"))
        pipeline.assert_equals_replay()

        secure_kafka.revoke(user.name, "Write", deny=True, topic=topics.alerts)
        until(lambda: OFF in current(pipeline), "the alert that stood meanwhile")
        assert worker.stop() == 0
