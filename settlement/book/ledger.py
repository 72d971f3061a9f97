"""Postings: the difference between a final statement and what has been posted for it."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from datetime import date
from decimal import Decimal, localcontext
from hashlib import sha256

import orjson

from models.money import ARITHMETIC, ZERO, cents
from models.outputs import DailyCredit, Posting
from settlement.book.months import billing_month
from settlement.book.pages import Pages
from settlement.book.revisions import read_entry
from settlement.book.serialising import VOID

# Fewer than the types that give a statement. Only a day with all its meter reads is billed, so withdrawing one voids
# those. A void of just some telemetry, say, must not take back a whole day whose other events were never sent here.
_VOIDABLE = ("meter", "da_award", "reserve_award")


def post(
    pages: Pages, resource: str, day: int, statement: DailyCredit | None, series: str | None = None
) -> list[Posting]:
    """Enter and return the postings that bring the ledger to the statement. With no statement, reverse them all.

    An id comes from the content and its place in the line's sequence, so whoever repeats this work repeats the ids.
    A ledger that continues another names its own `series`, which sets its ids apart from the other's.
    """
    if statement and statement.status != "final":
        return []
    lines = statement.lines if statement else {}
    entries = pages.get(("ledger", resource, day)) or {}
    digest = _digest({line: str(amount) for line, amount in lines.items()})[:12]
    # A statement whose first posting was cut short is still an original.
    original = all(posted_for == digest for _, _, posted_for in entries.values())
    counts = Counter(line for line, _, _ in entries.values())
    if series is not None and max(counts.values(), default=0) > 1:
        # Both ledgers posted the original, and this takes one back.
        original = False
    apart: list[object] = [] if series is None else [series]
    if month := billing_month(pages, day):
        apart.append({"billing_month": month})
    postings = [
        Posting(
            posting_id=_digest([resource, day, line, str(cents(amount)), original, counts[line], digest, *apart])[:32],
            resource=resource,
            day=date.fromordinal(day),
            line=line,
            amount=cents(amount),
            kind="original" if original else "adjustment",
            sequence=counts[line],
            statement_digest=digest,
            billing_month=month,
        )
        for line, amount in sorted(_owed(lines, entries).items())
        if amount != ZERO
    ]
    for posting in postings:
        enter(pages, posting)
    return postings


def awaits_events(pages: Pages, resource: str, day: int) -> bool:
    """For a day with no statement in a ledger that continues another: whether its postings must stand.

    They are reversed only once its voids and its close have come. Until then, its events may be on their way.
    """
    if not any(_owed({}, pages.get(("ledger", resource, day)) or {}).values()):
        return False
    layers = (layer for kind in _VOIDABLE for layer in (pages.get((kind, resource, day)) or {}).values())
    voided = any(VOID in read_entry(slot) for layer in layers for slot in layer.values())
    return not (voided and close_has_come(pages, day))


def close_has_come(pages: Pages, day: int) -> bool:
    return bool(pages.get(("day_close", "", day)))


def enter(pages: Pages, posting: Posting) -> bool:
    """Put a posting in the ledger. Returns False for a repeat."""
    key = "ledger", posting.resource, posting.day.toordinal()
    entries = pages.get(key) or {}
    if posting.posting_id in entries:
        return False
    entries[posting.posting_id] = [posting.line, str(posting.amount), posting.statement_digest]
    pages.put(key, entries)
    return True


def _owed(lines: Mapping[str, Decimal], entries: dict[str, list[str]]) -> dict[str, Decimal]:
    owed = defaultdict(Decimal, lines)
    with localcontext(ARITHMETIC):
        for line, amount, _ in entries.values():
            owed[line] -= Decimal(amount)
    return owed


def _digest(value: object) -> str:
    return sha256(orjson.dumps(value, option=orjson.OPT_SORT_KEYS)).hexdigest()
