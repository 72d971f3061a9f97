"""Closing a month on Kafka."""

import json
import signal

import orjson
import pytest

from models.errors import TrueupError
from stream.state.moving import Move
from stream.state.table_shard import CHECKPOINT
from stream.state.tables.changelog import last_page
from stream.wire.topics import Topics
from tests.support.logs import DAY, close, day, meter, rulebook, settle, without, worked_example
from tests.support.months import JUNE, adjustments, drew, month_close
from tests.support.moves import Successor, assert_one_ledger
from tests.support.pipeline import distinct_postings, until


def by_id(postings):
    return {each["posting_id"]: each for each in postings}


def test_all_before_a_close_is_billed_in_its_month_and_the_rest_later(pipeline):
    """The two units are in different partitions. All of June is there before the worker starts."""
    late = worked_example("ST")
    pipeline.publish(JUNE, without(late, "meter", "03:00"), meter({"24:00": 0}, "48:00", 60), month_close())
    worker = pipeline.worker()
    pipeline.results()
    for text in ("2025-06 is closed; ", "with 1 open resource-day", f"{day(1)} (CT)", "1 held or", f"{DAY} (ST)"):
        assert text in worker.log
    for events in ([drew(1), late, month_close()], month_close(void=True, revision=1), drew(3)):
        pipeline.publish(events)
        streamed = pipeline.results()
    assert adjustments(distinct_postings(streamed)) == [("-2.00", "2025-07"), ("-4.00", None)]
    assert {each["billing_month"] for each in streamed.postings if each["resource"] == "ST"} == {"2025-07"}
    assert by_id(streamed.postings) == by_id(settle(pipeline.events).postings)
    assert worker.log.count("1 open resource-day") == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "fault",
    [
        ["settlement", "postings", 1, 1],
        ["handover", "changelog", 2, 0],
        # The first such write stores the day's close.
        ["closing", "changelog", 2, 1],
        ["closing", "changelog", 2, -1],
    ],
    ids=str,
)
def test_a_crash_around_a_close_posts_no_difference_under_two_ids(kafka_pipeline, fault):
    pipeline, plan = kafka_pipeline, kafka_pipeline.folder / "fault.json"
    pipeline.publish(JUNE, month_close())
    plan.write_text(json.dumps([*fault, "SIGKILL"]))
    worker = pipeline.worker(module="tests.support.faulty_worker", env={"FAULT_FILE": str(plan)}, partitions=1)
    assert worker.wait() == -signal.SIGKILL
    pipeline.worker(partitions=1)
    pipeline.results()
    pipeline.publish(drew(1))
    assert by_id(distinct_postings(pipeline.results())) == by_id(settle(pipeline.events).postings)


@pytest.mark.slow
def test_a_month_stays_closed_when_its_state_is_rebuilt(kafka_pipeline):
    pipeline, changelog = kafka_pipeline, kafka_pipeline.topics.changelog("tracking")
    pipeline.publish(JUNE, month_close())
    worker = pipeline.worker(partitions=1)
    pipeline.results()
    assert worker.stop() == 0
    pipeline.run(lambda kafka: kafka.admin.delete_topics([changelog]))
    until(lambda: changelog not in pipeline.run(lambda kafka: kafka.partition_counts()), "the topic to go")
    pipeline.publish(drew(1))
    pipeline.worker(partitions=1)
    assert adjustments(distinct_postings(pipeline.results())) == [("-2.00", "2025-07")]


@pytest.mark.slow
def test_a_month_stays_closed_through_moves(pipeline):
    """The second prefix reads the close again. The third is never sent it."""
    second = Successor(pipeline, "2", partitions=3)
    third = Successor(second, "3", partitions=1, same_input=False)
    pipeline.publish(JUNE, month_close())
    worker = pipeline.worker()
    pipeline.results()
    assert worker.stop() == 0

    pipeline.publish(drew(1))
    worker = second.worker()
    worker.wait_for_log("ready, with")
    assert adjustments(distinct_postings(second.results())) == [("-2.00", "2025-07")]
    pipeline.publish(month_close("2025-07"))
    second.results()
    assert worker.stop() == 0

    third.publish(worked_example(), drew(3), close())
    third.worker().wait_for_log("ready, with")
    assert_one_ledger(streamed := third.results())
    assert adjustments(distinct_postings(streamed)) == [("-2.00", "2025-07"), ("-4.00", "2025-08")]


@pytest.mark.slow
def test_a_move_waits_for_a_close_that_only_some_partitions_have(pipeline, monkeypatch):
    async def as_if_stopped_early(kafka, partition, key):
        checkpoint = orjson.loads(await last_page(kafka, partition, CHECKPOINT))
        assert checkpoint["months"] == {"2025-06": [0, True]}
        return orjson.dumps(checkpoint | {"months": {}} if partition.partition else checkpoint)

    async def no_workers(*_):
        return False

    pipeline.publish(month_close())
    pipeline.worker()
    pipeline.results()
    monkeypatch.setattr("stream.state.moving.last_page", as_if_stopped_early)
    monkeypatch.setattr(Move, "_has_workers", no_workers)
    old = pipeline.topics.prefix
    with pytest.raises(TrueupError, match="a period_close has taken effect in only some of its partitions"):
        pipeline.run(lambda kafka: Move(kafka, Topics(f"{old}2."), old, rulebook("trld"), False, 0).check())
