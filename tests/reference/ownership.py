"""Which run owns each interval, in which segment, and on which committed offer."""

from tests.reference.clock import day_of
from tests.reference.curve import number
from tests.reference.history import PJM

RAMP_DOWN_MINUTES = {
    "steam": 120,
    "cc": 45,
    "ct": 30,
    "battery": 20,
    "wind": 20,
    "solar": 20,
    "hydro": 20,
    "nuclear": 0,
}


class Ownership:
    def __init__(self, history, single_step):
        self.history, self.records, self.single_step = history, history.records, single_step
        self.ramps, self.prompt, self.owner = {}, {}, {}
        for previous, run in zip([None, *history.runs], history.runs, strict=False):
            self.ramps[run], self.prompt[run] = set(self._ramp_up(run, previous)), set()
            for release in run.logs:
                if release.kind == "pjm_release":
                    self._add_release(run, release)
            for_pjm = {i for i, (holder, log) in history.in_effect.items() if holder is run and log.kind in PJM}
            for i in run.core | for_pjm | self.ramps[run]:
                if i in history.span and (i not in self.owner or run.t0 <= i):
                    self.owner[i] = run

    def owned(self, run, day):
        return sorted(i for i, owner in self.owner.items() if owner is run and day_of(i) == day)

    def segments(self, run, day):
        owned = self.owned(run, day)
        core = [i for i in owned if i in run.core]
        first = [i for i in owned if i in run.core or (core and i < core[0]) or i in self.prompt[run]]
        return {1: first, 2: sorted(set(owned) - set(first))}

    def commitment(self, i):
        if i in self.records.awards:
            return self.records.day_ahead_commitment(i)
        run = self.owner.get(i)
        calls = [log for log in run.logs if log.kind in PJM] if run else []
        if not calls:
            return None
        in_effect = [log for log in calls if log.takes_effect <= i]
        return (in_effect[-1] if in_effect and i not in run.minimum else calls[0]).created

    def committed(self, i):
        as_of = self.commitment(i)
        return self.history.final(i) if as_of is None else self.records.offer(self.history.schedule(i), i, as_of)

    def _ramp_up(self, run, previous):
        records = self.records
        if not run.pjm_started or run.logs[0].kind != "pjm_future" or records.master(run.t0)["soak"]:
            return
        for i in range(run.t0 - 6, run.t0):
            if not records.online(i) or day_of(i) != day_of(run.t0):
                continue
            if previous and not self.history.offline_in(previous.logs[-1].at, i):
                continue
            if self.single_step or (records.reads[i]["minutes"] == 5 and self._ramping_at_no_markup(run, i)):
                yield i

    def _ramping_at_no_markup(self, run, i):
        offer, at_t0 = self.history.final(i), self.history.final(run.t0)
        if any(offer.price(mw) > at_t0.price(mw) for mw, _ in offer.points + at_t0.points):
            return False
        meter, before = self.records.meter(i), self.records.meter(i - 1)
        rising = before is not None and meter > before
        return rising or meter < offer.eco_min or self.history.offline_in(run.t0 - 7, i)

    def _add_release(self, run, release):
        ramp = self._ramp_down(run, release)
        self.ramps[run].update(ramp)
        last = max((i for i in run.core if i < release.at), default=None)
        if last is None:
            return
        between = range(last + 1, release.at)
        if not between or (len(between) <= 6 and day_of(last) == day_of(release.at)):
            self.prompt[run].update(between, ramp)

    def _ramp_down(self, run, release):
        history = self.history
        if history.status(release.at - 1) not in PJM or release.at not in history.span:
            return []
        master = self.records.master(release.at)
        minutes = 180 if self.single_step else master.get("ramp_down_minutes", RAMP_DOWN_MINUTES[master["technology"]])
        ramp = []
        for i in range(release.at, min(release.at + number(minutes) // 5, history.span.stop)):
            if not self.records.online(i) or history.in_effect[i][1] is not release:
                break
            ramp.append(i)
        resumed = history.resumption(run, release)
        if resumed and resumed.kind == "company":
            return [i for i in ramp if day_of(i) != day_of(resumed.at)]
        return ramp
