"""Events that the user asks us to assume: dispatch logs from awards, and a close for every day."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import groupby
from typing import Any

from models.calendar import PER_HOUR, day_of, day_text, interval_of, intervals_of, start_of, utc_text
from models.events import DaAward, DaAwardKey, DayCloseKey, DispatchLog, DispatchLogKey, Event, Meter
from models.parsing import RefusedEvent, parse_event
from settlement.carry import ENERGY_LOGS

TYPES_NEEDED = ("da_award", "dispatch_log", "meter", "day_close")


class Assumptions:
    """Is shown the events. It keeps the awards and logs, and of meter reads only their days."""

    def __init__(self) -> None:
        self._awards: defaultdict[str, dict[int, Event]] = defaultdict(dict)
        self._logs: defaultdict[str, dict[str, Event]] = defaultdict(dict)
        self._days: set[int] = set()
        self._closed: set[int] = set()
        self._meter_starts: set[str] = set()
        # By resource and id, each log that has been given out, with its revision.
        self._given: dict[tuple[str, str], tuple[int, dict[str, Any]]] = {}

    def see(self, data: dict[str, Any]) -> None:
        if data.get("type") not in TYPES_NEEDED or (
            data["type"] == "meter" and str(data.get("start")) in self._meter_starts
        ):
            return
        with suppress(RefusedEvent):  # reported by whoever stores it
            event = parse_event(data)
            if isinstance(event, DaAwardKey):
                _keep_highest(self._awards[event.resource], interval_of(event.start), event)
            elif isinstance(event, DispatchLogKey):
                _keep_highest(self._logs[event.resource], event.log_id, event)
            elif isinstance(event, DayCloseKey):
                self._closed.add(event.day.toordinal())
            if isinstance(event, Meter):
                self._meter_starts.add(data["start"])
            if isinstance(event, Meter | DaAward | DispatchLog):
                self._days.add(_day(event.effective if isinstance(event, DispatchLog) else event.start))

    def closes(self) -> list[dict[str, Any]]:
        return [{"type": "day_close", "day": day_text(day)} for day in sorted(self._days - self._closed)]

    def changed_logs(self) -> Iterator[dict[str, Any]]:
        """At first, all the logs. After that the new ones, and revisions of those that later events have changed."""
        wanted = {(log["resource"], log["log_id"]): log for log in self.logs()}
        voids = {
            key: {"type": "dispatch_log", "resource": key[0], "log_id": key[1], "void": True} for key in self._given
        }
        for key, log in (voids | wanted).items():
            revision, given = self._given.get(key, (-1, None))
            if log != given:
                self._given[key] = revision + 1, log
                yield log | {"revision": revision + 1} if given else log

    def logs(self) -> Iterator[dict[str, Any]]:
        for resource, awards in sorted(self._awards.items()):
            real = [log for log in self._logs[resource].values() if isinstance(log, DispatchLog) and not log.assumed]
            pool = {
                hour: award
                for hour, award in sorted(awards.items())
                if isinstance(award, DaAward) and award.mw > 0 and not award.self_scheduled
            }
            logged = _days_logged(real, {day_of(hour) for hour in pool})
            hours = [hour for hour in pool if day_of(hour) not in logged]
            # Hours that follow one another are the same distance from their places in the list.
            offsets = {hour: hour - place * PER_HOUR for place, hour in enumerate(hours)}
            for _, unbroken in groupby(hours, offsets.__getitem__):
                block = list(unbroken)
                yield from _run([pool[hour] for hour in block], goes_on=block[-1] + PER_HOUR in pool)


def _keep_highest(known: dict[Any, Event], key: object, event: Event) -> None:
    if key not in known or event.revision > known[key].revision:
        known[key] = event


def _day(moment: datetime) -> int:
    return day_of(interval_of(moment))


def _days_logged(logs: list[DispatchLog], days: set[int]) -> set[int]:
    """The days with a real log, and those that a really logged run goes right through."""
    last_kinds = {
        _day(log.effective): log.kind for log in sorted(logs, key=lambda log: log.effective) if log.kind != "soak"
    }
    logged, running = {_day(log.effective) for log in logs}, False
    for day in sorted(days | last_kinds.keys()):
        if running:
            logged.add(day)
        running = last_kinds[day] in ENERGY_LOGS if day in last_kinds else running
    return logged


def _run(block: list[DaAward], goes_on: bool) -> Iterator[dict[str, Any]]:
    """`goes_on` is whether the block runs into a day with real logs, which will say how it ends."""
    first, end = block[0], block[-1].start + timedelta(hours=1)
    days = range(_day(first.start), _day(block[-1].start) + 1)
    yield _log("start", first, first.start) | {"start_state": first.start_state, "already_online": first.already_online}
    # A day with neither the start nor the release gets a log that changes nothing, for the sake of its warning.
    for day in days[1:] if goes_on else days[1:-1]:
        midnight = start_of(intervals_of(day).start)
        yield _log("running", next(award for award in block if award.start == midnight), midnight)
    if not goes_on:
        # A release counts from the next interval; at midnight itself it would give the next day a statement.
        effective = end - timedelta(seconds=1) if _day(end) != days[-1] else end
        yield _log("release", block[-1], effective) | {"kind": "pjm_release", "created": utc_text(effective)}


def _log(what: str, award: DaAward, effective: datetime) -> dict[str, Any]:
    return {
        "type": "dispatch_log",
        "resource": award.resource,
        "log_id": f"assumed {what} {utc_text(effective)}",
        "kind": "pjm_future",
        "effective": utc_text(effective),
        "created": utc_text(award.committed_at or effective),
        "schedule": award.schedule,
        "assumed": True,
    }
