"""B3 to B6, and I2. Which offer holds in an interval: its schedule, and its final and committed versions.

The schedule is the award's, else the latest energy log's (B3). The final offer is the last submitted (B5), and the
committed offer the last submitted by the commitment (B6). In a mitigated hour the final offer is the cost schedule, if
that costs less at eco min (I2).
"""

from datetime import datetime

from models.calendar import PER_HOUR
from models.events import Schedule
from settlement.carry import ENERGY_LOGS, PJM_LOGS, Log, Run
from settlement.curves import OfferCurve
from settlement.day import Day, Window
from settlement.rules.reasons import warn

OTHER_SCHEDULE: dict[Schedule, Schedule] = {"price": "cost", "cost": "price"}


class OfferBook:
    """A day's offers, by hour and schedule, in order of submission."""

    def __init__(self, day: Day) -> None:
        self._first = day.first
        self._hours: list[dict[Schedule, list[OfferCurve]]] = [{} for _ in day.intervals[::PER_HOUR]]
        for offer in sorted(day.facts.offers, key=lambda offer: (offer.submitted_at, offer.intervals.start)):
            start, end = (
                max(edge - day.first, 0) // PER_HOUR for edge in (offer.intervals.start, offer.intervals.stop)
            )
            for hour in self._hours[start:end]:
                hour.setdefault(offer.schedule, []).append(offer)

    def as_of(self, interval: int, schedule: Schedule, moment: datetime | None) -> OfferCurve | None:
        """B4. The covering offer last submitted by then, else the earliest. With no moment, the last of all."""
        versions = self._hours[(interval - self._first) // PER_HOUR].get(schedule)
        if not versions:
            return None
        if moment is None:
            return versions[-1]
        moment = max(moment, versions[0].submitted_at)
        return next(offer for offer in reversed(versions) if offer.submitted_at <= moment)


def choose_final_offers(day: Day, offers: OfferBook, logs: list[Log]) -> Schedule:
    """Set each window's schedule and final offer. Returns the schedule of the latest energy log."""
    changes = {max(log.interval, day.first): log.schedule for log in logs if log.kind in ENERGY_LOGS}
    logged = day.carried.schedule
    schedule: Schedule = logged
    final = offered = None
    for window in day.windows:
        interval = window.interval
        if interval in changes or not interval % PER_HOUR:
            logged = changes.get(interval, logged)
            schedule = window.award.schedule if window.award else logged
            if offers.as_of(interval, schedule, None) is None:
                schedule = OTHER_SCHEDULE[schedule]
            final = offered = offers.as_of(interval, schedule, None)
            if final and day.facts.mitigated[interval - day.first]:
                cost_offer = offers.as_of(interval, "cost", None)
                if cost_offer:
                    final = _mitigated(final, cost_offer)
                elif not interval % PER_HOUR:
                    warn(day, "mitigation_not_applied", range(interval, interval + PER_HOUR))
        window.schedule, window.final, window.mitigated = schedule, final, final is not offered
    return logged


def _mitigated(final: OfferCurve, cost_offer: OfferCurve) -> OfferCurve:
    return cost_offer if cost_offer.cost(final.eco_min) < final.cost(final.eco_min) else final


def choose_committed_offers(day: Day, offers: OfferBook) -> None:
    """Set each window's committed offer. Needs the owners."""
    before = day.windows[0]
    for window in day.windows:
        award, run = window.award, window.owner
        moment = window.committed_at = award.committed_at if award else _log_time(window, run) if run else None
        if moment is None:
            window.committed = window.final
        elif window.interval % PER_HOUR and moment == before.committed_at and window.schedule == before.schedule:
            window.committed = before.committed
        else:
            window.committed = offers.as_of(window.interval, window.schedule, moment)
        before = window


def _log_time(window: Window, run: Run) -> datetime | None:
    """When PJM committed an interval that has no award."""
    if run.t0 <= window.interval < run.min_run_end:
        return run.first.created
    first = None
    for log in reversed(run.logs):
        if log.kind in PJM_LOGS:
            if log.interval <= window.interval:
                return log.created
            first = log.created
    return run.earlier_pjm_log_created or first
