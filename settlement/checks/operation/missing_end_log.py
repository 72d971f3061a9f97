"""A unit that ran under an energy log, and then, with no end log between, is offline for an hour on end."""

from collections.abc import Iterator

from models.calendar import PER_HOUR
from models.eastern import eastern_span
from settlement.checks.objection import Objection
from settlement.checks.operation.offline_spells import offline_spells
from settlement.day import Day


def check(day: Day) -> Iterator[Objection]:
    for spell in offline_spells(day):
        if spell.after_running and spell.length >= PER_HOUR:
            yield Objection(
                "missing_end_log",
                "hold",
                spell.today,
                "dispatch_log",
                f"the unit is offline {eastern_span(spell.today)}, but no log has ended its run",
                "A release or a trip is probably missing, or has the wrong time. Without it the run goes on, and the "
                "next start has no start-up. Add the pjm_release, company_release or trip log, or mend its time.",
            )
