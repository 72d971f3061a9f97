"""Taking over from a real worker of the first release, which is unpacked from this repository's history."""

import io
import shutil
import subprocess
import tarfile

import orjson
import pytest

from tests.stream.state.test_moving import UNITS, drew
from tests.support.brokers import ROOT
from tests.support.logs import awards, close, worked_example
from tests.support.moves import Successor, assert_one_ledger
from tests.support.pipeline import distinct_postings

RELEASE = "ae9a722"

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """The environment in which a worker runs the release's code."""
    archive = shutil.which("git") and subprocess.run(["git", "-C", ROOT, "archive", RELEASE], capture_output=True)
    if not archive or archive.returncode:
        pytest.skip(f"needs git, and commit {RELEASE} in this checkout's history")
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder)
    # Otherwise Python looks in the current folder first.
    return {"PYTHONPATH": str(folder), "PYTHONSAFEPATH": "1"}


@pytest.fixture
def old_worker(kafka_pipeline, released):
    """It has billed a day, adjusted it, and refused an award."""
    pipeline = kafka_pipeline
    worker = pipeline.worker(env=released)
    worker.wait_for_log("ready, with")
    for events in ([worked_example(name) for name in UNITS], close(), drew(1, 1)):
        pipeline.publish(events)
        pipeline.results()
    pipeline.publish(awards("14:00", "15:00", "5O", resource="CT 1"))
    assert set(pipeline.results().statuses()) == {"final"}
    assert [orjson.loads(each.value)["format"] for each in pipeline.records(pipeline.topics.rulebook)] == [1]
    return worker


@pytest.mark.parametrize("keeps_folder", [True, False], ids=["with its data folder", "without"])
def test_an_upgrade_posts_only_what_has_changed(kafka_pipeline, old_worker, released, keeps_folder):
    pipeline = kafka_pipeline
    before = pipeline.results()
    assert old_worker.stop() == 0
    pipeline.publish(drew(3, 2))
    pipeline.worker(data_dir=old_worker.data_dir if keeps_folder else None).wait_for_log("ready, with")
    held = pipeline.assert_equals_replay()
    assert [each["resource"] for each in held.daily if each["status"] != "final"] == ["CT 1"]

    pipeline.publish(awards("14:00", "15:00", 0, resource="CT 1"), pipeline.events)
    after = pipeline.assert_equals_replay()
    assert set(after.statuses()) == {"final"}
    added = [(each["resource"], each["amount"]) for each in after.postings if each not in before.postings]
    assert (added, len(after.postings)) == ([("CT", "-4.00")], len(before.postings) + 1)

    way_back = pipeline.worker(env=released)
    assert (way_back.wait(), "format 2" in way_back.log) == (2, True)


def test_a_released_worker_that_is_left_running_stops_by_itself(kafka_pipeline, old_worker):
    pipeline = kafka_pipeline
    pipeline.worker().wait_for_log("settling")
    pipeline.publish(drew(3, 2))
    assert (old_worker.wait(), "format 2" in old_worker.log) == (2, True)
    assert_one_ledger(pipeline.assert_equals_replay())


def test_a_move_from_a_released_worker_leaves_it_unable_to_post(kafka_pipeline, old_worker, released):
    old, new = kafka_pipeline, Successor(kafka_pipeline, "2", partitions=3)
    before = distinct_postings(old.results())
    old_worker.freeze()
    old.publish(drew(3, 2))
    new.worker("--session-timeout", 10).wait_for_log("settling")
    old_worker.thaw()
    assert (old_worker.wait(), old.worker(env=released).wait()) == (2, 2)
    assert_one_ledger(new.assert_equals_replay())
    assert (new.posted, old.results(wait=False).postings) == ([("CT", "-4.00", "adjustment")], before)
