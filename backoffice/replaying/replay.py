"""Settling log files with no broker."""

import json
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import partial
from itertools import groupby

import orjson

from backoffice.files.lines import Lines
from backoffice.files.scratch import Scratch
from backoffice.importing.near_twins import NAMES, named_by_waivers, near_twins
from backoffice.replaying.jobs import other_jobs
from backoffice.replaying.log_book import LineWarning, LogBook
from backoffice.results.folder import DAILY, INTERVALS, POSTINGS, REJECTED, Results
from models.calendar import day_text, month_of
from models.outputs import DailyCredit, Rejected
from settlement.book.contents import LAST_DAY
from settlement.book.fact import Fact
from settlement.book.ledger import post
from settlement.book.months import Unbilled, closed_without, unbilled_in
from settlement.book.restating import Restated
from settlement.book.standing import Awaited, all_have_come
from settlement.rulebook import Rulebook

# Every process reads the whole log, so more than this gain little.
_MOST_JOBS = 6
_BYTES_A_JOB = 2 << 20
_WARNINGS, _UNBILLED, UNJUDGED = "warnings", "unbilled", "unjudged"


def jobs_for(log_bytes: int) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min(cores, _MOST_JOBS, log_bytes // _BYTES_A_JOB))


def replay(
    logs: Iterable[Lines],
    rulebook: Rulebook,
    results: Results,
    warn: Callable[[str], None],
    settling: Callable[[int, int], None] = lambda done, total: None,
    jobs: int = 1,
) -> int:
    """Post at each close and at the end. Returns the number of events; `settling` is called with the progress.

    The files are the same for any number of jobs.
    """
    scratch = results.scratch
    with other_jobs(partial(_other_job, rulebook, jobs), jobs) as others:
        events = replay_share(LogBook(scratch, 0, jobs), scratch, others.feed(logs), rulebook, settling)
        for record in others.results():
            scratch.keep_latest(*record)
        results.write_intervals(*others.results_by_job())
    for posting in scratch.in_order(POSTINGS):
        results.add_posting(posting)
    results.add_judged(map(Rejected.model_validate_json, scratch.in_order(REJECTED)), named_by_waivers(scratch))
    warn_of_lines(scratch, warn)
    statements = (DailyCredit.model_validate_json(line) for line in scratch.in_order(DAILY) if line)
    for twin in near_twins(scratch, ((each.resource, each.day) for each in statements)):
        warn(str(twin))
        if twin.field == "resource":
            results.near_twins.add(twin.stray)
    return events


def warn_of_lines(scratch: Scratch, warn: Callable[[str], None]) -> None:
    # Each process has given the first place where it saw each text.
    first_places: dict[str, LineWarning] = {}
    for stored in scratch.in_order(_WARNINGS):
        warning = LineWarning(*json.loads(stored))
        first_places.setdefault(warning.text, warning)
    for warning in first_places.values():
        warn(str(warning))
    for (_, month), found in groupby(map(orjson.loads, scratch.in_order(_UNBILLED)), lambda each: each[:2]):
        for text in closed_without(month, (Unbilled(*each[2:]) for each in found)):
            warn(text)


def _other_job(
    rulebook: Rulebook, jobs: int, share: int, logs: Iterable[Lines]
) -> Iterator[tuple[str, str, str, bytes] | None]:
    with closing(Scratch()) as scratch:
        replay_share(LogBook(scratch, share, jobs), scratch, logs, rulebook, lambda done, total: None)
        for file in (DAILY, POSTINGS, REJECTED, _WARNINGS, _UNBILLED, NAMES):
            yield from scratch.records(file)
        yield None
        # Nearly all of the bytes. They go straight to their file.
        yield from scratch.records(INTERVALS)


def replay_share(
    book: LogBook, scratch: Scratch, logs: Iterable[Lines], rulebook: Rulebook, settling: Callable[[int, int], None]
) -> int:
    """Whatever follows the order of the log is kept under the number of the event that caused it."""

    def now() -> str:
        return f"{book.events:015}"

    def settle(through: int, when: str) -> None:
        total = sum(day <= through for days in book.stale().values() for day in days)
        for done, restated in enumerate(book.settle(rulebook, through, lines=True), 1):
            _record(book, restated, scratch, when)
            settling(done, max(done, total))

    def refuse(rejected: Rejected) -> None:
        scratch.keep_latest(
            UNJUDGED, now(), "", orjson.dumps([now(), book.last_awaited, rejected.model_dump()], default=list)
        )

    def keep_warning(warning: LineWarning) -> None:
        scratch.keep_latest(_WARNINGS, now(), warning.text, json.dumps(warning).encode())

    def before_period_close(close: Fact) -> None:
        settle(LAST_DAY, now())
        month = month_of(int(close.part))
        for each in unbilled_in(book.pages, month) if close.content else ():
            scratch.keep_latest(_UNBILLED, now(), f"{each.day} {each.resource}", orjson.dumps([now(), month, *each]))

    last_closed = 0
    for close in book.read(logs, refuse, lambda _: None, keep_warning, before_period_close):
        last_closed = max(last_closed, int(close.part))
        settle(last_closed, now())
    settle(LAST_DAY, "end")
    for stored in scratch.in_order(UNJUDGED):
        when, awaited, rejected = orjson.loads(stored)
        rejected["stands"] = not all_have_come(book.pages, [Awaited(*each) for each in awaited])
        scratch.keep_latest(REJECTED, when, "", orjson.dumps(rejected))
    return book.events


def _record(book: LogBook, restated: Restated, scratch: Scratch, when: str) -> None:
    resource, day, statement = restated.resource, day_text(restated.day), restated.statement
    scratch.keep_latest(DAILY, resource, day, statement.model_dump_json().encode() + b"\n" if statement else b"")
    scratch.keep_latest(INTERVALS, resource, day, restated.lines)
    for posting in post(book.pages, resource, restated.day, statement):
        scratch.keep_latest(POSTINGS, f"{when} {resource}", f"{day} {posting.line}", posting.model_dump_json().encode())
