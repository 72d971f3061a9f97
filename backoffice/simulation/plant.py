"""A unit in real time: what PJM asks of it, and what its meter reads."""

from backoffice.simulation.basics import Event
from backoffice.simulation.fleet import Unit
from backoffice.simulation.plan import Plan
from backoffice.simulation.runs import Run
from models.calendar import INTERVAL_MINUTES, PER_HOUR, interval_text

# Telemetry is taken before the plant's own load and its transformer.
_TELEMETRY_BIAS = 1.01


class Plant:
    def __init__(self, unit: Unit) -> None:
        self.unit = unit
        self._ramp = unit.ramp_mw_per_min * INTERVAL_MINUTES
        self._climb = unit.startup_minutes // INTERVAL_MINUTES
        self._basepoint = 0.0
        self._output = 0.0
        self._this_hour = 0.0

    def step(self, plan: Plan, interval: int, lmp: int) -> tuple[Event, Event]:
        """The next interval's basepoint, and its meter read or telemetry."""
        run = None
        for candidate in plan.runs:
            if candidate.kind and candidate.start - self._climb <= interval:
                run = candidate
        before = self._basepoint
        if run is None or interval >= run.end:
            tripped = run is not None and run.end_kind == "trip"
            self._basepoint = self._wind_down(before) if before and not tripped else 0.0
            self._output = self._wind_down(self._output) if self._output and not tripped else 0.0
        else:
            self._basepoint = self._dispatch(plan, run, interval, lmp)
            self._output = self._respond(run, interval, before)

        name, start = self.unit.name, interval_text(interval)
        mw = round(self._output * (0.994 + 0.012 * plan.rng.random()), 3) if self._output else 0.0
        basepoint = {"type": "basepoint", "resource": name, "start": start, "mw": round(self._basepoint, 1)}
        meter = {"type": "meter", "resource": name, "start": start, "mw": mw}
        if interval in plan.pricing_run:
            basepoint["pricing_run_mw"] = round(min(plan.offer.desired_mw(lmp), self._basepoint + self._ramp), 1)
        if plan.hourly_meter:
            self._read_hourly(plan, interval, mw)
            return basepoint, meter | {"type": "telemetry", "mw": round(mw * _TELEMETRY_BIAS, 1)}
        if interval in plan.misread:
            plan.after_close.append(meter | {"revision": 1})
            meter["mw"] = round(mw * 0.8, 3)
        return basepoint, meter

    def _read_hourly(self, plan: Plan, interval: int, mw: float) -> None:
        self._this_hour += mw
        if (interval + 1) % PER_HOUR == 0:
            start, mean = interval_text(interval + 1 - PER_HOUR), round(self._this_hour / PER_HOUR, 3)
            plan.before_close.append(self.unit.event("meter", start=start, minutes=60, mw=mean))
            self._this_hour = 0.0

    def _dispatch(self, plan: Plan, run: Run, interval: int, lmp: int) -> float:
        unit = self.unit
        if interval < run.start:
            return self._starting(run.start - interval)
        target = plan.instructed_mw.get(interval)
        if target is None:
            desired = plan.updated_offers.get(interval, plan.offer).desired_mw(lmp)
            target = min(desired, unit.eco_max - plan.withheld_mw.get(interval, 0))
        if run.already_online and interval == run.start:
            return target
        return self._toward(self._basepoint, target)

    def _respond(self, run: Run, interval: int, last_basepoint: float) -> float:
        if interval < run.start + run.late:
            return self._starting(run.start + run.late - interval)
        if run.already_online and interval == run.start:
            return self._basepoint
        if run.conduct == "follows":  # a meter reads the average over the interval
            return self._toward(self._output, (last_basepoint + self._basepoint) / 2)
        return self._toward(self._output, self.unit.eco_min if run.conduct == "stays_low" else self.unit.eco_max)

    def _starting(self, intervals_to_go: int) -> float:
        return self.unit.eco_min * max(0.0, 1 - intervals_to_go / (self._climb + 1))

    def _toward(self, mw: float, target: float) -> float:
        return max(self.unit.eco_min, mw - self._ramp, min(target, mw + self._ramp))

    def _wind_down(self, mw: float) -> float:
        eco_min = self.unit.eco_min
        return max(eco_min, mw - self._ramp) if mw > eco_min else max(0.0, mw - eco_min * 0.4)
