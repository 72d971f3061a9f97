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
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path

from backoffice.simulation import simulate
from models.errors import TrueupError
from settlement.alerts import Thresholds, running_alerts
from tests.support.alerts import current, histories, live_example, restated
from tests.support.cluster import Cluster
from tests.support.logs import settle, waiver
from tests.support.moves import Successor, assert_one_ledger
from tests.support.pipeline import Pipeline, distinct_postings, until

FAULTS = ("kill", "kill and wipe", "add", "remove", "freeze", "kill a broker", "kill every broker", "move")
# Of the first prefix, and then of each that billing moves to.
PARTITIONS = (4, 6, 3, 5)
# The fleet's days lie on both sides of this month's end.
MONTH, NEXT_MONTH = "2025-06", "2025-07"
PERIOD_CLOSE = {"type": "period_close", "month": MONTH}
LIVE_UNITS = [f"Live {number}" for number in range(6)]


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


def with_live_units(events, chance):
    """Units on a day that never closes, with telemetry alone. Each strays, and every other one is then released."""
    for number, name in enumerate(LIVE_UNITS):
        own = [each for each in live_example("10:20", name) if each.get("mw") != 0]
        release = next(each for each in own if each.get("kind") == "pjm_release")
        own = [each for each in own if each is not release] + [release] * (number % 2)
        places = sorted(chance.choices(range(len(events)), k=len(own)), reverse=True)
        for place, event in zip(places, reversed(own), strict=True):
            events.insert(place, event)
    return events


def make_log(seed, days, chance):
    """The events, and how many of them are billed before the first fault, so that there is a day to adjust."""
    assert days >= 2, "the log needs a day on each side of the month's end"
    start = date.fromisoformat(f"{NEXT_MONTH}-01") - timedelta(days=min(days // 2, 15))
    events = list(with_late_corrections(simulate(12, days, seed, start), chance))
    closes = [number for number, event in enumerate(events) if event["type"] == "day_close"]
    last = max(number for number in closes if events[number]["day"].startswith(MONTH))
    events.insert(last + (closes[closes.index(last) + 1] - last) // 3, PERIOD_CLOSE)
    first, slips = closes[0] + 1, random.Random(seed)
    events[first:] = with_live_units(with_refusals(events[first:], slips), slips)
    statuses = {(each["resource"] in LIVE_UNITS, each["status"]) for each in settle(events).daily}
    assert statuses == {(False, "final"), (True, "open")}, "these events leave a day held, with or without faults"
    return events, first


def assert_month_closed(events, postings):
    """What was final before the close is billed in its month, and no line goes back to that month afterwards."""
    later = set()
    for each in sorted(postings, key=lambda posting: posting["sequence"]):
        line, month = (each["resource"], each["day"], each["line"]), each.get("billing_month")
        assert month in ((None, NEXT_MONTH) if each["day"].startswith(MONTH) else (None,)), each
        assert month or line not in later, each
        later.update([line] if month else [])
    # A refusal that was sent after the close may have been read before it took effect.
    before = events[: events.index(PERIOD_CLOSE)] + [each for each in events if "5O" in each.values()]
    in_time = {(each["resource"], each["day"]) for each in postings if "billing_month" not in each}
    assert {line[:2] for line in settle(before).owed()} <= in_time


def assert_a_late_correction_is_billed_later(source, pipeline, events, postings):
    """With the close in effect for certain, whichever workers and prefix it has passed through."""
    read = next(each for each in events if each["type"] == "meter" and each["mw"] > 10)
    source.publish(read | {"mw": 1, "revision": 10**6})
    known = {each["posting_id"] for each in postings}
    added = [each for each in pipeline.assert_equals_replay().postings if each["posting_id"] not in known]
    assert {each.get("billing_month") for each in added} == {NEXT_MONTH}, added


def assert_alerts(pipeline, events):
    """The live units' alerts are those that their facts call for, under one id each, and no other alert stands."""
    live = [each for each in events if each.get("resource") in LIVE_UNITS or each.get("pnode") == "1001"]
    judged = (alert for day in restated(live) for alert in running_alerts(day.workings, Thresholds()))
    expected = {each.alert_id: each.model_dump(mode="json") for each in judged}
    assert Counter((each["state"], each["at_stake"]) for each in expected.values()) == {
        ("raised", "66.67"): 3,
        ("cleared", "66.67"): 3,
    }

    def of_note():
        # In a long run the live units' feeds go quiet too.
        return {
            name: each
            for name, each in current(pipeline).items()
            if (each["code"] != "feed_quiet" if each["resource"] in LIVE_UNITS else each["state"] == "raised")
        }

    # A worker leaves the topic alone for some seconds after a broker has failed it.
    with suppress(AssertionError):
        until(lambda: of_note() == expected, "the alerts")
    assert of_note() == expected
    told = histories(pipeline)
    assert {records[0]["state"] for records in told.values()} == {"raised"}
    return dict(Counter(records[0]["code"] for records in told.values()))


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
        if "while posting" in worker.log or "only some of its partitions" in worker.log:
            finisher = old.worker(partitions=PARTITIONS[(self.moves - 1) % len(PARTITIONS)])
            finisher.wait_for_log("ready, with")
            if "while posting" not in worker.log:
                old.results()
            assert finisher.stop() == 0, finisher.log
        else:
            assert "still running" in worker.log, worker.log
        return None


def run_chaos(folder, seed, fault_count, days, report=print):
    chance = random.Random(seed)
    events, first_close = make_log(seed, days, chance)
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
        assert_month_closed(events, distinct)
        alerts = assert_alerts(fleet.pipeline, events)
        assert_a_late_correction_is_billed_later(source, fleet.pipeline, events, distinct)
        return {
            "faults": dict(Counter(plan)),
            "events": len(events),
            "telemetry": sum(event["type"] == "telemetry" for event in events),
            "refusals": len({each["id"] for each in streamed.rejected}),
            "statements": len(streamed.daily),
            "postings": len(distinct),
            "adjustments": sum(posting["kind"] == "adjustment" for posting in distinct),
            "postings billed in a later month": sum("billing_month" in posting for posting in distinct),
            "alerts under the last prefix": alerts,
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
