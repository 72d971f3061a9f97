"""A prefix on a real broker, with real worker processes."""

import itertools
import os
import signal
import sys
import tempfile
import time
import urllib.error
import urllib.request
from collections import defaultdict
from contextlib import ExitStack
from decimal import Decimal
from pathlib import Path

from backoffice.results.export import export
from backoffice.results.folder import Results
from stream.broker.client import Outgoing, Partition, run
from stream.broker.connection import Connection
from stream.broker.embedded import child_process
from stream.clients.progress import wait_for_workers
from stream.clients.publishing import Publisher
from stream.wire.topics import Topics
from tests.support.brokers import ROOT
from tests.support.logs import Settled, as_lines, settle

# Only a failing test waits this long.
PATIENCE = 180


def until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return found


def get(url):
    """The status and the body, or None if nothing listens."""
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=30) as reply:
            return reply.status, reply.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()
    except OSError:
        return None


class Worker:
    def __init__(self, process, log_path, data_dir):
        self.process, self._log_path, self.data_dir = process, log_path, data_dir

    @property
    def log(self):
        return self._log_path.read_text()

    def wait_for_log(self, text):
        def found():
            ended = self.process.poll() is not None
            assert text in self.log or not ended, f"the worker ended without saying {text!r}:\n{self.log}"
            return text in self.log

        until(found, f"the worker to say {text!r}")

    def wait(self):
        return self.process.wait(PATIENCE)

    def stop(self):
        self.process.terminate()
        return self.wait()

    def kill(self):
        self.process.kill()
        self.wait()

    def freeze(self):
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)


class Pipeline(ExitStack):
    """Leaving the `with` block ends every worker."""

    def __init__(self, address, prefix, folder, **security):
        super().__init__()
        self.connection, self.topics, self.folder = Connection(address, **security), Topics(prefix), Path(folder)
        self.options = ["--broker", address, "--prefix", prefix]
        self.events = []
        self.workers = []
        self._numbers = itertools.count()

    def worker(self, *arguments, data_dir=None, env=None, module="backoffice", partitions=2):
        number = next(self._numbers)
        data_dir = data_dir or self.folder / f"{self.topics.prefix}data-{number}"
        command = [sys.executable, "-m", module, "worker", *self.options, "--data-dir", data_dir]
        command += ["--session-timeout", 3, *(["--partitions", partitions] if partitions else []), *arguments]
        log_path = self.folder / f"{self.topics.prefix}worker-{number}.log"
        # The tests' days are long past, and each open one would wait for a pause before `results` returned.
        environment = {**os.environ, "PYTHONPATH": str(ROOT), "TRUEUP_HISTORY_SECONDS": "0", **(env or {})}
        with log_path.open("wb") as log:
            started = child_process(list(map(str, command)), grace_seconds=0, stdout=log, stderr=log, env=environment)
            self.workers.append(Worker(self.enter_context(started), log_path, data_dir))
        return self.workers[-1]

    def run(self, work):
        return run(self.connection, work)

    def publish(self, *events):
        async def send(kafka):
            publisher = await Publisher.open(kafka, self.topics, print)
            await publisher.publish(lines)
            await publisher.flush()

        lines = as_lines(list(events))
        self.run(send)
        self.events += lines

    def append(self, topic, value, key=None, headers=(), partition=0):
        """Write one record as it is. Returns its offset."""
        to = Partition(topic, partition)
        return self.run(lambda kafka: kafka.append(to, [Outgoing(key, value, headers)]))[0].start

    def records(self, topic):
        async def read(kafka):
            found = []
            for number in range((await kafka.partition_counts())[topic]):
                source = Partition(topic, number)
                async for records in kafka.read(source, await kafka.start(source), await kafka.end(source)):
                    found += records
            return found

        return self.run(read)

    def results(self, wait=True):
        async def wait_and_export(kafka):
            if wait:
                await wait_for_workers(kafka, self.topics, PATIENCE)
            await export(kafka, self.topics, results)

        with tempfile.TemporaryDirectory() as folder:
            try:
                with Results(Path(folder)) as results:
                    self.run(wait_and_export)
            except Exception as error:
                error.add_note("\n".join(worker.log[-1500:] for worker in self.workers[-4:]))
                raise
            return Settled.read(Path(folder))

    def assert_equals_replay(self, rules="trld"):
        streamed = self.results()
        assert_same(streamed, settle(self.events, rules))
        return streamed


def distinct_postings(settled):
    by_id = {}
    for posting in settled.postings:
        assert by_id.setdefault(posting["posting_id"], posting) == posting, "a posting id has two contents"
    return list(by_id.values())


def billed(settled):
    sums = defaultdict(Decimal)
    for posting in distinct_postings(settled):
        sums[posting["resource"], posting["day"], posting["line"]] += Decimal(posting["amount"])
    return {key: amount for key, amount in sums.items() if amount}


def assert_same(streamed, replayed):
    assert streamed.daily == replayed.daily, "daily credits differ"
    assert len(streamed.intervals) == len(replayed.intervals), "interval credits differ"
    for ours, theirs in zip(streamed.intervals, replayed.intervals, strict=True):
        assert ours == theirs, "interval credits differ"
    # A day that was final and is now incomplete keeps its postings, and when it was last final depends on timing.
    unsure = {(each["resource"], each["day"]) for each in replayed.daily if each["status"] != "final"}
    assert {key: amount for key, amount in billed(streamed).items() if key[:2] not in unsure} == replayed.owed()
