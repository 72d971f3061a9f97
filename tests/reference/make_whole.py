"""A day's segments and their shortfalls, by either method."""

from fractions import Fraction
from functools import cache

from tests.reference.clock import ONE_DAY, day_of
from tests.reference.curve import number
from tests.reference.history import ENERGY, PJM
from tests.reference.side_credits import block_startup
from tests.reference.trld import ramped


class MakeWhole:
    """`shares` and `offsets` are in dollars an hour, by interval."""

    def __init__(self, ownership, tracked, rules, shares, offsets):
        self.ownership, self.history, self.records = ownership, ownership.history, ownership.records
        self.tracked, self.rules, self.shares, self.offsets = tracked, rules, shares, offsets
        self.in_blocks = {i for block in self.history.blocks for i in block}
        self.base, self.soaking = cache(self._base), cache(self._soaking)

    def segments(self):
        """Yields (number, eligible intervals, step 1, step 2)."""
        for run in self.history.runs:
            first = True
            for segment, owned in self.ownership.segments(run, self.history.day).items():
                eligible = [i for i in owned if self.eligible(run, i)]
                if not eligible:
                    continue
                lesser, final = self.startup(run) if first else (0, 0)
                first = False
                if self.rules.single_step:
                    idle = [i for i in owned if i in run.core and i not in eligible]
                    brought_in = sum(self.day_ahead_revenue(i) + self.shares[i] for i in idle)
                    yield segment, eligible, None, lesser + (sum(map(self.single_step, eligible)) - brought_in) / 12
                else:
                    step1, step2 = sum(map(self.step1, owned)), sum(map(self.step2, owned))
                    yield segment, eligible, lesser + step1 / 12, final + step2 / 12

    def eligible(self, run, i):
        if not self.rules.single_step:
            return True
        called = self.history.status(i) in PJM or i in self.ownership.ramps[run]
        return called and self.records.online(i) and not self.soaking(self.records.meter, i)

    def trld(self, i):
        return self.tracked.get(i, self.records.meter(i))

    def desired(self, i):
        records, meter = self.records, self.records.meter(i)
        if self.history.status(i) not in ENERGY:
            return meter
        if self.rules.ancillary_exemption and records.provided(i, ["sync"]) > 0:
            return meter
        basepoint = records.basepoints.get(i)
        if basepoint and "desired_mw" in basepoint:
            return number(basepoint["desired_mw"])
        if basepoint:
            sent = reachable = basepoint["mw"]
            if self.rules.ramp_limited_desired and i - 1 in records.reads:
                reachable = ramped(records.master(i), max(records.meter(i - 1), Fraction(0)), sent)
            if min(sent, reachable) <= meter <= max(sent, reachable):
                return meter
            if any(abs(meter - mw) <= abs(mw) / 5 for mw in (sent, reachable)):
                return reachable
        return records.desired(self.history.final(i), i)

    def _soaking(self, quantity, i):
        if not self.records.master(i)["soak"] or quantity(i) <= 0:
            return False
        while i in self.history.span and quantity(i) > 0:
            if quantity(i) >= self.history.final(i).eco_min:
                return False
            i -= 1
        return i in self.history.span

    def day_ahead_revenue(self, i):
        return self.records.da_mw(i) * self.records.lmp(i, "da") if i in self.records.awards else Fraction(0)

    def income(self, i, mw):
        balancing = (mw - self.records.da_mw(i)) * self.records.lmp(i)
        return self.day_ahead_revenue(i) + balancing + self.shares[i] + self.offsets[i]

    def soak_shortfall(self, i, mw):
        return mw * self.records.lmp(i, "da" if i in self.records.awards else "rt") - self.income(i, mw)

    def lesser_cost(self, i, mw):
        return min(self.committed_or_adjacent(i).cost(mw), self.history.final(i).cost(mw))

    def step1(self, i):
        records, mw = self.records, self.trld(i)
        if self.soaking(self.trld, i):
            return self.soak_shortfall(i, mw)
        dispatched = i in self.tracked and self.history.status(i) != "pjm_release" and i not in records.instructions
        if self.rules.committed_offer_desired and dispatched and i in records.awards:
            promised = records.desired(self.ownership.committed(i), i)
            if records.desired(self.history.final(i), i) < promised:
                mw = max(mw, min(records.da_mw(i), promised))
        return self.lesser_cost(i, mw) - self.income(i, mw)

    def step2(self, i):
        mw = self.records.meter(i)
        if self.soaking(self.records.meter, i):
            return self.soak_shortfall(i, mw)
        return self.history.final(i).cost(mw) - self.income(i, mw)

    def single_step(self, i):
        meter, desired = self.records.meter(i), self.desired(i)
        wanted = desired
        if self.rules.committed_offer_desired:
            wanted = max(desired, self.records.desired(self.ownership.committed(i), i))
        paid_for = max(meter, min(wanted, self.records.da_mw(i)))
        allowed = 100 * meter <= (100 + self.rules.cost_allowance_percent) * desired
        return self.lesser_cost(i, meter if allowed else min(meter, desired)) - self.income(i, paid_for)

    def _base(self, run):
        core = [i for i in self.ownership.owned(run, self.history.day) if i in run.core]
        return {i for i in core if i in self.in_blocks} or set(core)

    def committed_or_adjacent(self, i):
        ownership = self.ownership
        committed, base = ownership.committed(i), self.base(ownership.owner[i])
        if not self.rules.extension_cap or not base or i in base or committed.schedule != "price":
            return committed
        nearest = min(base, key=lambda j: (abs(j - i), j))
        mw = ownership.committed(nearest).eco_max
        adjacent = min(ownership.committed(nearest), self.history.final(nearest), key=lambda offer: offer.cost(mw))
        here, there = (self.records.offer("cost", j, ownership.commitment(j)) for j in (i, nearest))
        rise = max(1, here.cost(mw) / there.cost(mw)) if here and there and there.cost(mw) > 0 else 1
        marked_up = committed.cost(mw) > Fraction(11, 10) * rise * adjacent.cost(mw) > 0
        return adjacent if marked_up else committed

    def startup(self, run):
        """What is booked today: on the lesser of the committed and final offers, and on the final."""
        history, owner = self.history, self.ownership.owner
        later = history.runs[history.runs.index(run) + 1 :]
        stop = later[0].t0 if later else history.span.stop
        alive = [i for i in range(run.t0, stop) if owner.get(i) is run and not self.records.offline(i)]
        priced_at, falls = self.startup_falls(run, stop)
        if not alive or not falls:
            return 0, 0
        part = Fraction(sum(day_of(max(i, alive[0])) == history.day for i in falls), len(falls))
        state = run.logs[0].event.get("start_state", "hot")
        final = history.final(priced_at).startup(state)
        return part * min(final, self.ownership.committed(priced_at).startup(state)), part * final

    def startup_falls(self, run, next_t0):
        """The interval that prices the start-up, and the intervals at which its equal parts fall."""
        history, day = self.history, day_of(run.t0)
        if run.logs[0].event.get("already_online"):
            return None, []
        for block in history.blocks:
            if run.pjm_started:
                counts = day_of(block.start) == day
            else:
                has_startup = block_startup(history, block, history.final(block.start)) is not None
                counts = has_startup and day_of(block.start) in (day, day + ONE_DAY)
            for i in block if counts else ():
                if i in run.core and self.ownership.owner.get(i) is run:
                    return i, [i]
        if not run.pjm_started:
            return None, []
        return run.t0, [run.t0] if self.rules.single_step else [min(i, next_t0) for i in run.minimum]
