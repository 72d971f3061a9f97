"""The credits other than the make-whole. Each yields (line, interval, dollars an hour)."""

from tests.reference.clock import day_of
from tests.reference.curve import number
from tests.reference.history import ENERGY, PJM
from tests.reference.records import PRODUCTS


def block_startup(history, block, offer):
    """None where the block has no start-up."""
    awards = history.records.awards
    run, log = history.in_effect.get(block.start, (None, None))
    carried = run and log.kind in ENERGY and run.pjm_started and day_of(run.t0) < day_of(block.start)
    if history.records.da_mw(block.start - 1) > 0 or awards[block.start].get("already_online") or carried:
        return None
    return offer.startup(awards[block.start].get("start_state", "hot"))


def energy(records, i):
    if i in records.awards:
        yield "da_energy", i, records.da_mw(i) * records.lmp(i, "da")
    if records.meter(i) != records.da_mw(i):
        yield "balancing_energy", i, (records.meter(i) - records.da_mw(i)) * records.lmp(i)


def reserves(history, i):
    records = history.records
    for product in PRODUCTS:
        real_time = records.reserve_awards.get((product, "rt", i))
        if real_time is None:
            continue
        zone = records.master(i).get("reserve_zone", "RTO")
        da_mw = records.reserve_awards.get((product, "da", i), {"mw": 0})["mw"]
        moved = real_time["mw"] - da_mw
        ahead = da_mw and da_mw * records.reserve_prices[zone, product, "da", i]["price"]
        balancing = moved and moved * records.reserve_prices[zone, product, "rt", i]["price"]
        cost = real_time["mw"] * number(real_time.get("offer_price", 0)) + number(real_time.get("loc_per_hour", 0))
        at_fault = real_time.get("ineligible") or history.status(i) == "trip"
        yield f"da_{product}_reserve", i, ahead
        yield f"balancing_{product}_reserve", i, balancing
        yield f"{product}_reserve_opportunity", i, max(0, cost - ahead - (max(balancing, 0) if at_fault else balancing))
        yield "reserve_excess", i, max(0, ahead + balancing - cost)


def regulation(records, i):
    if mw := records.regulation_provided(i):
        given = {"performance_price": 0, "mileage_ratio": 1, "offer_price": 0, "loc_per_hour": 0} | records.regulation[
            i
        ]
        price = number(given["capability_price"]) + number(given["mileage_ratio"]) * number(given["performance_price"])
        paid = mw * number(given["score"]) * price
        yield "regulation", i, paid
        yield (
            "regulation_opportunity",
            i,
            max(0, mw * number(given["offer_price"]) + number(given["loc_per_hour"]) - paid),
        )


def capacity_performance(history, i):
    records = history.records
    if assessment := records.assessments.get(i):
        expected = number(assessment["committed_mw"]) * number(assessment["balancing_ratio"])
        actual = max(0, records.meter(i)) + records.provided(i)
        excused = number(assessment.get("excused_mw", 0)) + held_down(history, i, expected, actual)
        yield "capacity_performance_charge", i, -max(0, expected - actual - excused) * number(assessment["rate"])


def held_down(history, i, expected, actual):
    records = history.records
    if not records.online(i) or history.status(i) not in ENERGY or i not in records.basepoints:
        return 0
    offer, at_cost = history.final(i), records.offer("cost", i)
    if offer.schedule == "price" and at_cost and offer.cost(offer.eco_max) > at_cost.cost(offer.eco_max):
        return 0
    return max(0, min(expected, offer.eco_max) - max(records.basepoints[i]["mw"] + records.provided(i), actual))


def dispatch_differential(history, i):
    records = history.records
    basepoint = records.basepoints.get(i, {})
    if records.online(i) and history.status(i) in PJM and "pricing_run_mw" in basepoint:
        area, lmp, outputs = history.final(i).area, records.lmp(i), (basepoint["mw"], records.meter(i))
        priced = number(basepoint["pricing_run_mw"]) + number(basepoint.get("pricing_run_reserve_mw", 0))
        dispatched = max(mw * lmp for mw in outputs) - min(map(area, outputs))
        yield "dispatch_differential_loc", i, max(0, priced * lmp - area(priced) - dispatched)


def instructed(ownership, i):
    history, records = ownership.history, ownership.records
    kind = records.instructions.get(i)
    if not kind or not records.online(i) or history.status(i) not in ENERGY:
        return
    offers = [ownership.committed(i), history.final(i)]
    if history.status(i) == "company":
        times = (records.day_ahead_commitment(i), None)
        offers = [records.offer(schedule, i, as_of) for schedule in ("price", "cost") for as_of in times]
    desired, meter = records.desired(history.final(i), i), records.meter(i)
    if kind != "reactive_increase":
        desired = min(desired, history.final(i).eco_max - records.regulation_mw(i))
    if meter > desired if kind == "reactive_increase" else meter < desired:
        least = min((desired - meter) * records.lmp(i) - o.area(desired) + o.area(meter) for o in offers if o)
        yield "reliability_loc" if kind == "reliability_reduction" else "reactive_credit", i, max(0, least)


def flexible(master):
    lead = number(master["notification_minutes"]) + number(master["startup_minutes"])
    return lead <= 120 and number(master["min_run_minutes"]) <= 120


def ct_not_called(ownership, block):
    history, records = ownership.history, ownership.records
    if records.master(block.start)["technology"] != "ct" or any(history.status(i) in PJM for i in block):
        return
    if any(log.at in block and log.kind != "pjm_release" for log in history.logs):
        return
    first = (ownership.committed(block.start), history.final(block.start))
    startup = max(block_startup(history, block, offer) or 0 for offer in first)
    for i in filter(records.offline, block):
        mw, lmp = records.da_mw(i), records.lmp(i)
        cost = max(ownership.committed(i).cost(mw), history.final(i).cost(mw)) + number(startup) * 12 / len(block)
        yield "ct_loc", i, max(0, (lmp - records.lmp(i, "da")) * mw, lmp * mw - cost)
