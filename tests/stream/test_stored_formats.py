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

from stream.admin.creation import create_worker_topics
from stream.broker.client import Outgoing, Partition
from stream.state.prefix.rules_in_force import agree_on_rules, read_in_force, restate_in_this_format
from stream.state.prefix.topic_ids import RECORD_KEY
from stream.state.table_shard import CHECKPOINT
from stream.wire.formats import FORMAT
from tests.support.logs import (
    as_lines,
    at,
    awards,
    close,
    instruction,
    log,
    meter,
    offer,
    prices,
    rulebook,
    series,
    settle,
    unit,
    waiver,
)
from tests.support.pipeline import Pipeline

STORED = Path(__file__).with_name("stored")
PREFIX = "stored."


def two_days_with_a_run_over_midnight():
    reserve = {"product": "sync", "market": "rt"}
    refused = [awards("30:00", "31:00", "5O"), prices({"31:00": "n/a"}, end="32:00", revision=1)]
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
        series({"type": "telemetry", "resource": "CT"}, "mw", {"47:00": 0}, "48:00", 5),
        {
            "type": "regulation_award",
            "resource": "CT",
            "start": at("23:30"),
            "mw": 5,
            "score": 1,
            "capability_price": 9,
        },
        refused,
        [waiver(each["id"]) for each in settle(refused).rejected],
        close(0),
        close(1),
    ]


def write_dump(address):
    with tempfile.TemporaryDirectory() as folder, Pipeline(address, PREFIX, folder) as pipeline:
        assert not [name for name in pipeline.run(lambda kafka: kafka.partition_counts()) if name.startswith(PREFIX)]
        pipeline.publish(two_days_with_a_run_over_midnight())
        worker = pipeline.worker(partitions=1)
        pipeline.assert_equals_replay()
        # These leave a closed month, a posting that is billed later, and patched pages.
        for late in ({"type": "period_close", "month": "2025-06"}, meter({"24:20": 72}, "24:25", revision=1)):
            pipeline.publish(late)
            pipeline.assert_equals_replay()
        worker.stop()
        topics = {
            name: [
                [each and b64encode(each).decode() for each in record[1:3]]
                for record in pipeline.records(name)
                # The topics that a dump is restored to have other ids.
                if record.key != RECORD_KEY
            ]
            for name in pipeline.run(lambda kafka: kafka.partition_counts())
            if name.startswith(PREFIX) and name not in pipeline.topics.inputs
        }
        dump = {"events": [line.decode() for line in pipeline.events], "topics": topics}
        with (STORED / f"format-{FORMAT}.json.gz").open("xb") as file:
            file.write(gzip.compress(orjson.dumps(dump), mtime=0))


def restore(pipeline, version):
    """Returns how many postings and refusals the dump has."""
    dump = orjson.loads(gzip.decompress((STORED / f"format-{version}.json.gz").read_bytes()))
    prefix = pipeline.topics.prefix

    async def write(kafka):
        await create_worker_topics(kafka, pipeline.topics, 1, print)
        for name, stored in dump["topics"].items():
            records = [Outgoing(*(each and b64decode(each) for each in record)) for record in stored]
            for number, each in enumerate(records):
                if name.endswith("rulebook") or each.key == CHECKPOINT:
                    records[number] = each._replace(value=each.value.replace(PREFIX.encode(), prefix.encode()))
            await kafka.append(Partition(name.replace(PREFIX, prefix), 0), records)

    pipeline.run(write)
    pipeline.events = [line.encode() for line in dump["events"]]
    return len(dump["topics"][f"{PREFIX}postings"]), len(dump["topics"][f"{PREFIX}rejected"])


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_worker_carries_on_from_stored_topics(pipeline, version):
    posted, refused = restore(pipeline, version)
    pipeline.worker(partitions=1)
    # The second day must settle from the first day's stored state, and a stored hold must still be known.
    pipeline.publish(meter({"24:10": 80}, "24:15", revision=1))
    pipeline.assert_equals_replay()
    # Repeats must be known for repeats. Only the invalid lines are refused again.
    pipeline.publish(pipeline.events)
    streamed = pipeline.assert_equals_replay()
    assert [each["stands"] for each in streamed.rejected] == [False] * 2 * refused
    assert {(each["day"], each["kind"]) for each in streamed.postings[posted:]} == {("2025-06-11", "adjustment")}


def test_the_refusals_of_format_1_hold_their_days_once_it_is_upgraded(pipeline):
    posted, _ = restore(pipeline, 1)
    (award,), (price,) = awards("12:00", "13:00", 0), prices({"30:00": 20}, end="31:00", revision=1)
    lines = as_lines([award | {"mw": "5O"}, price | {"price": "n/a"}, b"junk"])
    for number, line in enumerate(lines, 1):
        place = {"file": None, "line": number, "topic": "old", "partition": 0, "offset": 0}
        record = {"type": "rejected", "reason": "in older words", **place, "original": line.decode(), "headers": []}
        pipeline.append(pipeline.topics.rejected, orjson.dumps(record), f"old|0|0|{number}".encode())
    pipeline.events += lines
    before = pipeline.results(wait=False)
    assert (before.statuses(), [each["stands"] for each in before.rejected]) == (["final"] * 2, [True] * 3)

    assert pipeline.worker("--rules", "status-quo", partitions=1).wait() == 2
    assert len(pipeline.records(pipeline.topics.rulebook)) == 1
    for worker in [pipeline.worker(partitions=1) for _ in range(2)]:
        worker.wait_for_log("settling")
    held = pipeline.assert_equals_replay()
    assert (held.statuses(), len(held.postings)) == (["incomplete"] * 2, posted)
    assert [each["id"] for each in held.rejected] == [each["id"] for each in settle(lines).rejected]

    pipeline.publish(award, price)
    mended = pipeline.assert_equals_replay()
    assert (mended.statuses(), len(mended.postings)) == (["final"] * 2, posted)
    assert [each["stands"] for each in mended.rejected] == [False, False, True]


def test_a_late_upgrade_undoes_no_change_of_rules(pipeline):
    restore(pipeline, 1)

    async def race(kafka):
        seen = await read_in_force(kafka, pipeline.topics)
        generation = await agree_on_rules(kafka, pipeline.topics, rulebook("status-quo"), 1, restate=True)
        await restate_in_this_format(kafka, pipeline.topics, seen)
        assert await agree_on_rules(kafka, pipeline.topics, rulebook("status-quo"), 1, restate=False) == generation

    pipeline.run(race)


if __name__ == "__main__":
    write_dump(sys.argv[1])
