"""What the two views show. Every sum is made here, and reaches the browser as text, ready to print."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from backoffice.pages.store import Store
from backoffice.results.summary import dollars
from backoffice.results.wording import cause_of_loss, reworded
from models.calendar import eastern_text, intervals_of, start_of
from models.money import ZERO
from models.outputs import DailyCredit, SegmentCredit, StepParts

STATUSES = ("final", "open", "incomplete")
CREDIT = "balancing_operating_reserve"

_REFUSALS_SHOWN = 20
# The step that sets the credit, by the segment's outcome.
_BINDING_STEP = {"step1_binds": 1, "step2_binds": 2, "paid_in_full": 2}


class ByStatus:
    """A sum in which final, open and incomplete money stay apart."""

    def __init__(self) -> None:
        self._amounts: dict[str, Decimal] = {}

    def add(self, status: str, amount: Decimal | None) -> None:
        if amount is not None:
            self._amounts[status] = self._amounts.get(status, ZERO) + amount

    def size(self) -> tuple[Decimal, ...]:
        return tuple(self._amounts.get(status, ZERO) for status in STATUSES)

    def shown(self) -> dict[str, str]:
        return {status: dollars(amount) for status, amount in self._amounts.items()}


def lost_in_segment(segment: SegmentCredit) -> Decimal | None:
    """What not following dispatch cost: the shortfall at the meter that the credit leaves uncovered."""
    return None if segment.step1 is None else segment.unpaid


def lost_in_day(statement: DailyCredit) -> Decimal | None:
    """None where no segment has a step 1 to measure it by."""
    known = [lost for lost in map(lost_in_segment, statement.segments) if lost is not None]
    return sum(known, ZERO) if known else None


class _Unit:
    def __init__(self, name: str) -> None:
        self.name = name
        self.credit, self.lost = ByStatus(), ByStatus()
        self.days: list[tuple[str, str, str, bool]] = []
        self._worst: tuple[bool, Decimal, str] | None = None

    def add(self, statement: DailyCredit) -> None:
        day, status = statement.day.isoformat(), statement.status
        credit, lost = statement.lines.get(CREDIT, ZERO), lost_in_day(statement)
        self.credit.add(status, credit)
        self.lost.add(status, lost or ZERO)
        self.days.append((day, status, dollars(credit), bool(lost)))
        if lost:
            self._worst = max(filter(None, (self._worst, (status == "final", lost, day))))

    def shown(self) -> dict[str, Any]:
        return {"resource": self.name, "credit": self.credit.shown(), "days": self.days}

    def loss(self) -> dict[str, Any]:
        return {"resource": self.name, "lost": self.lost.shown(), "day": self._worst and self._worst[2]}


def fleet_view(store: Store) -> dict[str, Any]:
    lines: defaultdict[str, ByStatus] = defaultdict(ByStatus)
    total, credit, lost = ByStatus(), ByStatus(), ByStatus()
    counts: Counter[str] = Counter()
    units: dict[str, _Unit] = {}
    rules, attention, single_step = set(), [], 0
    for statement in store.statements():
        status = statement.status
        counts[status] += 1
        rules.add(statement.rules)
        for line, amount in statement.lines.items():
            lines[line].add(status, amount)
        total.add(status, statement.total)
        credit.add(status, statement.lines.get(CREDIT, ZERO))
        lost.add(status, lost_in_day(statement))
        single_step += any(segment.step1 is None for segment in statement.segments)
        if statement.resource not in units:
            units[statement.resource] = _Unit(statement.resource)
        units[statement.resource].add(statement)
        if status == "incomplete" or statement.warnings:
            attention.append(_attention(statement))
    losers = sorted((unit for unit in units.values() if any(unit.lost.size())), key=_loss_order)
    refused, first_refusals = store.refusals(_REFUSALS_SHOWN)
    return {
        "rules": sorted(rules),
        "days": sorted({day for unit in units.values() for day, *_ in unit.days}),
        "counts": [(status, counts[status]) for status in STATUSES if counts[status]],
        "lines": [(line, lines[line].shown()) for line in sorted(lines)],
        "total": total.shown(),
        "credit": credit.shown(),
        "lost": lost.shown(),
        "single_step_days": single_step,
        "losers": [unit.loss() for unit in losers],
        "attention": sorted(attention, key=lambda each: (each["status"] != "incomplete", each["day"])),
        "refused": {"count": refused, "first": first_refusals},
        "units": [unit.shown() for unit in units.values()],
    }


def _loss_order(unit: _Unit) -> list[Decimal]:
    return [-amount for amount in unit.lost.size()]


def _attention(statement: DailyCredit) -> dict[str, Any]:
    missing = statement.missing if statement.status == "incomplete" else ()
    notes = [f"Missing {gap}" for gap in reworded(statement, missing, eastern_text)]
    notes += reworded(statement, statement.warnings, eastern_text)
    return {
        "resource": statement.resource,
        "day": statement.day.isoformat(),
        "status": statement.status,
        "note": notes[0] if notes else "",
        "more": len(notes[1:]),
    }


def day_view(store: Store, statement: DailyCredit) -> dict[str, Any]:
    """Times are milliseconds since 1970."""
    resource, day = statement.resource, statement.day
    postings = sorted(store.postings(resource, day), key=lambda posting: (posting.line, posting.sequence))
    return {
        "resource": resource,
        "day": day.isoformat(),
        "rules": statement.rules,
        "status": statement.status,
        "midnight": start_of(intervals_of(day.toordinal()).start).timestamp() * 1000,
        "lines": [(line, dollars(amount)) for line, amount in statement.lines.items()],
        "total": dollars(statement.total),
        "credit": dollars(statement.lines.get(CREDIT, ZERO)),
        "lost": _optional(lost_in_day(statement)),
        "deviation_mwh": f"{statement.deviation_mwh:,f}",
        "offer_deviation_mwh": f"{statement.offer_deviation_mwh:,f}",
        "missing": reworded(statement, statement.missing, eastern_text),
        "warnings": reworded(statement, statement.warnings, eastern_text),
        "segments": [_segment(segment) for segment in statement.segments],
        "logs": [(log.effective.timestamp() * 1000, log.kind, log.log_id) for log in statement.logs],
        "postings": [(posting.line, posting.kind, dollars(posting.amount)) for posting in postings],
        "intervals": store.interval_columns(resource, day),
    }


def _segment(segment: SegmentCredit) -> dict[str, Any]:
    steps: Iterable[tuple[int, Decimal | None, StepParts | None]] = (
        (1, segment.step1, segment.step1_parts),
        (2, segment.step2, segment.step2_parts),
    )
    return {
        "number": segment.number,
        "start": segment.start.timestamp() * 1000,
        "end": segment.end.timestamp() * 1000,
        "credit": dollars(segment.credit),
        "lost": _optional(lost_in_segment(segment)),
        "cause": cause_of_loss([segment]),
        "steps": [
            {
                "number": number,
                "shortfall": dollars(shortfall),
                "binds": _binds(segment, number, shortfall),
                "parts": {name: dollars(amount) for name, amount in parts or ()},
            }
            for number, shortfall, parts in steps
            if shortfall is not None
        ],
    }


def _binds(segment: SegmentCredit, step: int, shortfall: Decimal) -> bool:
    if segment.outcome is None:
        # Format 1 recorded no outcome.
        return bool(segment.credit) and shortfall == segment.credit
    return _BINDING_STEP.get(segment.outcome) == step


def _optional(amount: Decimal | None) -> str | None:
    return None if amount is None else dollars(amount)
