"""The seeded crash test: publish a fleet while workers and the broker are killed, frozen, added and removed.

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
from tests.support.brokers import KafkaNode
from tests.support.logs import settle, waiver
from tests.support.pipeline import Pipeline, distinct_postings

FAULTS = ("kill", "kill and wipe", "add", "remove", "freeze", "restart broker")
PARTITIONS = 4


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
            yield {**chance.choice(closed), "mw": chance.randint(1, 300), "revision": revision}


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


def run_chaos(folder, seed, fault_count, days, report=print):
    chance = random.Random(seed)
    events = with_refusals(with_late_corrections(simulate(12, days, seed), chance), random.Random(seed))
    first_close = next(number for number, event in enumerate(events) if event["type"] == "day_close") + 1
    # Each kind once before any twice.
    plan = [fault for _ in range(fault_count) for fault in chance.sample(FAULTS, len(FAULTS))][:fault_count]
    with KafkaNode(folder / "kafka") as kafka, Pipeline(kafka.address, "chaos.", folder) as pipeline:

        def start(data_dir=None):
            return pipeline.worker(data_dir=data_dir, partitions=PARTITIONS)

        workers = [start(), start()]
        pipeline.publish(events[:first_close])
        feed = Feed(pipeline, events[first_close:])
        feed.start()
        for number, fault in enumerate(plan, 1):
            feed.allow(len(feed.events) * number // fault_count, over_seconds=8)
            # Mostly let the group recover, and sometimes strike again while it is recovering.
            time.sleep(chance.choice([0.5, 5, 7, 9]) * chance.uniform(0.8, 1.2))
            for worker in workers:
                assert worker.process.poll() is None, f"a worker ended by itself:\n{worker.log}"
            report(f"{number}: {fault}, with {len(workers)} workers")
            victim = workers[chance.randrange(len(workers))]
            if fault.startswith("kill"):
                victim.kill()
                if fault == "kill and wipe":
                    shutil.rmtree(victim.data_dir, ignore_errors=True)
                workers[workers.index(victim)] = start(victim.data_dir)
            elif fault == "add":
                workers.append(start())
            elif fault == "remove":
                # A worker that is still importing has no handler for SIGTERM yet.
                victim.wait_for_log("settling")
                assert victim.stop() == 0, victim.log
                workers.remove(victim)
            elif fault == "freeze":
                victim.freeze()
                time.sleep(chance.uniform(4, 8))
                victim.thaw()
            else:
                kafka.kill()
                kafka.start()
        feed.join()
        streamed = pipeline.assert_equals_replay()
        assert set(streamed.statuses()) == {"final"}
        assert {each["stands"] for each in streamed.rejected} == {False}
        distinct = distinct_postings(streamed)
        return {
            "faults": dict(Counter(plan)),
            "events": len(events),
            "statements": len(streamed.daily),
            "postings": len(distinct),
            "adjustments": sum(posting["kind"] == "adjustment" for posting in distinct),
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
