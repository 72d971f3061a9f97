"""Apache Kafka and workers, for a benchmark."""

import subprocess
import time
import urllib.request
from collections.abc import Awaitable, Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import orjson

from benchmarks.measuring import TRUEUP, seconds_to_run
from stream.admin.creation import create_topics
from stream.broker.client import Kafka, Outgoing, Partition, all_of, run
from stream.broker.connection import Connection
from stream.broker.embedded import HOST, child_process, free_port, wait_for_broker
from stream.clients.progress import wait_for_workers
from stream.wire.topics import Topics, partition_of

T = TypeVar("T")


@contextmanager
def apache_kafka(folder: Path) -> Iterator[str]:
    port, log = free_port(), folder / "kafka.log"
    command = [str(Path(__file__).parent.parent / "scripts/kafka"), str(port), str(folder / "kafka")]
    with log.open("wb") as output, child_process(command, grace_seconds=0, stdout=output, stderr=output) as node:
        wait_for_broker(node, port, log, timeout_seconds=600)
        yield f"{HOST}:{port}"


class Prefix(ExitStack):
    """One set of topics. Leaving the `with` block stops its workers."""

    def __init__(self, address: str, folder: Path, name: str) -> None:
        super().__init__()
        self.address, self.folder, self.topics = address, folder, Topics(f"{name}.")
        self._options = ["--broker", address, "--prefix", self.topics.prefix]

    def run(self, work: Callable[[Kafka], Awaitable[T]]) -> T:
        return run(Connection(self.address), work)

    def worker(self, name: str, *options: str) -> subprocess.Popen[Any]:
        data_dir = self.folder / f"{self.topics.prefix}{name}"
        log = self.enter_context(data_dir.with_name(f"{data_dir.name}.log").open("ab"))
        command = [TRUEUP, "worker", *self._options, "--data-dir", str(data_dir), *options]
        return self.enter_context(child_process(command, stderr=log))

    def seconds_until_ready(self, name: str) -> float:
        port, began = free_port(), time.perf_counter()
        worker = self.worker(name, "--web-port", str(port))
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        while worker.poll() is None and time.perf_counter() - began < 600:
            with suppress(OSError), direct.open(f"http://{HOST}:{port}/ready"):
                seconds = time.perf_counter() - began
                worker.terminate()
                worker.wait()
                return seconds
            time.sleep(0.05)
        raise SystemExit("the worker never became ready")

    def publish(self, log: Path) -> None:
        seconds_to_run([TRUEUP, "publish", log, *self._options])

    def publish_singly(self, lines: list[bytes]) -> float:
        """A record for each event, keyed by its resource or node. Returns the time at which sending began."""

        async def send(kafka: Kafka) -> float:
            counts = await create_topics(kafka, self.topics.input_layouts(), print)
            records: dict[Partition, list[Outgoing]] = {}
            for line in lines:
                event = orjson.loads(line)
                topic, owner = self.topics.input(event["type"]), str(event.get("resource", event.get("pnode", "")))
                place = Partition(topic, partition_of(owner, counts[topic]))
                records.setdefault(place, []).append(Outgoing(owner.encode(), line))
            began = time.time()
            await all_of(kafka.append(place, batch) for place, batch in records.items())
            return began

        return self.run(send)

    def wait(self) -> None:
        self.run(lambda kafka: wait_for_workers(kafka, self.topics, 1800))

    def stored_mb(self, *topics: str) -> float:
        segments = (file for topic in topics for file in (self.folder / "kafka/data").glob(f"{topic}-[0-9]*/*.log"))
        return sum(file.stat().st_size for file in segments) / 1e6
