"""The period closes in force, as a checkpoint lists them for a prefix that continues this one."""

from collections.abc import Iterable, Mapping

from models.calendar import month_of
from settlement.book.book import Book
from settlement.book.fact import Fact
from settlement.book.months import page_of
from settlement.book.revisions import only_entry
from settlement.book.serialising import PRESENT, VOID

# By month: the revision that holds, and whether it is a close and not a void.
ClosedMonths = dict[str, tuple[int, bool]]


def latest(lists: Iterable[Mapping[str, tuple[int, bool]]]) -> ClosedMonths:
    merged: ClosedMonths = {}
    for months in lists:
        for month, (revision, closed) in months.items():
            merged[month] = max((revision, closed), merged.get(month, (0, False)))
    return merged


def as_stored(book: Book, close: Fact) -> ClosedMonths:
    revision, content, *_ = only_entry(book.pages, close.page)
    return {month_of(int(close.part)): (revision, bool(content))}


def put_in_force(book: Book, months: ClosedMonths) -> None:
    for month, (revision, closed) in months.items():
        book.add(Fact(*page_of(month), "", "", revision, PRESENT if closed else VOID))
