"""Workers on Apache Kafka: catching up, keeping up, recovering, and their memory."""

import asyncio
import filecmp
import os
import subprocess
import time
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path
from statistics import median, quantiles

import orjson
from aiokafka import AIOKafkaConsumer, TopicPartition

from backoffice.results.folder import DAILY, INTERVALS
from benchmarks.cluster import Prefix
from benchmarks.files import orjson_seconds
from benchmarks.measuring import TRUEUP, report, resident_mb, seconds_to_run, simulated
from stream.broker.client import Kafka
from stream.wire.topics import partitions_of


def catch_up(address: str, folder: Path, units: int, replay_seconds: float) -> None:
    """From the worker's process starting to its last credit."""
    log = simulated(folder, units, 1)
    lines = log.read_bytes().splitlines()
    for name, workers, packed in (("one", 1, True), ("two", 2, True), ("singly", 1, False)):
        with Prefix(address, folder, name) as prefix:
            if packed:
                prefix.publish(log)
            else:
                prefix.publish_singly(lines)
            began = time.perf_counter()
            processes = [prefix.worker(str(number)) for number in range(workers)]
            prefix.wait()
            seconds = time.perf_counter() - began
            form = "from publish" if packed else "a record an event"
            speed = (
                f"{seconds:.1f} s, {seconds / replay_seconds:.1f} times replay, {len(lines) / seconds:,.0f} events/s"
            )
            report(f"{workers} worker(s) catching up, {form}", f"{speed}; {resident_mb(processes[0].pid):.0f} MB")
            _check_equals_replay(prefix, folder)
        if workers == 1:
            report(f"bare aiokafka and orjson, {form}", f"{asyncio.run(_bare_loop(prefix, len(lines))):,.0f} events/s")
        if name == "one":
            _sizes_and_recovery(prefix, folder)
        if not packed:
            _quix(prefix, len(lines), seconds)


def _check_equals_replay(prefix: Prefix, folder: Path) -> None:
    options = ["--broker", prefix.address, "--prefix", prefix.topics.prefix]
    seconds_to_run([TRUEUP, "export", *options, "--out", folder / "exported"])
    if filecmp.cmpfiles(folder / "exported", folder / "replayed", [DAILY, INTERVALS], shallow=False)[1]:
        raise SystemExit("the stream's credits differ from replay's")


async def _bare_loop(prefix: Prefix, events: int) -> float:
    options = {"bootstrap_servers": prefix.address, "auto_offset_reset": "earliest", "fetch_max_wait_ms": 10}
    async with AIOKafkaConsumer(*prefix.topics.inputs, **options) as consumer:
        began, read = time.perf_counter(), 0
        while read < events:
            for records in (await consumer.getmany(timeout_ms=100)).values():
                for record in records:
                    for line in record.value.split(b"\n"):
                        orjson.loads(line)
                        read += 1
        return events / (time.perf_counter() - began)


def _quix(prefix: Prefix, events: int, our_seconds: float) -> None:
    python = os.environ.get("QUIX_PYTHON")
    if not python:
        report("Quix Streams", "not run: scripts/benchmark installs it")
        return
    script, state = Path(__file__).with_name("quix_sum.py"), prefix.folder / "quix"
    command = [
        python,
        "-P",
        "-W",
        "ignore",
        str(script),
        prefix.address,
        str(state),
        str(events),
        *prefix.topics.inputs,
    ]
    seconds = float(subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout)
    report("Quix Streams, a sum per resource, a record an event", f"{events / seconds:,.0f} events/s")
    report("catching up, a record an event, against Quix Streams", f"{seconds / our_seconds:.2f} of its speed")


def _sizes_and_recovery(prefix: Prefix, folder: Path) -> None:
    _report_sizes("written to Kafka for the day, MB", _sizes(prefix))
    with prefix:
        report("start to ready, with its data folder", f"{prefix.seconds_until_ready('0'):.1f} s")
        report("start to ready, with an empty one", f"{prefix.seconds_until_ready('empty'):.1f} s")
    tables = (folder / f"{prefix.topics.prefix}0").rglob("*.sst")
    report("RocksDB for the day", f"{sum(file.stat().st_size for file in tables) / 1e6:.0f} MB")


def _sizes(prefix: Prefix) -> dict[str, float]:
    topics = prefix.topics
    return {
        "input": prefix.stored_mb(*topics.inputs),
        "internal": prefix.stored_mb(topics.by_node, topics.by_resource),
        "changelogs": prefix.stored_mb(topics.changelog("tracking"), topics.changelog("prices")),
        "output": prefix.stored_mb(*topics.results),
    }


def _report_sizes(what: str, sizes: dict[str, float]) -> None:
    report(what, ", ".join(f"{name} {size:.2f}" for name, size in sizes.items()))


def live(address: str, folder: Path, units: int, workers: int) -> None:
    """The intervals from 22:00 to 23:55, one at a time, with a record for each event. The loop runs after each."""
    log = simulated(folder, units, 1)
    lines = log.read_bytes().splitlines()
    starts: dict[str, int] = {}
    for number, event in enumerate(map(orjson.loads, lines)):
        if event["type"] == "lmp" and event["market"] == "rt":
            starts.setdefault(event["start"], number)
    # Enough of them to take in the saves that write a page whole.
    edges = list(starts.values())[22 * 12 :]
    (folder / "so-far.jsonl").write_bytes(b"\n".join(lines[: edges[0]]))
    with Prefix(address, folder, f"live{workers}") as prefix:
        prefix.publish(folder / "so-far.jsonl")
        for number in range(workers):
            prefix.worker(str(number))
        prefix.wait()
        sizes, delays, lasts, loops = [_sizes(prefix)], [], [], []
        for start, end in pairwise(edges):
            arrived = asyncio.run(_delays_at_a_consumer(prefix, lines[start:end]))
            delays += arrived
            lasts.append(max(arrived))
            loops.append(orjson_seconds(log))
            sizes.append(_sizes(prefix))
    last, loop = median(lasts), median(loops)
    report(
        f"live, {workers} worker(s): {end - start:,} events until the last credit",
        f"median {last:.2f} s, {last / loop:.1f} loops of {loop:.2f} s; worst {max(lasts):.2f} s",
    )
    report("live: each credit", f"median {median(delays):.2f} s, 99th percentile {quantiles(delays, n=100)[98]:.2f} s")
    mean = {name: (size - sizes[0][name]) / len(lasts) for name, size in sizes[-1].items()}
    _report_sizes("live: written to Kafka for an interval, mean MB", mean)
    growth = [after["changelogs"] - before["changelogs"] for before, after in pairwise(sizes)]
    report("live: changelog for an interval", f"from {min(growth):.2f} to {max(growth):.2f} MB")


async def _delays_at_a_consumer(prefix: Prefix, lines: list[bytes]) -> list[float]:
    """Send events. For each credit that changes, the seconds until a consumer has its last value."""
    async with AIOKafkaConsumer(bootstrap_servers=prefix.address, fetch_max_wait_ms=100) as consumer:
        counts = await asyncio.to_thread(prefix.run, Kafka.partition_counts)
        names = prefix.topics.interval_credits, prefix.topics.daily_credits
        places = [TopicPartition(*partition) for partition in partitions_of(counts, names)]
        consumer.assign(places)
        for place, offset in (await consumer.end_offsets(places)).items():
            consumer.seek(place, offset)

        def send_and_wait() -> float:
            began = prefix.publish_singly(lines)
            prefix.wait()
            return began

        sending, arrived = asyncio.create_task(asyncio.to_thread(send_and_wait)), {}
        while True:
            was_done = sending.done()
            fetched = await consumer.getmany(timeout_ms=300)
            now = time.time()
            arrived |= {record.key: now for records in fetched.values() for record in records}
            if was_done and not fetched:
                return [moment - sending.result() for moment in arrived.values()]


def memory_over_days(address: str, folder: Path, units: int) -> None:
    """Two days are published, and settled, at a time."""
    figures = []
    with Prefix(address, folder, "days") as prefix, ExitStack() as stack:
        worker, day, closed = prefix.worker("0"), [], 0
        for line in stack.enter_context(simulated(folder, units, 120).open("rb")):
            day.append(line)
            if b'"day_close"' in line:
                closed += 1
                if closed % 2:
                    continue
                (folder / "day.jsonl").write_bytes(b"".join(day))
                prefix.publish(folder / "day.jsonl")
                prefix.wait()
                day = []
                if closed in (10, 30, 60, 90, 120):
                    figures.append(f"{resident_mb(worker.pid):.0f} MB at {closed}")
    report(f"a worker's memory by closed days, {units} units", ", ".join(figures))
