"""A unit that is offline under energy logs for over two hours on end, and has not been online since they began."""

from collections.abc import Iterator

from models.calendar import PER_HOUR
from models.eastern import eastern_span
from settlement.checks.objection import Objection
from settlement.checks.operation.offline_spells import offline_spells
from settlement.day import Day


def check(day: Day) -> Iterator[Objection]:
    for spell in offline_spells(day):
        if not spell.after_running and spell.length > 2 * PER_HOUR:
            yield Objection(
                "never_started",
                "warning",
                spell.today,
                "dispatch_log",
                f"the unit is logged as running {eastern_span(spell.today)}, but has not come on",
                "The log may have the wrong day, time or unit, or the start failed or was cancelled. Mend the log, or "
                "add the trip or release that ended it.",
            )
