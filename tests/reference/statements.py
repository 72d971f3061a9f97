"""Daily statements from a list of events."""

from collections import defaultdict
from dataclasses import dataclass, replace
from fractions import Fraction

from tests.reference import side_credits
from tests.reference.clock import intervals_of
from tests.reference.curve import rounded
from tests.reference.history import PJM, History
from tests.reference.make_whole import MakeWhole
from tests.reference.ownership import Ownership
from tests.reference.records import Records, current
from tests.reference.trld import track


@dataclass(frozen=True)
class Rules:
    single_step: bool = False
    day_ahead_uplift: bool = True
    committed_offer_desired: bool = True
    day_ahead_offset: bool = False
    ramp_limited_desired: bool = False
    ancillary_exemption: bool = False
    following_margin_percent: int = 0
    cost_allowance_percent: int = 0
    flexible_ct_only: bool = False
    offer_deviations: bool = True
    extension_cap: bool = True


TARIFF = Rules(
    single_step=True,
    day_ahead_offset=True,
    ramp_limited_desired=True,
    ancillary_exemption=True,
    following_margin_percent=10,
    cost_allowance_percent=10,
    flexible_ct_only=True,
    offer_deviations=False,
    extension_cap=False,
)
RULEBOOKS = {
    "trld": Rules(),
    "status-quo": Rules(single_step=True),
    "trld-no-da": Rules(day_ahead_uplift=False),
    "status-quo-no-da": Rules(single_step=True, day_ahead_uplift=False),
    "tariff": TARIFF,
    "tariff-trld": replace(TARIFF, single_step=False),
}


def settle(events, rulebooks):
    """For each named rulebook, the statements by (resource, day)."""
    facts, results = current(events), {name: {} for name in rulebooks}
    for resource in {event["resource"] for event in facts["resource"]}:
        records = Records(facts, resource)
        for day in records.days():
            history = History(records, day)
            tracked = track(history)
            for name, rules in rulebooks.items():
                results[name][resource, day.isoformat()] = statement(history, tracked, rules)
    return results


def statement(history, tracked, rules):
    ownership, today = Ownership(history, rules.single_step), intervals_of(history.day)
    blocks = [block for block in history.blocks if block.start in today]
    lines, offsets = defaultdict(Fraction), defaultdict(Fraction)
    for line, i, hourly in hourly_amounts(ownership, today, blocks, rules):
        if line != "reserve_excess":
            lines[line] += Fraction(hourly, 12)
        if line in ("reserve_excess", "reactive_credit", "reliability_loc", "regulation_opportunity"):
            offsets[i] += hourly
    gain = real_time_gain(ownership, blocks, offsets) if rules.day_ahead_offset else 0
    lines["da_operating_reserve"], shares = day_ahead_uplift(ownership, blocks if rules.day_ahead_uplift else [], gain)
    make_whole = MakeWhole(ownership, tracked, rules, shares, offsets)
    segments, eligible = [], set()
    for number, intervals, step1, step2 in make_whole.segments():
        credit = rounded(max(0, step2 if step1 is None else min(step1, step2)), 2)
        lines["balancing_operating_reserve"] += credit
        eligible.update(intervals)
        span = {"number": number, "start": intervals[0], "end": intervals[-1] + 1}
        steps = {"step1": None if step1 is None else rounded(step1, 2), "step2": rounded(step2, 2)}
        segments.append(span | steps | {"credit": credit})
    deviation = deviation_mwh(make_whole, today)
    offer_deviation = offer_deviation_mwh(ownership, today) if rules.offer_deviations else 0
    lines["deviation_charge"] = -history.records.deviation_rate(history.day) * (deviation + offer_deviation)
    return {
        "lines": {line: rounded(amount, 2) for line, amount in lines.items()},
        "segments": sorted(segments, key=lambda segment: segment["start"]),
        "deviation_mwh": rounded(deviation, 3),
        "offer_deviation_mwh": rounded(offer_deviation, 3),
        "intervals": {i: (make_whole.trld(i), i in tracked, i in eligible) for i in today},
        "reads": history.records.reads,
    }


def hourly_amounts(ownership, today, blocks, rules):
    for i in today:
        yield from side_credits.energy(ownership.records, i)
        yield from side_credits.reserves(ownership.history, i)
        yield from side_credits.dispatch_differential(ownership.history, i)
        yield from side_credits.instructed(ownership, i)
        yield from side_credits.regulation(ownership.records, i)
        yield from side_credits.capacity_performance(ownership.history, i)
    for block in blocks:
        if not rules.flexible_ct_only or side_credits.flexible(ownership.records.master(block.start)):
            yield from side_credits.ct_not_called(ownership, block)


def real_time_gain(ownership, blocks, offsets):
    """In dollars, over the blocks' hours in which the unit ran."""
    records, gain = ownership.records, Fraction(0)
    hours = [range(start, start + 12) for block in blocks for start in block[::12]]
    for i in (i for hour in hours if any(map(records.online, hour)) for i in hour):
        committed, awarded, meter = ownership.committed(i), records.da_mw(i), records.meter(i)
        saved = committed.cost(awarded) - min(committed.cost(meter), ownership.history.final(i).cost(meter))
        gain += saved + (meter - awarded) * records.lmp(i) + offsets[i]
    return max(0, gain / 12)


def day_ahead_uplift(ownership, blocks, gain):
    """The credit, and each interval's share in dollars an hour."""
    records, shortfalls = ownership.records, {}
    for block in blocks:
        startup = side_credits.block_startup(ownership.history, block, ownership.committed(block.start)) or 0
        cost = sum(ownership.committed(i).cost(records.da_mw(i)) for i in block)
        shortfalls[block] = startup + (cost - sum(records.da_mw(i) * records.lmp(i, "da") for i in block)) / 12
    credit = rounded(max(0, sum(shortfalls.values()) - gain), 2)
    short = {block: amount for block, amount in shortfalls.items() if amount > 0}
    shares = defaultdict(Fraction)
    for block, amount in short.items():
        shares |= dict.fromkeys(block, credit * amount / sum(short.values()) / len(block) * 12)
    return credit, shares


def deviation_mwh(make_whole, today):
    records, rules = make_whole.records, make_whole.rules

    def reference(i):
        if not rules.single_step:
            return make_whole.trld(i)
        if i in records.awards and make_whole.history.status(i) in ("trip", "company_release"):
            return records.da_mw(i)
        return make_whole.desired(i)

    def deviation(i, mw):
        apart = abs(records.meter(i) - mw)
        if not rules.single_step:
            return max(0, apart - records.regulation_mw(i))
        return 0 if 100 * apart <= rules.following_margin_percent * abs(mw) else apart

    total = Fraction(0)
    for hour in today[::12]:
        references = {i: reference(i) for i in range(hour, hour + 12)}
        mean = sum(deviation(i, mw) for i, mw in references.items()) / Fraction(12)
        if mean >= 5 and mean >= sum(map(abs, references.values())) / 12 / 20:
            total += mean
    return total


def offer_deviation_mwh(ownership, today):
    history, desired = ownership.history, ownership.records.desired
    for_pjm = [i for i in today if history.status(i) in PJM]
    return sum(abs(desired(ownership.committed(i), i) - desired(history.final(i), i)) for i in for_pjm) / Fraction(12)
