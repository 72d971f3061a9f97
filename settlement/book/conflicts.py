"""Keeping a day from being billed while it rests on a conflict, or on a day that could not be settled.

A day is settled once for each version of its conflicting facts. The hold passes to later days while a run from
that time goes on, or while the versions give those days different statements.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

from models.calendar import PER_HOUR, intervals_of
from models.outputs import DailyCredit
from settlement.book.read_day import WITHOUT_CONFLICTING_PRICES
from settlement.carry import Carry
from settlement.facts import Conflict, DayFacts
from settlement.rulebook import Rulebook
from settlement.settle import MAX_NOTES, SettledDay, gap_on, settle_day, shortened

_CARRIED = "a conflict on an earlier day is carried into this one. Mend that day first"


@dataclass(slots=True)
class DayState:
    """What is stored at the end of a day."""

    carry: Carry = field(default_factory=Carry)
    conflicts: list[str] = field(default_factory=list)
    # The end of the last interval that those conflicts touch, and the carry under each of their other versions.
    conflicts_end: int = 0
    other_carries: list[Carry] = field(default_factory=list)
    # Set when a day could not be settled: what it would have carried is unknown.
    failure: str | None = None

    def run_in_conflict(self, interval: int) -> bool:
        """Whether a run that the conflicts could have touched is still going."""
        # The hour allows for a ramp-up, and for the reads that judge it.
        cutoff = self.conflicts_end + PER_HOUR
        return any(
            any(log.interval < cutoff for log in carry.waiting_logs)
            or any(run.first.interval < cutoff and run.under_way(interval) for run in carry.runs)
            for carry in (self.carry, *self.other_carries)
        )


def settle_with_conflicts(
    facts: DayFacts, read_version: Callable[[int], DayFacts], state: DayState, rulebook: Rulebook
) -> tuple[SettledDay, DayState]:
    settled = settle_day(facts, state.carry, rulebook)
    after = DayState(settled.carry, failure=state.failure)
    causes = [state.failure] if state.failure else []
    intervals = intervals_of(facts.day)
    gaps = [gap_on("failure", None, intervals, state.failure)] if state.failure else []
    own = _relevant(facts.conflicts, read_version, state.carry, rulebook)
    if own or state.conflicts:
        count = max([len(state.other_carries), *(conflict.versions - 1 for conflict in own)])
        carries = (state.other_carries + [state.carry] * count)[:count]
        others = [settle_day(read_version(number), carry, rulebook) for number, carry in enumerate(carries, 1)]
        causes += [conflict.description for conflict in own]
        gaps += [gap_on("conflict", each.event_type, each.intervals or intervals, each.text) for each in own]
        differs = any(_money(other.statement) != _money(settled.statement) for other in others)
        if state.conflicts and (differs or state.run_in_conflict(intervals.start)):
            causes += [f"{conflict}, carried into this day" for conflict in state.conflicts]
            gaps.append(gap_on("conflict", None, intervals, _CARRIED))

        after.conflicts = [*state.conflicts, *(conflict.description for conflict in own)][-20:]
        after.conflicts_end = max([state.conflicts_end, *(conflict.intervals.stop for conflict in own)])
        after.other_carries = [other.carry for other in others]
        if not after.run_in_conflict(intervals.stop) and all(_same(each, after.carry) for each in after.other_carries):
            after = DayState(settled.carry, failure=state.failure)
    if causes:
        statement = settled.statement
        status = "incomplete" if facts.closed else "open"
        missing = shortened([*causes, *statement.missing])
        changes = {"status": status, "missing": missing, "gaps": (*gaps, *statement.gaps)[:MAX_NOTES]}
        settled.statement = statement.model_copy(update=changes)
    return settled, after


def _relevant(
    conflicts: list[Conflict], read_version: Callable[[int], DayFacts], carry: Carry, rulebook: Rulebook
) -> list[Conflict]:
    """A price in conflict matters only if the day would miss it."""
    if not any(conflict.price for conflict in conflicts):
        return conflicts
    gaps = settle_day(read_version(WITHOUT_CONFLICTING_PRICES), carry, rulebook).day.gaps.intervals
    return [each for each in conflicts if not each.price or not gaps[each.price].isdisjoint(each.intervals)]


def _money(statement: DailyCredit) -> DailyCredit:
    """Without its warnings and notes: a day is not held for those."""
    return statement.model_copy(update={"findings": (), "warnings": ()})


def _same(one: Carry, other: Carry) -> bool:
    # Runs compare by identity, so compare what they hold.
    return repr(one) == repr(other)
