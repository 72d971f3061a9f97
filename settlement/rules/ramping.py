"""E3 to E5, and H1. The ramp-up before a commitment and the ramp-down after it, which the make-whole also covers.

Ramp-up = the intervals in the ramp_up_minutes before t0 that are online, ramping and on an offer no higher than t0's.
Ramp-down = from a pjm_release to the first of: an interval that is not online, the next energy log, the unit's limit.
"""

from decimal import Decimal

from settlement.carry import PJM_LOGS, Log, Run
from settlement.day import Day, Window
from settlement.rulebook import whole_intervals
from settlement.rules.reasons import warn


def ramp_up(day: Day, run: Run, previous: Run | None) -> list[Window]:
    """E3. The windows before t0 that the run claims. An online one that it does not claim is given a reason."""
    if not run.pjm_started or run.first.kind != "pjm_future" or day.soak or run.t0 < day.first:
        return []
    earliest = run.t0 - whole_intervals(day.rules.ramp_up_minutes)
    previous_stopped = previous.logs[-1].offline_at if previous else None
    claimed = []
    for window in day.between(max(earliest, previous_stopped or earliest), run.t0):
        if window.meter is None or window.meter <= 0:
            continue
        fault = _not_ramping_up(day, run, window, window.meter, earliest) if day.rules.two_step else None
        if fault:
            window.reason = window.reason or fault
        else:
            claimed.append(window)
    return claimed


def _not_ramping_up(day: Day, run: Run, window: Window, meter: Decimal, earliest: int) -> str | None:
    if window.interval not in day.facts.five_minute_meter:
        return "ramp_up_hourly_meter"
    offer_at_t0 = day.at(run.t0).final
    if window.final is None or offer_at_t0 is None:
        warn(day, "ramp_up_offer_missing", window.interval)
        return "ramp_up_no_offer"
    if window.final is not offer_at_t0 and window.final.exceeds(offer_at_t0):
        return "ramp_up_higher_offer"
    reads = [day.meter_at(interval) for interval in range(earliest - 1, window.interval)]
    was_offline = any(read is not None and read <= 0 for read in reads)
    rising = reads[-1] is not None and meter > reads[-1]
    if was_offline or rising or meter < window.final.eco_min:
        return None
    if None in reads[: max(day.first - (earliest - 1), 0)]:
        warn(day, "ramp_up_read_missing", window.interval)
    return "not_ramping"


def ramp_down(day: Day, run: Run, release: Log, next_log: Log | None) -> list[Window]:
    """E4, E5. Today's windows of the ramp-down after a pjm_release."""
    if release.ramp_down_end is None:
        before = [log.kind for log in run.logs if log.interval < release.interval]
        limit = whole_intervals(_ramp_down_minutes(day)) if before and before[-1] in PJM_LOGS else 0
        release.ramp_down_end = release.interval + limit
    if next_log and next_log.kind == "company" and not release.offline_before(next_log.interval):
        return []
    claimed = []
    for window in day.between(release.interval, min(release.ramp_down_end, next_log.interval if next_log else day.end)):
        if not window.online:
            release.ramp_down_end = window.interval
            break
        claimed.append(window)
    return claimed


def _ramp_down_minutes(day: Day) -> Decimal:
    unit = day.facts.unit
    if unit is None or not day.rules.two_step:
        return day.rules.single_step_ramp_down_minutes
    if unit.ramp_down_minutes is not None:
        return unit.ramp_down_minutes
    minutes: Decimal = getattr(day.rules.ramp_down_minutes, unit.technology)
    return minutes
