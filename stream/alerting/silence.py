"""Which units' reads have stopped coming. It is kept in memory, so the wait starts again with a new owner."""

import time
from bisect import bisect_right
from collections.abc import Iterable
from datetime import UTC, datetime

from models.calendar import day_of, interval_of
from models.events import Telemetry
from models.outputs import Alert
from settlement.alerts import feed_quiet, last_live_read
from settlement.book.book import Book
from settlement.book.read_day import read_day

# The latest days may have only awards or logs.
_DAYS_BACK = 3


def today() -> int:
    return day_of(interval_of(datetime.now(UTC)))


class Silence:
    def __init__(self, minutes: float, resources: Iterable[str]) -> None:
        self._seconds = 60 * minutes
        self._last_read: dict[str, int] = {}
        # When each unit that is not silent was last heard from, the earliest first.
        self._heard = dict.fromkeys(resources, time.monotonic())
        self.silent: set[str] = set()

    def hear(self, resource: str, day: int, last_read: int | None) -> None:
        before = self._last_read.get(resource, 0)
        if before and day_of(before) == day and (last_read or 0) < before:
            # That read was voided, perhaps for a mistyped time. It must not hide those that come next.
            self._last_read[resource] = last_read or 0
        elif last_read is not None and last_read > before:
            self._last_read[resource] = last_read
            self._heard.pop(resource, None)
            self._heard[resource] = time.monotonic()
            self.silent.discard(resource)

    def newly_silent(self) -> list[str]:
        found, since = [], time.monotonic() - self._seconds
        for resource, heard in self._heard.items() if self._seconds else ():
            if heard > since:
                break
            found.append(resource)
        for resource in found:
            del self._heard[resource]
        self.silent.update(found)
        return found


def latest_days(book: Book, resource: str) -> list[int]:
    calendar = book.calendar(resource)
    return calendar[: bisect_right(calendar, today())][-_DAYS_BACK:]


def alert_if_silent(book: Book, resource: str, standing: Iterable[Alert]) -> Alert | None:
    """None for a unit from which no further read is expected. A standing alert's day counts, however old."""
    last_reads = (day_of(interval_of(each.start) - 1) for each in standing)
    for day in sorted({*latest_days(book, resource), *last_reads}, reverse=True):
        facts = read_day(book.pages, resource, day)
        if facts.has(Telemetry) or any(mw is not None for mw in facts.meter):
            last_read = last_live_read(facts)
            return None if last_read is None else feed_quiet(resource, last_read)
    return None
