"""The times when a unit is offline though its logs say that it is running."""

from typing import NamedTuple

from settlement.carry import ENERGY_LOGS
from settlement.checks.objection import THERMAL, carried_on_end, technology_of
from settlement.day import Day
from settlement.rules.runs import stretches

# No check needs a longer count, and with an end to it a correction does not restate every later day.
_LONGEST_COUNTED = 36


class Spell(NamedTuple):
    today: range
    # With the intervals before midnight.
    length: int
    # Whether the unit has been online since its last end log.
    after_running: bool


def offline_spells(day: Day) -> list[Spell]:
    spells: list[Spell] = []
    has_run, length = bool(day.carried.counts.get("ran_under_log")), carried_on_end(day, "offline_under_log")
    for run in day.runs:
        for log, _, windows in stretches(day, run):
            if log.kind not in ENERGY_LOGS:
                # One of an earlier day, in a run that is carried for its minimum run, has had its effect.
                if log.interval >= day.first:
                    has_run, length = False, 0
                continue
            for window in windows:
                if not window.offline:
                    has_run, length = has_run or window.online, 0
                    continue
                start = spells.pop().today.start if length and spells else window.interval
                length += 1
                spells.append(Spell(range(start, window.interval + 1), length, has_run))
    day.counts.update(ran_under_log=int(has_run), offline_under_log=min(length, _LONGEST_COUNTED))
    return spells if technology_of(day) in THERMAL else []
