"""Settling the days that are out of date, each after those before it."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from typing import Any

from pydantic import TypeAdapter

from models.calendar import day_text, intervals_of
from models.money import KILOWATT, ZERO, cents, rounded
from models.outputs import DailyCredit
from settlement.book.book import GAP_DAYS, Book
from settlement.book.conflicts import DayState, settle_with_conflicts
from settlement.book.contents import LAST_DAY
from settlement.book.read_day import may_have_statement, read_day
from settlement.carry import Carry
from settlement.day import Day
from settlement.facts import DayFacts
from settlement.interval_credits import interval_credits, interval_lines
from settlement.rulebook import Rulebook
from settlement.settle import gap_on

_STATE = TypeAdapter(DayState)


@dataclass(slots=True)
class Restated:
    resource: str
    day: int
    # None where the day has no statement, or has none any more.
    statement: DailyCredit | None = None
    workings: Day | None = None
    # The interval_credit records, if they were asked for.
    intervals: list[dict[str, Any]] = field(default_factory=list)
    # A fault in our own code. It leaves this resource unbilled from this day on, and stops no other.
    error: Exception | None = None
    # The same records as `intervals`, as JSON lines, if they were asked for so.
    lines: bytes = b""


def restate(
    book: Book, rulebook: Rulebook, through: int = LAST_DAY, intervals: bool = False, lines: bool = False
) -> Iterator[Restated]:
    """Settle each stale day up to `through`. The book is consistent after each, so the caller may stop at any."""
    stale = book.stale()
    for resource in sorted(stale):
        while resource in stale and (day := min(stale[resource])) <= through:
            if restated := restate_day(book, rulebook, resource, day, intervals, lines):
                yield restated


def restate_day(
    book: Book, rulebook: Rulebook, resource: str, day: int, intervals: bool = False, lines: bool = False
) -> Restated | None:
    """Returns None for a day that has no statement and had none."""
    stale = book.stale()
    stale.get(resource, set()).discard(day)
    if not stale.get(resource, True):
        del stale[resource]
    try:
        restated, state = _settle(book, rulebook, resource, day)
        if intervals and restated.workings and restated.statement:
            restated.intervals = interval_credits(restated.workings, restated.statement)
        if lines and restated.workings and restated.statement:
            restated.lines = "".join(interval_lines(restated.workings, restated.statement)).encode()
    except Exception as error:
        failure = f"{day_text(day)} could not be settled: internal error ({type(error).__name__}: {str(error)[:200]})"
        restated = Restated(resource, day, _unsettled(rulebook, resource, day, failure), error=error)
        state = DayState(failure=failure)

    calendar = book.calendar(resource)
    following = calendar[bisect_right(calendar, day) :][:1]
    had_statement = day in calendar
    stored = _STATE.dump_python(state, mode="json") if state else None
    if stored != book.pages.get(("state", resource, day)):
        book.pages.put(("state", resource, day), stored)
        book.mark(resource, *following)
    elif state is None and following and following[0] - day <= GAP_DAYS:
        book.mark(resource, *following)

    if state:
        book.pages.add_to(("roster", "", day), resource)
        book.pages.add_to(("resources", "", ""), resource)
    if had_statement != bool(state):
        book.pages.put(("calendar", resource, ""), sorted({*calendar} ^ {day}))
    incomplete = book.pages.get(("incomplete", resource, "")) or ()
    if (day in incomplete) != (restated.statement is not None and restated.statement.status == "incomplete"):
        book.pages.put(("incomplete", resource, ""), sorted({*incomplete} ^ {day}))
    return restated if state or had_statement else None


def _settle(book: Book, rulebook: Rulebook, resource: str, day: int) -> tuple[Restated, DayState | None]:
    if may_have_statement(book.pages, resource, day):
        if fault := book.fault(resource):
            raise RuntimeError(fault)
        read_version = partial(read_day, book.pages, resource, day)
        facts = read_version(0)
        if facts.has_statement or any(read_version(number).has_statement for number in _other_versions(facts)):
            previous, before = _day_before(book, rulebook, resource, day)
            # A log with a mistyped date opens a run that nothing ends, and which swallows the next real start.
            if previous and day - previous - 1 > GAP_DAYS and before.carry.under_way(intervals_of(day).start):
                facts.stray_run_day = previous
            settled, state = settle_with_conflicts(facts, read_version, before, rulebook)
            return Restated(resource, day, settled.statement, settled.day), state
    return Restated(resource, day), None


def inputs_of(book: Book, rulebook: Rulebook, resource: str, day: int) -> tuple[DayFacts, Carry]:
    """What `settle_day` takes for a day that has been settled, and rests on no conflict."""
    _, before = _day_before(book, rulebook, resource, day)
    return read_day(book.pages, resource, day), before.carry


def _other_versions(facts: DayFacts) -> range:
    return range(1, max((conflict.versions for conflict in facts.conflicts), default=1))


def _day_before(book: Book, rulebook: Rulebook, resource: str, day: int) -> tuple[int | None, DayState]:
    """The day of the previous statement, and its state carried through the days that have none."""
    calendar = book.calendar(resource)
    if not (position := bisect_left(calendar, day)):
        return None, DayState()
    previous = calendar[position - 1]
    state = _STATE.validate_python(book.pages.get(("state", resource, previous)))
    for between in range(max(previous + 1, day - GAP_DAYS), day):
        if not any(each.under_way(intervals_of(between).start) for each in (state.carry, *state.other_carries)):
            break
        read_version = partial(read_day, book.pages, resource, between)
        facts = read_version(0)
        # A close or a rate bears only on its own day's statement, and this day has none.
        facts.conflicts = [conflict for conflict in facts.conflicts if conflict.intervals]
        _, state = settle_with_conflicts(facts, read_version, state, rulebook)
    return previous, state


def _unsettled(rulebook: Rulebook, resource: str, day: int, failure: str) -> DailyCredit:
    return DailyCredit(
        resource=resource,
        day=date.fromordinal(day),
        rules=rulebook.name,
        rules_digest=rulebook.on(day).digest,
        status="incomplete",
        lines={},
        total=cents(ZERO),
        segments=(),
        deviation_mwh=rounded(ZERO, KILOWATT),
        offer_deviation_mwh=rounded(ZERO, KILOWATT),
        missing=(failure,),
        warnings=(),
        gaps=(gap_on("failure", None, intervals_of(day), failure),),
    )
