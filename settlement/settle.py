"""The core's unit of work: one resource on one operating day."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal, localcontext
from itertools import islice
from typing import Literal

from models.calendar import day_of, day_text, interval_of, start_of
from models.eastern import eastern_span
from models.money import ARITHMETIC, ZERO, cents
from models.outputs import DailyCredit, Gap, LogEntry, Status
from settlement.carry import Carry
from settlement.credits import ALL_CREDITS
from settlement.credits.make_whole import segment_credits
from settlement.day import Day
from settlement.facts import DayFacts
from settlement.findings import find
from settlement.rulebook import Rulebook, whole_intervals
from settlement.rules.eligibility import find_owners, form_segments
from settlement.rules.extension_markup import find_stand_ins
from settlement.rules.offers import OfferBook, choose_committed_offers, choose_final_offers
from settlement.rules.reasons import warn
from settlement.rules.review_flags import flag_offers
from settlement.rules.runs import build_runs, in_order, place_logs, runs_to_carry
from settlement.rules.soak import find_soaking
from settlement.rules.startups import book_startups
from settlement.rules.telemetry import with_telemetry
from settlement.rules.tracking import track

# A statement is one Kafka record, so its lists have an end.
MAX_NOTES = 200


@dataclass(slots=True)
class SettledDay:
    day: Day
    statement: DailyCredit
    carry: Carry


def settle_day(facts: DayFacts, carried: Carry, rulebook: Rulebook) -> SettledDay:
    """A pure function: neither `facts` nor `carried` is changed."""
    with localcontext(ARITHMETIC):
        day, carry = _tracked_day(facts, carried, rulebook)
        statement = _credit(day, rulebook)
    carry.counts = {name: count for name, count in sorted(day.counts.items()) if count}
    _pass_on_gaps(day, carry, refused=any(finding.refusal for finding in statement.holds))
    return SettledDay(day, statement, carry)


def lines_of(facts: DayFacts, carried: Carry, rulebook: Rulebook) -> dict[str, Decimal]:
    """The amounts of `settle_day` with no checks and no statement, for trying many rulebooks on one day."""
    with localcontext(ARITHMETIC):
        day, _ = _tracked_day(facts, carried, rulebook)
        return _lines(day)


def _lines(day: Day) -> dict[str, Decimal]:
    return {line: amount for credit in ALL_CREDITS for line, amount in credit(day).items()}


def _pass_on_gaps(day: Day, carry: Carry, refused: bool) -> None:
    """A6. A gap can move a run's t0, its TRLD or its start-up, so it is inherited for as long as that run lasts."""
    if day.gaps or refused:
        gaps_day = day.facts.day
    elif day.carried.had_gaps:
        gaps_day = day.carried.gaps_day
    else:
        return
    lasting = carry.waiting_logs + [run.first for run in carry.runs if run.under_way(day.end)]
    if any(day_of(interval_of(log.effective)) <= gaps_day for log in lasting):
        carry.had_gaps, carry.gaps_day = True, gaps_day


def _own_copy(carried: Carry, day: int) -> Carry:
    """The rules change runs, logs and start-ups in place. Copying each by hand is far quicker than `deepcopy`."""
    runs = [
        replace(
            run, first=replace(run.first), logs=[*map(replace, run.logs)], startup=run.startup and replace(run.startup)
        )
        for run in carried.runs
    ]
    copy = replace(carried, runs=runs, waiting_logs=[*map(replace, carried.waiting_logs)])
    if carried.day == day - 1:
        return copy
    return replace(copy, trld_level=None, last_meter_reads=[], last_hour_awarded=False, last_price_offer=None)


def _tracked_day(facts: DayFacts, carried: Carry, rulebook: Rulebook) -> tuple[Day, Carry]:
    """The day with each window's run, offers, TRLD and eligibility, and what it hands on."""
    day = Day(with_telemetry(facts), rulebook.on(facts.day), _own_copy(carried, facts.day))
    offers = OfferBook(day)
    logs = place_logs(day)
    todays_logs = [log for log in logs if log.interval < day.end]
    schedule = choose_final_offers(day, offers, todays_logs)
    not_started = build_runs(day, todays_logs)
    trld_level = track(day)
    claims = find_owners(day)
    warming = find_soaking(day)
    form_segments(day, claims)
    choose_committed_offers(day, offers)
    if day.rules.extension_cap:
        find_stand_ins(day, offers)
    book_startups(day)
    last_price_offer = flag_offers(day, offers)
    ramp_up_look_back = whole_intervals(rulebook.on(day.facts.day + 1).ramp_up_minutes) + 1
    return day, Carry(
        day=day.facts.day,
        runs=runs_to_carry(day),
        waiting_logs=not_started + logs[len(todays_logs) :],
        schedule=schedule,
        trld_level=trld_level,
        warming=warming,
        last_meter_reads=day.facts.meter[-ramp_up_look_back:],
        last_hour_awarded=day.windows[-1].da_mw > 0,
        last_price_offer=last_price_offer,
    )


def _credit(day: Day, rulebook: Rulebook) -> DailyCredit:
    """Turn the windows into a statement."""
    facts = day.facts
    lines = _lines(day)

    if unread := {window.interval for window in day.windows if window.meter is None} | facts.estimated:
        day.gaps.intervals["meter"] = unread
    if facts.unit is None:
        day.gaps.intervals["resource"] = set(day.intervals)
    if day.carried.had_gaps:
        warn(day, "inherited_gap", day.intervals, day=day_text(day.carried.gaps_day))
    if facts.stray_run_day:
        warn(day, "stray_run", day.intervals, day=day_text(facts.stray_run_day))
    findings = find(day)
    holds = [finding.text for finding in findings if finding.holds]
    status: Status = "open" if not facts.closed else "incomplete" if day.gaps or holds else "final"
    logs = in_order(facts.logs)[:MAX_NOTES]
    return DailyCredit(
        resource=facts.resource,
        day=date.fromordinal(facts.day),
        rules=rulebook.name,
        rules_digest=day.rules.digest,
        status=status,
        lines={line: amount for line, amount in sorted(lines.items()) if amount},
        total=cents(sum(lines.values(), ZERO)),
        segments=tuple(segment_credits(day)),
        deviation_mwh=day.deviation_mwh,
        offer_deviation_mwh=day.offer_deviation_mwh,
        missing=shortened([*holds, *day.gaps.described()]),
        warnings=shortened([finding.text for finding in findings if not finding.holds]),
        logs=tuple(LogEntry(log_id=log.log_id, kind=log.kind, effective=log.effective) for log in logs),
        findings=tuple(findings[:MAX_NOTES]),
        gaps=tuple(_gaps(day)),
    )


def _gaps(day: Day) -> Iterator[Gap]:
    for fact, span in islice(day.gaps.in_order(), MAX_NOTES):
        yield gap_on("missing", day.gaps.event_types.get(fact, fact), span, f"missing {fact} {eastern_span(span)}")


def gap_on(kind: Literal["missing", "conflict", "failure"], event_type: str | None, span: range, text: str) -> Gap:
    return Gap(kind=kind, event_type=event_type, start=start_of(span.start), end=start_of(span.stop), text=text)


def shortened(notes: list[str]) -> tuple[str, ...]:
    if len(notes) <= MAX_NOTES:
        return tuple(notes)
    return (*notes[: MAX_NOTES - 1], f"and {len(notes) - MAX_NOTES + 1} more")
