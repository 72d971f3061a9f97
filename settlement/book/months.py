"""Which months have been billed, and so in which month a posting is billed."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

from models.calendar import day_text, days_of_month, month_of
from settlement.book.fact import Fact
from settlement.book.pages import PageKey, Pages
from settlement.book.revisions import only_entry
from settlement.gaps import spans

PERIOD_CLOSE = "period_close"
_STRETCHES_NAMED, _UNITS_NAMED = 12, 5


class Unbilled(NamedTuple):
    """A statement that is not final."""

    resource: str
    day: int
    is_open: bool


def page_of(month: str) -> PageKey:
    return PERIOD_CLOSE, "", days_of_month(month).start


def is_closed(pages: Pages, month: str) -> bool:
    """A close that is in conflict with its void stands."""
    return bool(only_entry(pages, page_of(month))[1])


def billing_month(pages: Pages, day: int) -> str | None:
    """None while the day's own month is not closed."""
    month = own = month_of(day)
    while is_closed(pages, month):
        month = month_of(days_of_month(month).stop)
    return None if month == own else month


def closes_or_reopens(pages: Pages, close: Fact) -> bool:
    """For a period_close that is not yet stored. A repeat does neither."""
    revision, closed, *_ = only_entry(pages, close.page)
    if close.revision > revision:
        return bool(close.content) != bool(closed)
    return close.revision == revision and bool(close.content) and not closed


def unbilled_in(pages: Pages, month: str) -> list[Unbilled]:
    """Call it when no day is out of date."""
    found = []
    for day in days_of_month(month):
        is_open = not only_entry(pages, ("day_close", "", day))[1]
        for resource in pages.get(("roster", "", day)) or ():
            if day in (pages.get(("calendar" if is_open else "incomplete", resource, "")) or ()):
                found.append(Unbilled(resource, day, is_open))
    return found


def closed_without(month: str, unbilled: Iterable[Unbilled]) -> list[str]:
    """What to say of a month that is closed with statements that are not final."""
    statements = sorted(unbilled)
    return [
        f"{month} is closed with {len(these):,} {kind} resource-day{'s' * (len(these) > 1)}, to be billed in a later "
        f"month once final: {_named(these)}"
        for kind, is_open in (("open", True), ("held or incomplete", False))
        if (these := [each for each in statements if each.is_open == is_open])
    ]


def _named(statements: list[Unbilled]) -> str:
    """Units that have the same days are named together."""
    days: defaultdict[str, set[int]] = defaultdict(set)
    for each in statements:
        days[each.resource].add(each.day)
    units: defaultdict[tuple[int, int], list[str]] = defaultdict(list)
    for resource, own in days.items():
        for span in spans(own):
            units[span[0], span[-1]].append(resource)
    parts = [
        f"{day_text(first)}{f' to {day_text(last)}' * (last > first)} ({_first_few(names)})"
        for (first, last), names in islice(sorted(units.items()), _STRETCHES_NAMED)
    ]
    return "; ".join(parts) + "; and more, which `trueup statement` lists" * (len(units) > _STRETCHES_NAMED)


def _first_few(names: list[str]) -> str:
    more = len(names) - _UNITS_NAMED
    return ", ".join(names[:_UNITS_NAMED]) + f" and {more:,} more" * (more > 0)
