"""G4, H6. A run's one start-up: where it is priced, when it falls, and which segment it is booked in.

It falls whole at the run's first core interval in a block. With no block, a start by PJM is spread over the minimum
run: today's amount = the start-up x the minimum run's intervals that fall today / all of them.
"""

from models.calendar import intervals_of
from settlement.carry import Run, Startup
from settlement.day import BookedStartup, Day, Reason, Window
from settlement.gaps import MissingFact


def book_startups(day: Day) -> None:
    for run in day.runs:
        paid_over = [] if run.startup_decided else _price(day, run)
        own_time = day.between(run.t0, run.next_run_t0 or day.end)
        run.has_run = run.has_run or any(window.owner is run and not window.offline for window in own_time)
        # What has fallen waits until the unit has really run.
        if run.startup and run.has_run:
            _book(day, run, run.startup, paid_over)
        segments = [segment for segment in day.segments if segment.run is run]
        booked = any(segment.startup for segment in segments)
        for segment in segments:
            if segment.startup is None:
                segment.startup_reasons = (_why_none(day, run, booked, in_block=bool(paid_over)),)


def _why_none(day: Day, run: Run, booked: bool, in_block: bool) -> Reason:
    if run.first.already_online:
        return Reason("no_startup_already_online")
    if booked:
        return Reason("no_startup_other_segment")
    if not run.has_run:
        return Reason("no_startup_not_run")
    if run.t0 < day.first and not in_block:
        return Reason("no_startup_earlier_day", {"t0": run.t0})
    return Reason("no_startup_missing_offer" if run.pjm_started or in_block else "no_startup_company")


def _price(day: Day, run: Run) -> list[Window]:
    """Price the start-up if it falls today. Returns the windows of the block that it belongs to, if any."""
    if not run.pjm_started and run.t0 < intervals_of(day.facts.day - 1).start:
        return []
    blocks = day.blocks if run.pjm_started else [block for block in day.blocks if block.has_startup]
    owned = ([window for window in block.windows if window.owner is run and window.core] for block in blocks)
    in_block = next(filter(None, owned), [])
    if run.pjm_started:
        run.startup_decided = True
        if in_block:
            run.startup = _priced(day, run, in_block[0], parts=1)
        elif run.t0 >= day.first:
            run.startup = _priced(day, run, day.at(run.t0), parts=run.min_run_end - run.t0)
    else:
        run.startup_decided = bool(in_block)
        if in_block:
            run.startup = _priced(day, run, in_block[0], parts=1)
    return in_block


def _priced(day: Day, run: Run, window: Window, parts: int) -> Startup | None:
    try:
        final = day.final_offer(window).startup(run.first.start_state)
        committed = day.committed_offer(window).startup(run.first.start_state)
    except MissingFact:
        return None
    return Startup(min(committed, final), final, window.interval, parts)


def _book(day: Day, run: Run, startup: Startup, paid_over: list[Window]) -> None:
    spreading = day.rules.two_step and run.next_run_t0 is None
    fallen = min(startup.parts, day.end - startup.priced_at) if spreading else startup.parts
    due, startup.parts_booked = fallen - startup.parts_booked, fallen
    segment = next((segment for segment in day.segments if segment.run is run), None)
    if segment and due:
        over = paid_over or (day.between(run.t0, run.min_run_end) if day.rules.two_step else [])
        segment.startup = BookedStartup(
            startup.lesser * due / startup.parts,
            startup.final * due / startup.parts,
            [window for window in over if window.owner is run and (window.eligible or window.meter is None)],
            startup,
            due,
        )
        segment.startup_reasons = _why_booked(run, startup, due)
    if fallen == startup.parts:
        run.startup = None


def _why_booked(run: Run, startup: Startup, due: int) -> tuple[Reason, ...]:
    figures = {
        "state": run.first.start_state,
        "priced_at": startup.priced_at,
        "final": startup.final,
        "lesser": startup.lesser,
    }
    reasons = [Reason("startup_priced" if startup.lesser == startup.final else "startup_repriced", figures)]
    if due != startup.parts:
        reasons.append(Reason("startup_spread", {"today": due, "parts": startup.parts}))
    if not run.pjm_started:
        reasons.append(Reason("startup_in_award"))
    return tuple(reasons)
