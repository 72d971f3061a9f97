"""`--logs-from-awards`, `--close-days` and `--close-month` in a book, where earlier runs' facts count too."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any

import orjson

from backoffice.books.history import held_entry
from backoffice.books.run_book import RunBook
from backoffice.books.runs import was_ever_given
from backoffice.files.lines import Lines
from backoffice.importing.assumed_events import Assumptions
from backoffice.importing.columns.options import Options
from models.calendar import day_of, day_text, interval_of, intervals_of, month_of, start_of, utc_text
from models.parsing import parse_event
from settlement.book import contents
from settlement.book.index import documents_on
from settlement.book.refused_lines import loosely_read
from settlement.book.revisions import only_entry, read_entry
from settlement.book.serialising import fields_of
from settlement.book.storing import fact_of
from settlement.gaps import spans

LOGS_FROM_AWARDS = "--logs-from-awards"

Event = dict[str, Any]


def with_assumed(book: RunBook, logs: Iterable[Lines], options: Options, months: list[str]) -> Iterator[Lines]:
    """The lines, with what is assumed from the book as they leave it: at each period_close, and at the end."""
    keeps_logs = options.logs_from_awards or was_ever_given(book.file, LOGS_FROM_AWARDS)
    # A day's close waits for its assumed logs, so that the day is not posted without them.
    waiting: list[Lines] = []

    def assumed(through_month: str) -> Iterator[Lines]:
        if keeps_logs:
            yield _lines(book, LOGS_FROM_AWARDS, _assumed_logs(book, options.logs_from_awards))
        yield from waiting
        waiting.clear()
        if options.close_days:
            days = (day for day in book.unclosed_days() if month_of(day) <= through_month)
            closes = ({"type": "day_close", "day": day_text(day)} for day in days)
            yield _lines(book, "--close-days", closes)

    for batch in logs:
        for close, part in _split_at_closes(batch) if keeps_logs or options.close_days else [(None, batch)]:
            if close == "day_close" and keeps_logs:
                waiting.append(part)
                continue
            if close == "period_close":
                yield from assumed(str(loosely_read(part.lines[0]).get("month")))
            yield part
    yield from assumed("9999-12")
    yield _lines(book, "--close-month", ({"type": "period_close", "month": month} for month in months))


def _split_at_closes(batch: Lines) -> Iterator[tuple[str | None, Lines]]:
    """Each close alone, with its type, and the lines between them."""
    start = 0
    for at, line in enumerate(batch.lines):
        if b"_close" in line and (event_type := loosely_read(line).get("type")) in ("day_close", "period_close"):
            yield None, Lines(batch.file, batch.first_number + start, batch.lines[start:at])
            yield event_type, Lines(batch.file, batch.first_number + at, [line])
            start = at + 1
    yield None, Lines(batch.file, batch.first_number + start, batch.lines[start:])


def _lines(book: RunBook, flag: str, events: Iterable[Event]) -> Lines:
    """Each as the next revision of any other value that the book holds."""
    lines = []
    for event in events:
        fact = fact_of(parse_event(event))
        if (held := held_entry(book.pages, fact)) is None:
            lines.append(orjson.dumps(event))
        elif held[1:] != [fact.content]:
            lines.append(orjson.dumps(event | {"revision": held[0] + 1}))
    return Lines(flag, 1, lines)


def _assumed_logs(book: RunBook, asked: bool) -> Iterator[Event]:
    """When they are not `asked` for, earlier ones are only withdrawn, from the days that have real logs by now."""
    days = {resource: set(own) for resource, own in book.scheduled.items()}
    for day in book.unclosed_days() if asked else ():
        for resource in book.pages.get(("roster", "", day)) or ():
            days.setdefault(resource, set()).add(day)
    for resource in sorted(days):
        # A block may cross midnight, so the days on either side may need other logs too.
        for span in spans({day + step for day in days[resource] for step in (-1, 0, 1)}):
            logs = {day: _logs_on(book, resource, day) for day in range(span.start - 1, span.stop + 1)}
            wanted = _wanted(book, resource, logs, days[resource], span) if asked else {}
            yield from wanted.values()
            for day in span:
                if asked or not all(log.get("assumed") for log in logs[day]):
                    for log in logs[day]:
                        if log.get("assumed") and log["log_id"] not in wanted:
                            yield {"type": "dispatch_log", "resource": resource, "log_id": log["log_id"], "void": True}


def _wanted(
    book: RunBook, resource: str, logs: dict[int, list[Event]], days: set[int], span: range
) -> dict[str, Event]:
    assumptions = Assumptions()
    for log in _last_logs_before(book, resource, min(logs)):
        assumptions.see(log)
    for day, todays in logs.items():
        # A day that was added without the flag, and has no logs, is left without.
        for event in (*todays, *(_awards_on(book, resource, day) if todays or day in days else ())):
            assumptions.see(event)
    return {log["log_id"]: log for log in assumptions.logs() if _day_of(log) in span}


def _day_of(log: Event) -> int:
    return day_of(interval_of(datetime.fromisoformat(log["effective"])))


def _last_logs_before(book: RunBook, resource: str, day: int) -> list[Event]:
    """They say whether a really logged run is still going."""
    earlier = (_logs_on(book, resource, each) for each in reversed(book.calendar(resource)) if each < day)
    return next((logs for logs in earlier if any(log["kind"] != "soak" for log in logs)), [])


def _logs_on(book: RunBook, resource: str, day: int) -> list[Event]:
    stored = (
        only_entry(book.pages, key)[1] for key in documents_on(book.pages, resource, day) if key[0] == "dispatch_log"
    )
    return [orjson.loads(content) for content in stored if content and day in contents.days_touched(content)]


def _awards_on(book: RunBook, resource: str, day: int) -> Iterator[Event]:
    for slots in (book.pages.get(("da_award", resource, day)) or {}).values():
        for slot, stored in slots.items():
            if content := read_entry(stored)[1]:
                start = utc_text(start_of(intervals_of(day)[int(slot)]))
                yield {"type": "da_award", "resource": resource, "start": start} | fields_of("da_award", content)
