"""The tracking level, walked from the first interval of the history."""

from fractions import Fraction

from tests.reference.clock import day_of
from tests.reference.curve import number
from tests.reference.history import ENERGY
from tests.reference.records import PRODUCTS


def track(history):
    """TRLD MW of each tracked interval."""
    records, tracked, level = history.records, {}, None
    for i, (run, log) in sorted(history.in_effect.items()):
        if follows(history, run, log, i):
            if level is None or i == run.t0:
                level = opening_level(history, run, i)
            after = ramped(records.master(i), level, target(history, i))
            tracked[i] = (level + after) / 2
        elif log.kind == "pjm_release" and level is not None and not records.offline(i):
            eco_min = history.final(i).eco_min
            after = ramped(records.master(i), level, min(level, eco_min))
            tracked[i] = records.meter(i) if records.meter(i) < eco_min else (level + after) / 2
        else:
            after = None
        level = after
    return tracked


def follows(history, run, log, i):
    if log.kind in ENERGY or i in log.hold:
        return True
    resumed = history.resumption(run, log)
    return resumed is not None and day_of(resumed.at) == day_of(i)


def opening_level(history, run, i):
    records, offer = history.records, history.final(i)
    if i == run.t0 and run.pjm_started and run.logs[0].kind == "pjm_now" and not records.master(i)["soak"]:
        return Fraction(0)
    if i not in records.basepoints:
        return offer.eco_min
    return max(min(records.desired(offer, i), records.basepoints[i]["mw"]), offer.eco_min)


def target(history, i):
    records, offer = history.records, history.final(i)
    if i in records.instructions and i in records.basepoints:
        return records.basepoints[i]["mw"]
    reserved = sum(records.reserve_awards.get((product, "rt", i), {"mw": 0})["mw"] for product in PRODUCTS)
    band = records.regulation_mw(i)
    raised = max(records.desired(offer, i), offer.eco_min + band)
    return min(raised, max(offer.eco_max - reserved - band, offer.eco_min))


def ramped(master, level, goal):
    if goal == level:
        return level
    rate = master["ramp_mw_per_min"]
    if goal < level:
        rate = master.get("ramp_down_mw_per_min", rate)
    if isinstance(rate, list):
        rate = next((band for top, band in rate if number(top) > level), rate[-1][1])
    reach = 5 * number(rate)
    return min(max(goal, level - reach), level + reach)
