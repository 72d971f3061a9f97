"""Awkward but valid and complete logs for one resource, from a seed."""

from datetime import UTC, date, datetime
from random import Random

from tests.reference.clock import ONE_DAY, day_of, intervals_of
from tests.reference.statements import Rules

FIRST_DAYS = (date(2025, 6, 10), date(2025, 3, 8), date(2025, 3, 9), date(2025, 11, 1), date(2025, 11, 2))
TECHNOLOGIES = ("steam", "cc", "ct", "ct", "ct", "nuclear", "battery", "wind", "solar", "hydro")
STATES = ("hot", "intermediate", "cold")
CALLS = ("pjm_future", "pjm_future", "pjm_now", "pjm_now", "company")
ENDS = ("pjm_release", "pjm_release", "pjm_release", "company_release", "trip")
HOUR = 3600


def scenario(seed):
    return Scenario(seed).events


def mixed_rules(seed):
    """A rulebook with each parameter picked by itself."""
    pick = Random(f"rules {seed}").choice
    switches = {name: pick((True, False)) for name, value in vars(Rules()).items() if isinstance(value, bool)}
    likely = {name: pick((True, True, False)) for name in ("single_step", "day_ahead_uplift")}
    percents = {name: pick((0, 10, 20, 25, 50)) for name in ("following_margin_percent", "cost_allowance_percent")}
    return Rules(**switches | likely | percents)


def when(second):
    return datetime.fromtimestamp(second, UTC).isoformat()


class Scenario:
    def __init__(self, seed):
        self.random = Random(seed)
        self.pick, self.between = self.random.choice, self.random.randint
        first = self.pick(FIRST_DAYS)
        self.days = [first + n * ONE_DAY for n in range(self.pick((1, 2, 2, 2, 3, 3, 4)))]
        self.midnights = [intervals_of(day).start * 300 for day in (*self.days, self.days[-1] + ONE_DAY)]
        self.start, self.end = self.midnights[0], self.midnights[-1]
        self.hours = range(self.start, self.end, HOUR)
        self.events, self.edges = [], []
        # Every other log has short runs that crowd around midnight, where the carried state does its work.
        self.crowded = seed % 2 and len(self.days) > 1
        self.open_days = self.days[-self.pick((1, 1, 2)) :] if self.chance(0.25) else []
        self.telemetered = self.pick((0, 0.3, 0.9))
        self.resources()
        self.offers()
        self.awards()
        self.prices()
        self.output(self.logs())
        self.reserves()
        self.instructions()
        self.regulation()
        self.assessments()
        for day in self.days:
            if self.chance(0.5):
                rates = {"rate": self.between(1, 400) / 100, **self.sometimes(0.7, east=0.37, west=1.9)}
                self.events.append({"type": "deviation_rate", "day": str(day), **rates})
            if day not in self.open_days:
                self.events.append({"type": "day_close", "day": str(day)})

    def chance(self, probability):
        return self.random.random() < probability

    def add(self, event_type, **fields):
        self.events.append({"type": event_type, "resource": "UNIT", **fields})

    def sometimes(self, probability, **fields):
        return {name: value for name, value in fields.items() if self.chance(probability)}

    def ramp(self):
        if self.chance(0.3):
            return [[top, self.pick((0.5, 1, 2, 8))] for top in (40, 60, 90)]
        return self.pick((0, 0.3, 1, 1, 2, 2, 5, 5, 50))

    def master(self):
        return {
            "pnode": self.pick((1, 1, 2)),
            "technology": self.pick(TECHNOLOGIES),
            "soak": self.chance(0.3),
            "ramp_mw_per_min": self.ramp(),
            "notification_minutes": self.pick((0, 3, 10, 30, 120)),
            "startup_minutes": self.pick((0, 7, 20, 60, 60, 60, 1500)),
            "min_run_minutes": self.pick((0, 7, 30, 60, 60, 120, 122, 240, 480, 1500, 3000)),
            **self.sometimes(0.3, ramp_down_mw_per_min=self.ramp(), ramp_down_minutes=self.pick((0, 12, 60, 1600))),
            **self.sometimes(0.2, reserve_zone="MAD"),
            **self.sometimes(0.6, region=self.pick(("east", "west"))),
        } | (self.quick_start() if self.crowded else {})

    def quick_start(self):
        lead = {"notification_minutes": self.pick((0, 3)), "startup_minutes": self.pick((0, 7, 20))}
        return lead | {"min_run_minutes": self.pick((5, 15, 30, 30, 60, 60, 90, 1470))}

    def resources(self):
        self.add("resource", **self.master())
        for day in self.days[1:]:
            if self.chance(0.4 if self.crowded else 0.15):
                self.add("resource", from_day=str(day), **self.master())

    def offer(self, schedule, start, end, submitted):
        mws = sorted(self.random.sample((-10, 0, 20, 40, 50, 75, 100, 130), self.between(1, 4)))
        prices = sorted(self.pick((-10, 0, 15, 20, 25, 30, 30, 40, 55.5, 90)) for _ in mws)
        eco_min, eco_max = self.pick(((40, 100), (40, 100), (40, 100), (50, 120), (0, 80), (60, 60), (-20, 100)))
        self.add(
            "offer",
            schedule=schedule,
            start=when(start),
            end=when(end),
            submitted_at=when(submitted),
            points=[list(point) for point in zip(mws, prices, strict=True)],
            sloped=self.chance(0.5),
            no_load=self.pick((0, 240, 1000)),
            startup=self.pick((0, 700, 5000, {state: self.between(1, 9000) for state in STATES})),
            eco_min=eco_min,
            eco_max=eco_max,
        )

    def offers(self):
        schedules = self.pick((["price"], ["cost"], ["price", "cost"], ["price", "cost"]))
        for schedule in schedules:
            self.offer(schedule, self.start, self.end, self.start - self.pick((48, 48, 48, 5)) * HOUR)
        updates = {
            (self.pick(("price", "price", "cost")), self.pick(self.hours), self.pick((1, 2, 6, 14, 30)))
            for _ in range(self.pick((0, 2, 5)) * len(self.days))
        }
        for schedule, start, hours_ahead in sorted(updates):
            submitted = start - hours_ahead * HOUR - (60 if hours_ahead == 30 else 0)
            if (start, submitted) != (self.start, self.start - 5 * HOUR):
                self.offer(schedule, start, start + self.pick((1, 2, 5, 24)) * HOUR, submitted)
        for hour in self.hours:
            if self.chance(0.08):
                self.add("mitigation", start=when(hour))

    def awards(self):
        toggle, awarded = self.pick((0, 0.1, 0.25, 0.5)), False
        for hour in self.hours:
            if self.chance(toggle * (2 if hour in self.midnights else 1)):
                awarded = not awarded
                self.edges.append(hour)
            if awarded:
                self.add(
                    "da_award",
                    start=when(hour),
                    mw=self.pick((-10, 0, 30, 40, 40, 40, 60, 60, 60, 60, 75.5, 100, 100, 100)),
                    start_state=self.pick(STATES),
                    **self.sometimes(0.1, self_scheduled=True, already_online=True, schedule="cost"),
                    **self.sometimes(0.1, committed_at=when(hour - self.pick((2, 6, 20)) * HOUR)),
                )

    def prices(self):
        nodes = sorted({event["pnode"] for event in self.events if event["type"] == "resource"})
        for pnode in nodes:
            for hour in self.hours:
                self.price(pnode, "da", hour, 60)
                self.price(pnode, "rt", hour, 60)
                if self.chance(0.15):
                    for start in self.random.sample(range(hour, hour + HOUR, 300), 6):
                        self.price(pnode, "rt", start, 5)

    def price(self, pnode, market, start, minutes):
        for verified in self.pick(([True],) * 8 + ([False], [True, False])):
            price = self.pick((-15, 0, 20, 25, 30, 120, self.between(500, 6000) / 100, self.between(500, 6000) / 100))
            place = {"pnode": pnode, "market": market, "start": when(start), "minutes": minutes, "verified": verified}
            extra = self.sometimes(0.1, dispatch_price=self.between(0, 60))
            self.events.append({"type": "lmp", **place, "price": price, **extra})

    def log_times(self):
        """Bursts of logs around midnights and the edges of blocks."""
        times = []
        if self.crowded:
            minutes = (-90, -60, -45, -30, -30, -20, -15, -10, -5, -2, -1, 0, 0, 5, 10, 15, 25, 30, 35, 60)
            for midnight in self.midnights[1:-1]:
                times += [midnight + 60 * self.pick(minutes) for _ in range(self.between(2, 6))]
            return sorted(times)
        for _ in range(self.between(1, 2 + 2 * len(self.days))):
            anchor = self.pick(self.pick((self.midnights, self.midnights, self.edges or self.hours, self.hours)))
            time = anchor + 60 * self.pick((0, 0, -2, -5, -7, -20, -33, -60, -130, 3, 10, 31))
            for _ in range(self.between(1, 4)):
                times.append(time)
                time += self.pick((0, 45, 60, 120, 300, 300, 600, 780, 1800, 2100, 3600, 5400, 9000))
        return sorted(time for time in times if self.start <= time < self.end)

    def logs(self):
        """Returns when the unit goes online or offline, which only loosely follows its logs."""
        switches, called = [(self.start - 1, False)], self.chance(0.2)
        if called:
            self.add("dispatch_log", log_id="0", kind=self.pick(CALLS), effective=when(self.start), already_online=True)
            switches.append((self.start, True))
        for count, time in enumerate(self.log_times(), 1):
            called = called if self.chance(0.25) else not called
            self.add(
                "dispatch_log",
                log_id=f"L{count}",
                kind="soak" if self.chance(0.04) else self.pick(CALLS if called else ENDS),
                effective=when(time),
                start_state=self.pick(STATES),
                **self.sometimes(0.5, created=when(time - self.pick((60, HOUR, 3 * HOUR, 20 * HOUR)))),
                **self.sometimes(0.2, schedule="cost"),
                **self.sometimes(0.02, already_online=True),
            )
            if self.chance(0.8):
                lag = self.pick((-50, -30, -15, -5, 0, 0, 10, 40) if called else (-10, 0, 0, 5, 15, 40, 200))
                switches.append((time + 60 * lag, called))
        for _ in range(self.pick((0, 0, 1, 3))):
            switches.append((self.between(self.start, self.end), self.chance(0.5)))
        return sorted(switches)

    def output(self, switches):
        hourly, mw = self.pick((0, 0.2, 0.2, 0.7, 1)), 0
        for hour in self.hours:
            telemetered = self.chance(self.telemetered)
            minutes = 60 if not telemetered and self.chance(hourly) else 5
            reads = {}
            for start in range(hour, hour + HOUR, minutes * 60):
                if not next(online for time, online in reversed(switches) if time <= start):
                    mw = self.pick((0, 0, 0, 0, -1.5))
                elif mw < 40:
                    mw = max(mw, 0) + self.pick((2.5, 10, 10, 20, 40, 70))
                elif self.chance(0.3):
                    mw = self.pick((25, 40, 40, 44, 50, 55, 60, 66, 72.25, 100, 135))
                reads[start] = mw
            if telemetered:
                minutes, reads = 5, self.telemetry(hour, reads)
            elif minutes == 5 and len(set(reads.values())) == 1 and mw <= 0:
                minutes, reads = 60, {hour: mw}
            for start, read in reads.items():
                self.add("meter", start=when(start), minutes=minutes, mw=read)
            self.basepoints(hour)

    def telemetry(self, hour, output):
        """Sends the hour's telemetry and perhaps its hourly read. Returns the five-minute reads to send too."""
        lost = self.pick(list(output)) if self.chance(0.1) else None
        for start, mw in output.items():
            if start != lost:
                self.add("telemetry", start=when(start), mw=mw)
        reads = {start: mw + 1 for start, mw in output.items() if self.chance(0.02)}
        if day_of(hour // 300) in self.open_days and self.chance(0.6):
            return reads | ({lost: output[lost]} if lost else {})
        mean = sum(output.values()) / 12
        near = (mean, mean, mean * 0.98, mean * 1.03, mean * 1.25, mean * 1.3, mean + 10, mean - 10, mean + 10.5, 0)
        self.add(
            "meter",
            start=when(hour),
            minutes=60,
            mw=round(self.pick(near) if mean > 0 or self.chance(0.1) else mean, 3),
        )
        return reads

    def spans(self, share):
        """Some hours, and some five-minute intervals within them and without."""
        for hour in self.hours:
            for start, minutes in ((hour, 60), (hour + self.pick((0, 900, 3300)), 5)):
                if self.chance(share):
                    yield {"start": when(start), "minutes": minutes}

    def regulation(self):
        for span in self.spans(self.pick((0, 0.1, 0.4))):
            award = {"mw": self.pick((0, 5, 12.5, 40, 110)), "score": self.pick((0, 0.24, 0.25, 0.8, 0.93, 1))}
            extra = self.sometimes(0.5, performance_price=1.7, mileage_ratio=2.9, offer_price=12, loc_per_hour=310)
            self.add("regulation_award", **span, **award, capability_price=self.between(0, 40), **extra)

    def assessments(self):
        for span in self.spans(self.pick((0, 0.1, 0.4))):
            owed = {"committed_mw": self.pick((0, 60, 100, 150)), "balancing_ratio": self.pick((0, 0.7, 0.85, 1))}
            self.add("performance_assessment", **span, **owed, rate=3011.7, **self.sometimes(0.3, excused_mw=15))

    def basepoints(self, hour):
        spans = [(hour, 60)] if self.chance(0.7) else []
        spans += [(start, 5) for start in range(hour, hour + HOUR, 300) if self.chance(0.08)]
        for start, minutes in spans:
            mw, desired, priced = (self.pick((-5, 0, 30, 40, 50, 50, 60, 60, 80.5, 100, 125)) for _ in range(3))
            extra = self.sometimes(0.15, desired_mw=desired, pricing_run_mw=priced, pricing_run_reserve_mw=10)
            self.add("basepoint", start=when(start), minutes=minutes, mw=mw, **extra)

    def reserves(self):
        share = self.pick((0, 0, 0.1, 0.3))
        for product in ("sync", "nonsync", "secondary"):
            for hour in (hour for hour in self.hours if self.chance(share)):
                spans = [
                    ("rt", hour, 60),
                    *(span for span in (("da", hour, 60), ("rt", hour + 600, 5)) if self.chance(0.5)),
                ]
                for market, start, minutes in spans:
                    place = {"product": product, "market": market, "start": when(start), "minutes": minutes}
                    extra = self.sometimes(0.3, offer_price=2.5, loc_per_hour=130, ineligible="reduced_flexibility")
                    self.add("reserve_award", **place, mw=self.pick((0, 10, 25, 70)), **extra)
                    for zone in ("RTO", "MAD"):
                        self.events.append(
                            {"type": "reserve_price", "zone": zone, **place, "price": self.between(0, 30)}
                        )

    def instructions(self):
        starts = {self.pick(self.pick((self.hours, self.midnights))) - self.pick((0, 420, 1800)) for _ in range(6)}
        for count, start in enumerate(sorted(starts) if self.chance(0.5) else ()):
            kind = self.pick(("reliability_reduction", "reactive_reduction", "reactive_increase"))
            end = start + self.pick((60, 1000, HOUR, 5 * HOUR))
            self.add("instruction", instruction_id=f"I{count}", kind=kind, start=when(start), end=when(end))
