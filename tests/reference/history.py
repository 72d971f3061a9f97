"""Logs read into runs, as they stand at the end of one day."""

from dataclasses import dataclass, field
from functools import cache
from math import ceil

from tests.reference.clock import day_of, intervals_of, seconds
from tests.reference.curve import number

PJM = ("pjm_future", "pjm_now")
ENERGY = (*PJM, "company")


@dataclass(eq=False)
class Log:
    event: dict
    kind: str
    created: int
    at: int
    takes_effect: int
    hold: range = range(0)


@dataclass(eq=False)
class Run:
    t0: int
    logs: list
    pjm_started: bool
    minimum: range
    core: set = field(default_factory=set)


class History:
    def __init__(self, records, day):
        self.records, self.day = records, day
        self.span = range(intervals_of(records.days()[0]).start, intervals_of(day).stop)
        self.blocks = self._blocks()
        self.logs = self._ordered_logs()
        self.runs = []
        for log, following in zip(self.logs, [*self.logs[1:], None], strict=False):
            self._read(log, following)
        self.in_effect = {}
        for run in self.runs:
            for log in run.logs:
                self.in_effect |= dict.fromkeys(range(log.takes_effect, self.span.stop), (run, log))
        for run in self.runs:
            run.core = self._core(run, self.span.stop)
        self.final = cache(self._final)

    def status(self, i):
        return self.in_effect[i][1].kind if i in self.in_effect else None

    def offline_in(self, start, stop):
        return any(self.records.offline(i) for i in range(start, min(stop, self.span.stop)))

    def resumption(self, run, end_log):
        """The run's next log, if the unit never went offline before it."""
        later = run.logs[run.logs.index(end_log) + 1 :]
        return later[0] if later and not self.offline_in(end_log.at, later[0].at) else None

    def schedule(self, i):
        come = [log.event["schedule"] for log in self.logs if log.kind in ENERGY and log.at <= i]
        named = self.records.awards[i]["schedule"] if i in self.records.awards else come[-1] if come else "price"
        return named if self.records.offer(named, i) else {"price": "cost", "cost": "price"}[named]

    def _final(self, i):
        offer, cost = self.records.offer(self.schedule(i), i), self.records.offer("cost", i)
        if i in self.records.mitigated and cost and cost.cost(offer.eco_min) < offer.cost(offer.eco_min):
            return cost
        return offer

    def _blocks(self):
        blocks = []
        for i in filter(self.records.pool_award, self.span):
            if blocks and blocks[-1].stop == i and day_of(i - 1) == day_of(i):
                blocks[-1] = range(blocks[-1].start, i + 1)
            else:
                blocks.append(range(i, i + 1))
        return blocks

    def _ordered_logs(self):
        timed = [
            (seconds(e["effective"]), seconds(e.get("created", e["effective"])), e["log_id"], e)
            for e in self.records.logs
            if e["kind"] != "soak"
        ]
        logs, at = [], 0
        for effective, created, _, event in sorted(timed):
            if effective < self.span.stop * 300:
                at = max(at, effective // 300 if event["kind"] in ENERGY else -(-effective // 300))
                logs.append(Log(event, event["kind"], created, at, at))
        return logs

    def _read(self, log, following):
        run = self.runs[-1] if self.runs else None
        last = run.logs[-1] if run else None
        if log.kind not in ENERGY:
            if last and last.kind in ENERGY:
                run.logs.append(log)
                if log.kind != "pjm_release":
                    core, stop = self._core(run, log.at), log.at
                    while stop in core:
                        stop += 1
                    log.hold = range(log.at, stop)
        elif last and (last.kind in ENERGY or log.at in last.hold or not self.offline_in(last.at, log.at)):
            run.logs.append(log)
        else:
            t0 = self._t0(log)
            if t0 < self.span.stop and not (following and following.at <= t0):
                log.takes_effect = t0
                by_pjm = log.kind in PJM and not log.event.get("already_online")
                length = max(1, ceil(number(self.records.master(t0)["min_run_minutes"]) / 5)) if by_pjm else 0
                self.runs.append(Run(t0, [log], by_pjm, range(t0, t0 + length)))

    def _t0(self, log):
        if log.kind != "pjm_now" or log.event.get("already_online"):
            return log.at
        master = self.records.master(log.at)
        lead = number(master["notification_minutes"]) + number(master["startup_minutes"])
        due = max(log.at, (seconds(log.event["effective"]) + lead * 60) // 300)
        for i in range(log.at, min(due, self.span.stop)):
            soak = self.records.master(i)["soak"]
            if self.records.online(i) and (not soak or self.records.meter(i) >= self._final(i).eco_min):
                return i
        return due

    def _core(self, run, before):
        stops = [*(log.takes_effect for log in run.logs[1:]), before]
        for_pjm = set()
        for log, stop in zip(run.logs, stops, strict=True):
            if log.kind in PJM:
                for_pjm.update(range(log.takes_effect, min(stop, before)))
        return {*run.minimum, *(i for block in self.blocks if for_pjm.intersection(block) for i in block)}
