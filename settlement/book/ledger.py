"""Postings: the difference between a final statement and what has been posted for it."""

from collections import Counter, defaultdict
from datetime import date
from decimal import Decimal, localcontext
from hashlib import sha256

import orjson

from models.money import ARITHMETIC, ZERO, cents
from models.outputs import DailyCredit, Posting
from settlement.book.pages import Pages


def post(pages: Pages, resource: str, day: int, statement: DailyCredit | None) -> list[Posting]:
    """Enter and return the postings that bring the ledger to the statement. With no statement, reverse them all.

    An id comes from the content and its place in the line's sequence, so whoever repeats this work repeats the ids.
    """
    if statement and statement.status != "final":
        return []
    lines = statement.lines if statement else {}
    entries = pages.get(("ledger", resource, day)) or {}
    digest = _digest({line: str(amount) for line, amount in lines.items()})[:12]
    # A statement whose first posting was cut short is still an original.
    original = all(posted_for == digest for _, _, posted_for in entries.values())
    counts = Counter(line for line, _, _ in entries.values())
    owed = defaultdict(Decimal, lines)
    with localcontext(ARITHMETIC):
        for line, amount, _ in entries.values():
            owed[line] -= Decimal(amount)
    postings = [
        Posting(
            posting_id=_digest([resource, day, line, str(cents(amount)), original, counts[line], digest])[:32],
            resource=resource,
            day=date.fromordinal(day),
            line=line,
            amount=cents(amount),
            kind="original" if original else "adjustment",
            sequence=counts[line],
            statement_digest=digest,
        )
        for line, amount in sorted(owed.items())
        if amount != ZERO
    ]
    for posting in postings:
        enter(pages, posting)
    return postings


def enter(pages: Pages, posting: Posting) -> bool:
    """Put a posting in the ledger. Returns False for a repeat."""
    key = "ledger", posting.resource, posting.day.toordinal()
    entries = pages.get(key) or {}
    if posting.posting_id in entries:
        return False
    entries[posting.posting_id] = [posting.line, str(posting.amount), posting.statement_digest]
    pages.put(key, entries)
    return True


def _digest(value: object) -> str:
    return sha256(orjson.dumps(value, option=orjson.OPT_SORT_KEYS)).hexdigest()
