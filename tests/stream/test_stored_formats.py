"""Topics that a release wrote must open, whole, in every later one.

stored/ has a dump of every topic for each format. Never change one. For a new format, add its dump with
`python -m tests.stream.test_stored_formats HOST:PORT`.
"""

import gzip
import sys
import tempfile
from base64 import b64decode, b64encode
from pathlib import Path

import orjson
import pytest

from stream.broker.client import Outgoing, Partition
from stream.wire.formats import FORMAT
from stream.wire.topics import create_worker_topics
from tests.support.logs import at, awards, close, instruction, log, meter, offer, prices, series, unit
from tests.support.pipeline import Pipeline

STORED = Path(__file__).with_name("stored")
PREFIX = "stored."


def two_days_with_a_run_over_midnight():
    reserve = {"product": "sync", "market": "rt"}
    return [
        unit(min_run_minutes=120),
        offer(end="48:00", no_load=240, startup=600),
        prices(20, end="48:00"),
        prices(25, "da"),
        awards("10:00", "12:00", 60),
        log("pjm_now", "23:00"),
        log("pjm_release", "25:30"),
        instruction("reactive_increase", "23:30", "24:30"),
        series({"type": "reserve_award", "resource": "CT", **reserve}, "mw", {"23:00": 5}, "24:00", 60),
        series({"type": "reserve_price", **reserve}, "price", {"23:00": 3}, "24:00", 60),
        meter(0, "48:00", minutes=60),
        meter({"23:10": 70}, "25:30"),
        {"type": "mitigation", "resource": "CT", "start": at("11:00")},
        close(0),
        close(1),
    ]


def write_dump(address):
    with tempfile.TemporaryDirectory() as folder, Pipeline(address, PREFIX, folder) as pipeline:
        assert not [name for name in pipeline.run(lambda kafka: kafka.partition_counts()) if name.startswith(PREFIX)]
        pipeline.publish(two_days_with_a_run_over_midnight())
        worker = pipeline.worker(partitions=1)
        pipeline.assert_equals_replay()
        worker.stop()
        topics = {
            name: [[each and b64encode(each).decode() for each in record[1:3]] for record in pipeline.records(name)]
            for name in pipeline.run(lambda kafka: kafka.partition_counts())
            if name.startswith(PREFIX) and name not in pipeline.topics.inputs
        }
        dump = {"events": [line.decode() for line in pipeline.events], "topics": topics}
        with (STORED / f"format-{FORMAT}.json.gz").open("xb") as file:
            file.write(gzip.compress(orjson.dumps(dump), mtime=0))


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_worker_carries_on_from_stored_topics(pipeline, prefix, version):
    dump = orjson.loads(gzip.decompress((STORED / f"format-{version}.json.gz").read_bytes()))

    async def restore(kafka):
        await create_worker_topics(kafka, pipeline.topics, 1, print)
        for name, stored in dump["topics"].items():
            records = [Outgoing(*(each and b64decode(each) for each in record)) for record in stored]
            if name.endswith("rulebook"):
                records = [
                    each._replace(value=each.value.replace(PREFIX.encode(), prefix.encode())) for each in records
                ]
            await kafka.append(Partition(name.replace(PREFIX, prefix), 0), records)

    pipeline.run(restore)
    pipeline.events = [line.encode() for line in dump["events"]]
    posted = len(dump["topics"][f"{PREFIX}postings"])
    pipeline.worker(partitions=1)
    # Repeats must be known for repeats, and the second day must settle from the first day's stored state.
    pipeline.publish(pipeline.events, meter({"24:10": 80}, "24:15", revision=1))
    streamed = pipeline.assert_equals_replay()
    assert not streamed.rejected
    assert {(each["day"], each["kind"]) for each in streamed.postings[posted:]} == {("2025-06-11", "adjustment")}


if __name__ == "__main__":
    write_dump(sys.argv[1])
