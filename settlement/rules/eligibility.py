"""E1 to E7, and H2. Which intervals the make-whole covers, and in which segment.

A run claims its core (E1), its intervals of PJM status (E2), its ramp-up (E3) and its ramp-down (E4). One run owns each
claimed interval (E6). Segment 1 = the core + what comes before it + a prompt release, and segment 2 = the rest (E7).
"""

from dataclasses import dataclass, field

from settlement.carry import PJM_LOGS, Log, Run
from settlement.day import Day, Segment, Window
from settlement.rulebook import whole_intervals
from settlement.rules.ramping import ramp_down, ramp_up
from settlement.rules.runs import stretches

_WHY_UNCLAIMED = {
    None: "no_run",
    "company": "running_for_company",
    "pjm_release": "released_by_pjm",
    "company_release": "released_by_company",
    "trip": "tripped",
}


@dataclass
class Claims:
    run: Run
    # Each claimed window, with the strongest reason for the claim.
    reasons: dict[Window, str] = field(default_factory=dict)
    core: set[int] = field(default_factory=set)
    ramping: set[Window] = field(default_factory=set)
    # A prompt release's ramp-down, and what lies between it and the core.
    prompt: set[Window] = field(default_factory=set)

    def add(self, windows: list[Window], reason: str) -> None:
        self.reasons.update(dict.fromkeys(windows, reason))


def find_owners(day: Day) -> list[Claims]:
    """E6. Of the runs that claim an interval, the latest whose t0 has come owns it, else the earliest."""
    all_claims = [_claims(day, run, previous) for previous, run in zip([None, *day.runs], day.runs, strict=False)]
    for claims in all_claims:
        run = claims.run
        for window, reason in claims.reasons.items():
            if window.owner is None or run.t0 <= window.interval:
                window.owner, window.reason = run, reason
                window.core, window.ramping = window.interval in claims.core, window in claims.ramping
    for window in day.windows:
        if not window.reason:
            window.reason = _WHY_UNCLAIMED[window.status]
    return all_claims


def _claims(day: Day, run: Run, previous: Run | None) -> Claims:
    claims = Claims(run)
    logged = list(stretches(day, run))
    under_pjm = [window for log, _, windows in logged if log.kind in PJM_LOGS for window in windows]
    min_run = day.between(run.t0, run.min_run_end)
    touched = set(under_pjm)
    in_blocks = [window for block in day.blocks if not touched.isdisjoint(block.windows) for window in block.windows]
    claims.core = {window.interval for window in min_run + in_blocks}

    rising = ramp_up(day, run, previous)
    claims.add(rising, "ramp_up")
    claims.ramping.update(rising)
    for log, next_log, _ in logged:
        if log.kind == "pjm_release":
            falling = ramp_down(day, run, log, next_log)
            claims.add(falling, "ramp_down")
            claims.ramping.update(falling)
            _note_prompt_release(day, claims, log, falling)
    claims.add(under_pjm, "pjm_log")
    claims.add(min_run, "minimum_run")
    claims.add(in_blocks, "day_ahead_commitment")
    run.ended_day_in_core = day.end - 1 in claims.core
    return claims


def _note_prompt_release(day: Day, claims: Claims, release: Log, falling: list[Window]) -> None:
    if release.interval == day.first:
        release.prompt = claims.run.ended_day_in_core
    elif release.interval > day.first:
        last_core = max((interval for interval in claims.core if interval < release.interval), default=None)
        if last_core is not None:
            between = day.between(last_core + 1, release.interval)
            release.prompt = len(between) <= whole_intervals(day.rules.prompt_release_minutes)
            if release.prompt:
                claims.prompt.update(between)
    if release.prompt:
        claims.prompt.update(falling)


def form_segments(day: Day, all_claims: list[Claims]) -> None:
    """E7. Set each window's eligibility and segment. Needs to know where the unit is soaking."""
    two_step = day.rules.two_step
    for claims in all_claims:
        owned = [window for window in day.windows if window.owner is claims.run]
        first_core = next((window.interval for window in owned if window.core), day.first)
        members: dict[int, list[Window]] = {1: [], 2: []}
        for window in owned:
            if window.core:
                number, window.segment_reason = 1, "segment_core"
            elif window.interval < first_core:
                number, window.segment_reason = 1, "segment_before_core"
            elif window in claims.prompt:
                number, window.segment_reason = 1, "segment_prompt_release"
            else:
                number, window.segment_reason = 2, "segment_rest"
            members[number].append(window)
            fault = None if two_step else _single_step_fault(window)
            if fault:
                window.reason = fault
            else:
                window.eligible, window.segment = True, number
        day.segments += [
            Segment(claims.run, number, windows)
            for number, windows in members.items()
            if any(window.eligible for window in windows)
        ]


def _single_step_fault(window: Window) -> str | None:
    """H2. Today's rules make a unit whole only while it is online for PJM."""
    if window.status not in PJM_LOGS and not window.ramping:
        return _WHY_UNCLAIMED[window.status]
    if not window.online:
        return "offline" if window.offline else "no_meter_read"
    return "soaking" if window.soaking_at_meter else None
