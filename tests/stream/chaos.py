"""The seeded crash test: publish a fleet to three brokers while they and the workers are killed, and billing moves.

`scripts/crash-test` runs it at length. The seed fixes the events and the faults; where each fault lands in a
worker's work is up to the machine.
"""

import argparse
import random
import shutil
import tempfile
import threading
import time
from collections import Counter
from pathlib import Path

from backoffice.simulation import simulate
from models.errors import TrueupError
from tests.support.cluster import Cluster
from tests.support.logs import settle, waiver
from tests.support.moves import Successor, assert_one_ledger
from tests.support.pipeline import Pipeline, distinct_postings, until

FAULTS = ("kill", "kill and wipe", "add", "remove", "freeze", "kill a broker", "kill every broker", "move")
# Of the first prefix, and then of each that billing moves to.
PARTITIONS = (4, 6, 3, 5)


class Feed(threading.Thread):
    """Publishes small parts without a pause, as far as it has been allowed, so that faults land on work in hand."""

    def __init__(self, pipeline, events):
        super().__init__(daemon=True)
        self.pipeline, self.events = pipeline, events
        self.allowed = self.sent = 0
        self.part = 50

    def allow(self, count, over_seconds):
        self.allowed, self.part = count, max(1, int((count - self.sent) * 0.15 / over_seconds))

    def run(self):
        while self.sent < len(self.events):
            end = min(self.sent + self.part, self.allowed)
            try:
                if end > self.sent:
                    self.pipeline.publish(self.events[self.sent : end])
                    self.sent = end
            except TrueupError:
                pass  # The broker is down. Sending the part again makes repeats, as a real producer would.
            time.sleep(0.1)


def with_late_corrections(events, chance):
    """Keep changing days that have closed, so that there is nearly always a posting to make."""
    closed, todays, revision = [], [], 100
    for event in events:
        yield event
        if event["type"] == "meter" and event.get("mw"):
            todays.append(event)
        elif event["type"] == "day_close":
            closed, todays = closed + todays, []
        if closed and chance.random() < 0.01:
            revision += 1
            # Only downwards: a read beyond the unit's capacity would hold its day for good.
            read = chance.choice(closed)
            yield {**read, "mw": round(float(read["mw"]) * chance.uniform(0.5, 1), 1), "revision": revision}


def with_refusals(events, chance):
    """Slips in a few events, each waived or mended at the end. Until then they hold their days."""
    events = list(events)
    for event_type, field in (("da_award", "mw"), ("lmp", "price"), ("deviation_rate", "rate")):
        good = chance.choice([event for event in events if event["type"] == event_type]) | {"revision": 50}
        bad = good | {field: "5O"}
        ending = waiver(settle([bad]).rejected[0]["id"], resource=good["resource"]) if "resource" in good else good
        events.insert(chance.randrange(len(events)), bad)
        events.append(ending)
    return events


def plan_faults(count, chance):
    """Each kind once before any twice. After a move all the input is read again, so only every fifth round has one."""
    rounds = (
        [fault for fault in chance.sample(FAULTS, len(FAULTS)) if fault != "move" or number % 5 == 0]
        for number in range(count)
    )
    return [fault for each in rounds for fault in each][:count]


class Fleet:
    """The workers of the prefix that bills."""

    def __init__(self, pipeline, cluster, chance, report):
        self.pipeline, self.cluster, self.chance, self.report = pipeline, cluster, chance, report
        self.moves = 0
        self.workers = [self.start(), self.start()]

    def start(self, data_dir=None):
        return self.pipeline.worker(data_dir=data_dir, partitions=PARTITIONS[self.moves % len(PARTITIONS)])

    def assert_running(self):
        for worker in self.workers:
            assert worker.process.poll() is None, f"a worker ended by itself:\n{worker.log}"

    def suffer(self, fault):
        chance, workers = self.chance, self.workers
        victim = chance.choice(workers)
        if fault in ("kill", "kill and wipe"):
            victim.kill()
            if fault == "kill and wipe":
                shutil.rmtree(victim.data_dir, ignore_errors=True)
            workers[workers.index(victim)] = self.start(victim.data_dir)
        elif fault == "add":
            workers.append(self.start())
        elif fault == "remove":
            # A worker that is still importing has no handler for SIGTERM yet.
            victim.wait_for_log("settling")
            assert victim.stop() == 0, victim.log
            workers.remove(victim)
            if not workers:
                workers.append(self.start())
        elif fault == "freeze":
            victim.freeze()
            time.sleep(chance.uniform(4, 8))
            victim.thaw()
        elif fault == "move":
            self.move(victim)
        else:
            nodes = self.cluster.nodes if fault == "kill every broker" else [chance.choice(self.cluster.nodes)]
            for node in nodes:
                node.kill()
            # Sometimes long enough for the others to take over, and for work to go on without it.
            time.sleep(chance.choice([0, 12]) if len(nodes) == 1 else 0)
            self.cluster.start(nodes)

    def move(self, sleeper):
        """With no care at all: one old worker is frozen until the move is over, and the others are killed."""
        sleeper.freeze()
        for worker in self.workers:
            if worker is not sleeper:
                worker.kill()
        old, self.moves = self.pipeline, self.moves + 1
        self.pipeline = Successor(old, self.moves, partitions=None)
        first = until(lambda: self._try_to_move(old), "the move to be allowed")
        self.workers = [first, self.start()]
        sleeper.thaw()
        assert (sleeper.wait(), "billing has moved" in sleeper.log) == (2, True), sleeper.log

    def _try_to_move(self, old):
        """Do as a refusal says."""
        worker = self.start()
        until(lambda: "settling" in worker.log or worker.process.poll() is not None, "the new worker's verdict")
        if worker.process.poll() is None:
            return worker
        self.report(f"   refused: {worker.log.splitlines()[-1]}")
        if "while posting" in worker.log:
            finisher = old.worker(partitions=PARTITIONS[(self.moves - 1) % len(PARTITIONS)])
            finisher.wait_for_log("ready, with")
            assert finisher.stop() == 0, finisher.log
        else:
            assert "still running" in worker.log, worker.log
        return None


def run_chaos(folder, seed, fault_count, days, report=print):
    chance = random.Random(seed)
    events = list(with_late_corrections(simulate(12, days, seed), chance))
    first_close = next(number for number, event in enumerate(events) if event["type"] == "day_close") + 1
    # The first day is billed before anything is refused, so that there is a day to adjust.
    events[first_close:] = with_refusals(events[first_close:], random.Random(seed))
    assert set(settle(events).statuses()) == {"final"}, "these events leave a day held, with or without faults"
    plan = plan_faults(fault_count, chance)
    with Cluster(folder) as cluster, Pipeline(cluster.address, "chaos.", folder) as source:
        fleet = Fleet(source, cluster, chance, report)
        source.publish(events[:first_close])
        assert source.results().postings, "even an early move must have a ledger to take over"
        feed = Feed(source, events[first_close:])
        feed.start()
        for number, fault in enumerate(plan, 1):
            feed.allow(len(feed.events) * number // fault_count, over_seconds=8)
            # Mostly let the group recover, and sometimes strike again while it is recovering.
            time.sleep(chance.choice([0.5, 5, 7, 9]) * chance.uniform(0.8, 1.2))
            fleet.assert_running()
            report(f"{number}: {fault}, with {len(fleet.workers)} workers")
            fleet.suffer(fault)
        feed.join()
        streamed = fleet.pipeline.assert_equals_replay()
        fleet.assert_running()
        assert_one_ledger(streamed)
        assert {each["stands"] for each in streamed.rejected} == {False}
        distinct = distinct_postings(streamed)
        return {
            "faults": dict(Counter(plan)),
            "events": len(events),
            "statements": len(streamed.daily),
            "postings": len(distinct),
            "adjustments": sum(posting["kind"] == "adjustment" for posting in distinct),
            "postings under the last prefix": len(fleet.pipeline.records(fleet.pipeline.topics.postings)),
            "repeated postings": len(streamed.postings) - len(distinct),
        }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--faults", type=int, default=120)
    parser.add_argument("--days", type=int, default=12)
    options = parser.parse_args()
    scratch = Path(tempfile.mkdtemp(prefix="trueup-crash-test-"))
    print(f"The logs are in {scratch}, which is kept if the test fails.", flush=True)
    print(
        "Passed:", run_chaos(scratch, options.seed, options.faults, options.days, lambda line: print(line, flush=True))
    )
    shutil.rmtree(scratch)
