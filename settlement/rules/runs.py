"""C1 to C7. From dispatch logs to runs: where each starts, each interval's status, and holds.

A run starts at t0, its first log's interval. For pjm_now, t0 = the earlier of effective + notification + start-up time
and the first interval online (C2). An energy log after an end log starts a new run if the unit was offline between
them, and no hold is in force (C4).
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from math import ceil

from models.calendar import INTERVAL_MINUTES, interval_from, interval_of, start_of
from models.events import DispatchLog
from settlement.carry import ENERGY_LOGS, PJM_LOGS, Log, Run
from settlement.day import Day, Reason, Window
from settlement.gaps import MissingFact
from settlement.rules.reasons import make_note, warn


def place_logs(day: Day) -> list[Log]:
    """C1. Yesterday's waiting logs and today's, in order, each at its interval. A soak log changes nothing."""
    logs = day.logs = list(day.carried.waiting_logs)
    if assumed := [log.log_id for log in in_order(day.facts.logs) if log.assumed]:
        warn(day, "assumed_logs", day.intervals, log_ids=", ".join(assumed))
    for event in in_order(day.facts.logs):
        if event.kind == "soak":
            continue
        interval = interval_of(event.effective) if event.kind in ENERGY_LOGS else interval_from(event.effective)
        if logs:
            interval = max(interval, logs[-1].interval)
        unit = day.facts.unit
        lead_minutes = unit.notification_minutes + unit.startup_minutes if unit else 0
        due = interval_of(event.effective + timedelta(microseconds=int(lead_minutes * 60_000_000)))
        logs.append(
            Log(
                log_id=event.log_id,
                kind=event.kind,
                interval=interval,
                effective=event.effective,
                created=event.created or event.effective,
                schedule=event.schedule,
                start_state=event.start_state,
                already_online=event.already_online,
                due=max(due, interval),
            )
        )
    return logs


def in_order(logs: list[DispatchLog]) -> list[DispatchLog]:
    return sorted(logs, key=lambda log: (log.effective, log.created, log.log_id))


def build_runs(day: Day, logs: list[Log]) -> list[Log]:
    """Apply the logs whose interval has come. Returns a pjm_now log whose t0 has not, if there is one."""
    day.runs = list(day.carried.runs)
    if day.runs:
        _find_offline(day, day.runs[-1].logs[-1])
    waiting = []
    for log, next_log in zip(logs, [*logs[1:], None], strict=False):
        run = day.runs[-1] if day.runs else None
        if log.kind not in ENERGY_LOGS:
            _end(day, run, log)
        elif run and _goes_on(run.logs[-1], log):
            run.logs[-1].hold_end = min(run.logs[-1].hold_end, log.interval)
            run.logs.append(log)
        else:
            t0 = _find_t0(day, log, next_log.interval if next_log else day.end)
            if t0 is not None:
                _start(day, log, t0)
            elif next_log:
                _warn_of_log(day, "cancelled_start", log, next_log_id=next_log.log_id)
            else:
                waiting.append(log)
    _set_status(day)
    _find_block_startups(day)
    for block in day.blocks:
        if not day.facts.logs and any(window.online and window.status not in ENERGY_LOGS for window in block.windows):
            warn(day, "award_without_log", block.intervals)
    return waiting


def stretches(day: Day, run: Run) -> Iterator[tuple[Log, Log | None, list[Window]]]:
    """Each log of a run, with the run's next log and today's windows in which it is in effect."""
    for log, next_log in zip(run.logs, [*run.logs[1:], None], strict=True):
        yield log, next_log, day.between(log.interval, next_log.interval if next_log else run.next_run_t0 or day.end)


def _warn_of_log(day: Day, code: str, log: Log, **figures: str) -> None:
    end = start_of(interval_of(log.effective) + 1)
    day.warn(make_note(code, log.effective, end, log_id=log.log_id, kind=log.kind, **figures))


def _goes_on(last: Log, energy_log: Log) -> bool:
    return (
        last.kind in ENERGY_LOGS or not last.offline_before(energy_log.interval) or energy_log.interval < last.hold_end
    )


def _find_t0(day: Day, log: Log, before: int) -> int | None:
    """C2. The run's first interval, if it comes before `before`."""
    if log.kind != "pjm_now" or log.already_online:
        return log.interval if log.interval < before else None
    for window in day.between(log.interval, min(log.due, before)):
        if window.online and (not day.soak or _at_eco_min(day, window)):
            return window.interval
    return log.due if log.due < before else None


def _at_eco_min(day: Day, window: Window) -> bool:
    try:
        return window.meter is not None and window.meter >= day.final_offer(window).eco_min
    except MissingFact:
        return False


def _start(day: Day, log: Log, t0: int) -> None:
    min_run = 0
    if log.kind in PJM_LOGS and not log.already_online:
        min_run = max(1, ceil(day.facts.unit.min_run_minutes / INTERVAL_MINUTES)) if day.facts.unit else 1
    if day.runs:
        day.runs[-1].next_run_t0 = t0
    run = Run(t0, log, [replace(log, interval=t0)], t0 + min_run, startup_decided=log.already_online)
    day.runs.append(run)
    if log.already_online:
        day.run_start_reasons[run] = Reason("run_already_online")
    elif log.kind == "pjm_now":
        early = "run_at_eco_min_early" if day.soak else "run_online_early"
        day.run_start_reasons[run] = Reason("run_due" if t0 == log.due else early, {"due": log.due})


def _end(day: Day, run: Run | None, log: Log) -> None:
    if run is None or run.logs[-1].kind not in ENERGY_LOGS:
        _warn_of_log(day, "end_log_ignored", log)
        return
    run.logs.append(log)
    _find_offline(day, log)
    if log.kind != "pjm_release":
        log.hold_end = _hold_end(day, run, log.interval)


def _find_offline(day: Day, log: Log) -> None:
    if log.kind not in ENERGY_LOGS and log.offline_at is None:
        log.offline_at = next((each.interval for each in day.between(log.interval, day.end) if each.offline), None)


def _hold_end(day: Day, run: Run, interval: int) -> int:
    """C7. The end of the unbroken core that holds the interval, counting only PJM status before it."""
    under_pjm = {each.interval for log, _, windows in stretches(day, run) if log.kind in PJM_LOGS for each in windows}
    core = [range(run.t0, run.min_run_end)]
    core += [block.intervals for block in day.blocks if not under_pjm.isdisjoint(block.intervals)]
    return max((span.stop for span in core if interval in span), default=0)


def _set_status(day: Day) -> None:
    for run in day.runs:
        for log, next_log, windows in stretches(day, run):
            # `next_log` is always today's, so a unit that stayed online follows only on that log's day.
            follows = log.kind in ENERGY_LOGS or (next_log is not None and not log.offline_before(next_log.interval))
            for window in windows:
                window.run, window.log, window.status = run, log, log.kind
                window.follows = follows or window.interval < log.hold_end


def _find_block_startups(day: Day) -> None:
    """F2. A block has a start-up unless the unit was already running, so that no start is paid twice."""
    for block in day.blocks:
        first = block.windows[0]
        if first.interval == day.first:
            awarded_before = day.carried.last_hour_awarded
        else:
            awarded_before = day.at(first.interval - 1).da_mw > 0
        if awarded_before:
            block.no_startup_reason = "block_follows_award"
        elif block.award.already_online:
            block.no_startup_reason = "block_already_online"
        elif first.status in ENERGY_LOGS and first.run and first.run.pjm_started and first.run.t0 < day.first:
            block.no_startup_reason = "block_started_earlier"
        block.has_startup = not block.no_startup_reason


def runs_to_carry(day: Day) -> list[Run]:
    """The runs that tomorrow needs, each cut down to its last log."""
    carried = []
    for run in day.runs:
        if run is day.runs[-1] or run.min_run_end > day.end:
            created = next((log.created for log in reversed(run.logs) if log.kind in PJM_LOGS), None)
            carried.append(
                replace(run, logs=run.logs[-1:], earlier_pjm_log_created=created or run.earlier_pjm_log_created)
            )
    return carried
