"""What the two views show. Every sum is made here, and reaches the browser as text, ready to print."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from backoffice.pages.store import Store
from backoffice.results.summary import dollars
from backoffice.results.wording import (
    CAUSES,
    DISPATCH,
    NOT_SPLIT,
    Remark,
    cautions,
    costs,
    is_held,
    obstacles,
    unpaid_by_cause,
)
from models.calendar import intervals_of, start_of
from models.money import ZERO
from models.outputs import DailyCredit, SegmentCredit, StepParts

STATUSES = ("final", "open", "incomplete")
CREDIT = "balancing_operating_reserve"

_REFUSALS_SHOWN = 20
_REMARKS_SHOWN = 5
# Why a day needs attention, the worst first.
_ATTENTION = ("held", "incomplete", "warning", "note", "waived")
# Beside not following dispatch. Each is shown only where it cost something.
_OTHER_LOSSES = {"raised_offer": "Lost by a raised offer", "trip": "Lost by a trip", NOT_SPLIT: "Lost, cause not known"}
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
    """What not following dispatch cost. None with no step 1, and in format 1, which does not split by cause."""
    if segment.step1 is None:
        return None
    return None if NOT_SPLIT in (unpaid := unpaid_by_cause([segment])) else unpaid.get(DISPATCH, ZERO)


def lost_in_day(statement: DailyCredit) -> Decimal | None:
    """None where it is not measured for any segment, or not split for some."""
    if NOT_SPLIT in unpaid_by_cause(statement.segments):
        return None
    known = [lost for lost in map(lost_in_segment, statement.segments) if lost is not None]
    return sum(known, ZERO) if known else None


class _Losses:
    """What one cause cost, in all and by unit."""

    def __init__(self) -> None:
        self.total = ByStatus()
        self._units: defaultdict[str, ByStatus] = defaultdict(ByStatus)
        self._worst: dict[str, tuple[bool, Decimal, str]] = {}

    def add(self, statement: DailyCredit, lost: Decimal) -> None:
        name, status = statement.resource, statement.status
        self.total.add(status, lost)
        self._units[name].add(status, lost)
        if lost:
            today = status == "final", lost, statement.day.isoformat()
            self._worst[name] = max(today, self._worst.get(name, today))

    def ranking(self) -> list[dict[str, Any]]:
        worst_first = sorted(self._worst.items(), key=lambda item: self._units[item[0]].size(), reverse=True)
        return [{"resource": name, "lost": self._units[name].shown(), "day": day} for name, (_, _, day) in worst_first]


class _Unit:
    def __init__(self, name: str) -> None:
        self.name = name
        self.credit = ByStatus()
        self.days: list[tuple[str, str, str, bool]] = []
        self.held: list[str] = []

    def add(self, statement: DailyCredit, lost: bool) -> None:
        day, credit = statement.day.isoformat(), statement.lines.get(CREDIT, ZERO)
        self.credit.add(statement.status, credit)
        self.days.append((day, statement.status, dollars(credit), lost))
        if is_held(statement):
            self.held.append(day)

    def shown(self) -> dict[str, Any]:
        return {"resource": self.name, "credit": self.credit.shown(), "days": self.days, "held": self.held}


def fleet_view(store: Store) -> dict[str, Any]:
    lines: defaultdict[str, ByStatus] = defaultdict(ByStatus)
    total, credit, lost = ByStatus(), ByStatus(), ByStatus()
    losses = {cause: _Losses() for cause in CAUSES}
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
        unpaid = unpaid_by_cause(statement.segments)
        for cause, each in losses.items():
            each.add(statement, unpaid.get(cause, ZERO))
        single_step += any(segment.step1 is None for segment in statement.segments)
        if statement.resource not in units:
            units[statement.resource] = _Unit(statement.resource)
        units[statement.resource].add(statement, DISPATCH in unpaid)
        if status == "incomplete" or statement.warnings or statement.findings:
            attention.append(_attention(statement))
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
        "losers": losses[DISPATCH].ranking(),
        "other_losses": [
            {"cause": cause, "title": title, "lost": losses[cause].total.shown(), "losers": ranking}
            for cause, title in _OTHER_LOSSES.items()
            if (ranking := losses[cause].ranking())
        ],
        "attention": sorted(attention, key=lambda each: (_ATTENTION.index(each["kind"]), each["day"])),
        "refused": {
            "count": refused,
            "standing": store.standing_refusals(),
            "first": first_refusals,
            "latest": store.latest_refusals(_REFUSALS_SHOWN),
        },
        "units": [unit.shown() for unit in units.values()],
    }


def _obstacles(statement: DailyCredit) -> list[Remark]:
    """An open day is expected to have facts missing."""
    return obstacles(statement, with_missing=statement.status != "open")


def _attention(statement: DailyCredit) -> dict[str, Any]:
    remarks = _obstacles(statement) + cautions(statement)
    return {
        "resource": statement.resource,
        "day": statement.day.isoformat(),
        "status": statement.status,
        "kind": _attention_kind(statement),
        "note": str(remarks[0]) if remarks else "",
        "more": len(remarks[1:]),
        "remarks": [_remark(each) for each in remarks[:_REMARKS_SHOWN]],
    }


def _attention_kind(statement: DailyCredit) -> str:
    if statement.holds:
        return "held"
    if statement.status == "incomplete":
        return "incomplete"
    if not statement.findings:
        return "warning"
    worst = statement.findings[0]
    return "waived" if worst.waived else worst.severity


def _remark(remark: Remark) -> dict[str, str]:
    """The page sets the id of a finding that can be waived after its text, to be copied."""
    finding = remark.finding
    name = finding.id if finding and not finding.waived and finding.severity != "note" else ""
    return {"label": remark.label, "text": remark.text.removesuffix(name) if remark.label else str(remark), "id": name}


def day_view(store: Store, statement: DailyCredit) -> dict[str, Any]:
    """Times are milliseconds since 1970."""
    resource, day = statement.resource, statement.day
    postings = sorted(store.postings(resource, day), key=lambda posting: (posting.line, posting.sequence))
    unpaid, others = unpaid_by_cause(statement.segments), cautions(statement)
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
        "other_losses": [(title, dollars(unpaid[cause])) for cause, title in _OTHER_LOSSES.items() if cause in unpaid],
        "held": is_held(statement),
        "missing": [each.text if each.label else str(each) for each in obstacles(statement)],
        "warnings": [each.text for each in others],
        "obstacles": [_remark(each) for each in _obstacles(statement)],
        "cautions": [_remark(each) for each in others],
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
        "costs": costs([segment]),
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
