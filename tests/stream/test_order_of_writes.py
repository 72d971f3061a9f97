"""Crash, and freeze, a real worker at each step of docs/reference/order-of-writes.md."""

import json
import signal

import pytest

from tests.support.logs import close, meter, prices, worked_example
from tests.support.pipeline import billed, distinct_postings, until

ALL = 10**6

# The step, the topic's ending, which write of the step, and how many of its records get out.
CRASHES = [
    ("intake", "by-resource", 1, 0),
    ("intake", "by-node", 1, ALL),
    ("prices", "by-resource", 1, ALL),
    ("prices", "changelog", 1, -1),
    ("tracking", "rejected", 1, ALL),
    ("tracking", "changelog", 1, 1),
    ("tracking", "changelog", 1, -1),
    ("tracking", "changelog", 1, ALL),
    ("handover", "changelog", 1, ALL),
    ("settlement", "interval-credits", 1, 1),
    ("settlement", "daily-credits", 1, 0),
    ("settlement", "postings", 1, 1),
    ("handover", "changelog", 2, 0),
    ("handover", "changelog", 2, 1),
    ("handover", "changelog", 2, -1),
]


class Faults:
    def __init__(self, pipeline):
        self.pipeline, self.plan = pipeline, pipeline.folder / "fault.json"
        self.revision = 0

    def worker(self, data_dir=None, bug=""):
        env = {"FAULT_FILE": str(self.plan), "FAULT_BUG": bug}
        return self.pipeline.worker(module="tests.support.faulty_worker", env=env, data_dir=data_dir, partitions=1)

    def arm(self, *plan):
        draft = self.plan.with_suffix(".draft")
        draft.write_text(json.dumps(plan))
        draft.rename(self.plan)

    def correction(self, mw):
        self.revision += 1
        return meter({"10:00": mw}, "10:20", revision=self.revision)


@pytest.fixture
def faults(kafka_pipeline):
    kafka_pipeline.publish(worked_example(), close())
    return Faults(kafka_pipeline)


@pytest.mark.slow
def test_a_crash_at_any_step_loses_and_doubles_nothing(faults):
    pipeline = faults.pipeline
    worker = faults.worker()
    pipeline.assert_equals_replay()
    for number, crash in enumerate(CRASHES):
        faults.arm(*crash, "SIGKILL")
        if crash[0] == "prices" or crash[1] == "by-node":
            pipeline.publish(prices({"10:00": 40 + number}, end="11:00", revision=number))
        elif crash[1] == "rejected":
            pipeline.publish(meter({"03:00": 1}, "03:05"))
        else:
            pipeline.publish(faults.correction(100 + number))
        assert worker.wait() == -signal.SIGKILL, crash
        if crash[1] == "rejected":
            pipeline.publish(meter({"03:00": 0}, "03:05", revision=1))
        if crash[0] == "settlement":
            # Undoing the correction brings back the stored state, while the topics hold something else.
            pipeline.publish(faults.correction(100 + CRASHES.index(("handover", "changelog", 1, ALL))))
        worker = faults.worker(data_dir=worker.data_dir if number % 2 else None)
        streamed = pipeline.assert_equals_replay()
        assert len(streamed.rejected) == (number >= CRASHES.index(("tracking", "rejected", 1, ALL))), crash


def test_a_crash_between_a_refusal_and_its_hold_loses_neither(faults):
    pipeline = faults.pipeline
    worker = faults.worker()
    pipeline.results()
    for number, crash in enumerate([("intake", "by-node", 1, 0), ("prices", "changelog", 1, -1)], 1):
        faults.arm(*crash, "SIGKILL")
        pipeline.publish(prices({"10:00": "n/a"}, end="11:00", revision=number))
        assert worker.wait() == -signal.SIGKILL, crash
        worker = faults.worker()
        streamed = pipeline.assert_equals_replay()
        assert len(streamed.rejected) == len(streamed.findings(code="refused_event")) == number


def test_the_check_fails_when_the_order_is_broken(faults):
    worker = faults.worker(bug="marks_last")
    faults.pipeline.assert_equals_replay()
    faults.arm("tracking", "changelog", 1, -1, "SIGKILL")
    faults.pipeline.publish(faults.correction(100))
    assert worker.wait() == -signal.SIGKILL
    faults.pipeline.worker(partitions=1)
    with pytest.raises(AssertionError, match="daily credits differ"):
        faults.pipeline.assert_equals_replay()


@pytest.mark.slow
@pytest.mark.parametrize(
    "freeze",
    [("tracking", "changelog", 1, 1), ("settlement", "postings", 1, 0), ("handover", "changelog", 2, 0)],
    ids=str,
)
def test_a_worker_that_wakes_after_losing_its_partition_does_no_harm(faults, freeze):
    pipeline = faults.pipeline
    sleeper = faults.worker()
    pipeline.assert_equals_replay()
    faults.arm(*freeze, "SIGSTOP")
    pipeline.publish(faults.correction(100))
    until(lambda: not faults.plan.exists(), "the worker to freeze")
    successor = pipeline.worker(partitions=1)
    pipeline.results()
    pipeline.publish(faults.correction(70))
    before = pipeline.assert_equals_replay()

    late_topic = pipeline.topics.postings if freeze[0] == "settlement" else pipeline.topics.changelog("tracking")
    count = len(pipeline.records(late_topic))
    sleeper.thaw()
    until(lambda: len(pipeline.records(late_topic)) > count, "the late write")
    after = pipeline.assert_equals_replay()
    # Not even for a moment was a cent doubled: what the sleeper posted were repeats.
    assert (distinct_postings(after), billed(after)) == (distinct_postings(before), billed(before))

    # A worker with an empty folder must not restore the sleeper's pages either.
    sleeper.kill(), successor.kill()
    pipeline.worker(partitions=1)
    pipeline.publish(prices({"10:00": 45}, end="11:00", revision=1))
    pipeline.assert_equals_replay()
