"""A resource's findings that are not waived, kept in a page so that the metrics outlast a restart."""

from collections import Counter
from typing import NamedTuple

from settlement.book.pages import PageKey, Pages
from settlement.book.restating import Restated


class FindingCounts(NamedTuple):
    by_code_and_severity: Counter[tuple[str, str]]
    held_days: int


def note_findings(pages: Pages, restated: Restated) -> bool:
    """Returns whether they have changed. One page has all the days, so a save that is cut short cannot miscount."""
    statement, day = restated.statement, str(restated.day)
    days = pages.get(_key(restated.resource)) or {}
    entry = None
    if statement and (counts := Counter((each.code, each.severity) for each in statement.findings if not each.waived)):
        found = [[code, severity, count] for (code, severity), count in counts.items()]
        entry = {"held": statement.status == "incomplete" and bool(statement.holds), "found": found}
    if entry == days.get(day):
        return False
    if entry:
        days[day] = entry
    else:
        del days[day]
    pages.put(_key(restated.resource), days)
    return True


def count_findings(pages: Pages, resource: str) -> FindingCounts:
    days = (pages.peek(_key(resource)) or {}).values()
    found: Counter[tuple[str, str]] = Counter()
    for day in days:
        found.update({(code, severity): count for code, severity, count in day["found"]})
    return FindingCounts(found, sum(day["held"] for day in days))


def _key(resource: str) -> PageKey:
    return "findings", resource, ""
