"""One resource's current facts, looked up by interval."""

from collections import defaultdict
from datetime import date
from fractions import Fraction
from functools import cache

from tests.reference.clock import day_ahead_close, day_of, interval, intervals_of, seconds
from tests.reference.curve import Offer, number, rounded

PRODUCTS = ("sync", "nonsync", "secondary")
KEY_FIELDS = {
    "resource": ("resource", "from_day"),
    "offer": ("resource", "schedule", "start", "submitted_at"),
    "da_award": ("resource", "start"),
    "dispatch_log": ("resource", "log_id"),
    "basepoint": ("resource", "start", "minutes"),
    "meter": ("resource", "start", "minutes"),
    "lmp": ("pnode", "market", "start", "minutes", "verified"),
    "reserve_award": ("resource", "product", "market", "start", "minutes"),
    "reserve_price": ("zone", "product", "market", "start", "minutes"),
    "instruction": ("resource", "instruction_id"),
    "mitigation": ("resource", "start"),
    "telemetry": ("resource", "start"),
    "regulation_award": ("resource", "start", "minutes"),
    "performance_assessment": ("resource", "start", "minutes"),
    "deviation_rate": ("day",),
    "day_close": ("day",),
}


def current(events):
    """The highest revision of each fact, by type, with the defaults of its key filled in."""
    latest = {}
    for given in events:
        hourly = given["type"] in ("da_award", "mitigation") or given.get("market") == "da"
        event = {"schedule": "price", "minutes": 60 if hourly else 5, "verified": True, "zone": "RTO"} | given
        key = tuple(
            seconds(event[name]) if name in ("start", "submitted_at") else str(event.get(name))
            for name in ("type", *KEY_FIELDS[event["type"]])
        )
        if key not in latest or event.get("revision", 0) > latest[key].get("revision", 0):
            latest[key] = event
    by_type = defaultdict(list)
    for event in latest.values():
        if not event.get("void"):
            by_type[event["type"]].append(event)
    return by_type


def profile(events, *by):
    """Each interval's best event: five-minute over hourly, then verified over unverified."""
    found = {}
    for event in sorted(events, key=lambda e: (-e["minutes"], e["verified"])):
        first = interval(event["start"])
        exact = event | {name: number(event[name]) for name in ("mw", "price", "dispatch_price") if name in event}
        for i in range(first, first + event["minutes"] // 5):
            found[(*(str(event[name]) for name in by), i) if by else i] = exact
    return found


def metered(meters, telemetry, closed_days):
    """Each interval's read. The best comes last: telemetry on an open day, flat, shaped, then five-minute."""
    live = {i: event["mw"] for i, event in profile(telemetry).items()}
    reads = {i: {"mw": mw, "minutes": 5, "estimated": True} for i, mw in live.items() if day_of(i) not in closed_days}
    hourly = profile([event for event in meters if event["minutes"] == 60])
    reads |= hourly
    for i, read in hourly.items():
        hour = [live.get(j) for j in range(i - i % 12, i - i % 12 + 12)]
        if None in hour or not any(hour):
            continue
        apart = read["mw"] - sum(hour) / 12
        if abs(apart) <= max(10, abs(read["mw"]) / 5):
            reads[i] = {"mw": rounded(live[i] + 12 * apart * abs(live[i]) / sum(map(abs, hour)), 3), "minutes": 5}
    return reads | profile([event for event in meters if event["minutes"] == 5])


class Records:
    def __init__(self, facts, name):
        def own(kind):
            return [event for event in facts[kind] if event["resource"] == name]

        self.name = name
        self.masters = sorted(own("resource"), key=lambda e: e.get("from_day", ""))
        self.offers = sorted(map(Offer, own("offer")), key=lambda o: (o.submitted, o.span.start))
        self.logs = own("dispatch_log")
        self.reads = metered(own("meter"), own("telemetry"), {date.fromisoformat(e["day"]) for e in facts["day_close"]})
        self.telemetered = set(profile(own("telemetry")))
        self.regulation = profile(own("regulation_award"))
        self.assessments = profile(own("performance_assessment"))
        self.basepoints = profile(own("basepoint"))
        self.awards = {i: award for i, award in profile(own("da_award")).items() if award["mw"]}
        self.mitigated = set(profile(own("mitigation")))
        self.reserve_awards = profile(own("reserve_award"), "product", "market")
        self.reserve_prices = profile(facts["reserve_price"], "zone", "product", "market")
        nodes = {str(master["pnode"]) for master in self.masters}
        self.prices = profile([e for e in facts["lmp"] if str(e["pnode"]) in nodes], "pnode", "market")
        self.rates = {date.fromisoformat(e["day"]): e for e in facts["deviation_rate"]}
        self.instructions = {}
        for event in sorted(own("instruction"), key=lambda e: (seconds(e["start"]), e["instruction_id"])):
            for i in range(interval(event["start"]), -(-seconds(event["end"]) // 300)):
                self.instructions[i] = event["kind"]
        self.master, self.covering = cache(self._master), cache(self._covering)

    def days(self):
        marks = {*self.reads, *self.telemetered, *self.awards, *self.assessments}
        marks |= {interval(log["effective"]) for log in self.logs}
        return sorted(set(map(day_of, marks)))

    def _master(self, i):
        return [master for master in self.masters if master.get("from_day", "") <= day_of(i).isoformat()][-1]

    def meter(self, i):
        return self.reads[i]["mw"] if i in self.reads else None

    def online(self, i):
        return i in self.reads and self.reads[i]["mw"] > 0

    def offline(self, i):
        return i in self.reads and self.reads[i]["mw"] <= 0

    def da_mw(self, i):
        return self.awards[i]["mw"] if i in self.awards else Fraction(0)

    def regulation_mw(self, i):
        return self.regulation[i]["mw"] if i in self.regulation else Fraction(0)

    def regulation_provided(self, i):
        scored = i in self.regulation and number(self.regulation[i]["score"]) >= Fraction(1, 4)
        return self.regulation_mw(i) if scored else Fraction(0)

    def provided(self, i, products=PRODUCTS):
        awards = (self.reserve_awards.get((product, "rt", i)) for product in products)
        return self.regulation_provided(i) + sum(a["mw"] for a in awards if a and not a.get("ineligible"))

    def deviation_rate(self, day):
        rates, region = self.rates.get(day, {}), self.master(intervals_of(day).start).get("region")
        return number(rates.get("rate", 0)) + number(rates.get(region, 0))

    def pool_award(self, i):
        return self.da_mw(i) > 0 and not self.awards[i].get("self_scheduled")

    def day_ahead_commitment(self, i):
        given = self.awards.get(i, {}).get("committed_at")
        return seconds(given) if given else day_ahead_close(i)

    def lmp(self, i, market="rt"):
        return self.prices[str(self.master(i)["pnode"]), market, i]["price"]

    def desired(self, offer, i):
        event = self.prices[str(self.master(i)["pnode"]), "rt", i]
        return offer.desired(event.get("dispatch_price", event["price"]))

    def _covering(self, schedule, hour):
        return [offer for offer in self.offers if offer.schedule == schedule and hour * 12 in offer.span]

    def offer(self, schedule, i, as_of=None):
        covering = self.covering(schedule, i // 12)
        if not covering:
            return None
        if as_of is None:
            return covering[-1]
        as_of = max(as_of, covering[0].submitted)
        return [offer for offer in covering if offer.submitted <= as_of][-1]
