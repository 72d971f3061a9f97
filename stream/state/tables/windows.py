"""A resource-day's five-minute windows, as the tracking table holds them.

Faust's own windowed tables expire, and corrections come months late, so the windows are keyed here by event time.
Each holds its TRLD and eligibility, and a digest of the credit last written for it. Each twelve credits have a digest
too, so that the hours that have not changed are passed over whole.
"""

from hashlib import blake2b
from typing import Any

import orjson

from models.calendar import PER_HOUR, day_number, day_of, day_text, interval_of
from models.fields import read_time
from settlement.book.pages import Pages
from settlement.book.restating import Restated
from stream.broker.client import Outgoing

_UNKNOWN = "?"


def update_windows(pages: Pages, restated: Restated) -> tuple[list[Outgoing], list[Outgoing]]:
    """Store a day's windows. Returns the interval and daily credits that changed; one with no value is withdrawn."""
    resource, statement = restated.resource, restated.statement
    key = "windows", resource, restated.day
    before = pages.get(key) or {"daily": None, "intervals": {}}
    windows, old_hours = dict(before["intervals"]), set(before.get("hours", ()))
    hours, intervals = [], []
    # Tracking asks for lines. A program written against the first release hands over `intervals`.
    lines = restated.lines.splitlines() or list(map(orjson.dumps, restated.intervals))
    for first in range(0, len(lines), PER_HOUR):
        values = lines[first : first + PER_HOUR]
        hours.append(_digest(b"".join(values)))
        if hours[-1] in old_hours:
            continue
        for value in values:
            credit = orjson.loads(value)
            start, digest = credit["start"], _digest(value)
            if not (old := windows.get(start)) or old[0] != digest:
                windows[start] = [digest, credit["trld_mw"], credit["tracked"], credit["eligible"], credit["segment"]]
                intervals.append(Outgoing(f"{resource}|{start}".encode(), value))
    if len(windows) > len(lines):
        for start in sorted(windows.keys() - {orjson.loads(value)["start"] for value in lines}):
            del windows[start]
            intervals.append(Outgoing(f"{resource}|{start}".encode(), None))

    daily = statement.model_dump_json().encode() if statement else None
    daily_digest = _digest(daily) if daily else None
    changed = (
        [Outgoing(f"{resource}|{day_text(restated.day)}".encode(), daily)] if daily_digest != before["daily"] else []
    )
    if intervals or changed:
        pages.put(key, {"daily": daily_digest, "hours": hours, "intervals": windows} if statement else None)
    return intervals, changed


def forget_credit(pages: Pages, record_key: bytes) -> tuple[str, int]:
    """Forget what was last written under a key, so that it is written again. Returns its resource and day.

    Raises ValueError for a key that is not one of ours.
    """
    resource, when = record_key.decode().rsplit("|", 1)
    is_interval = "T" in when
    day = day_of(interval_of(read_time(when))) if is_interval else day_number(when)
    page: dict[str, Any] = pages.get(("windows", resource, day)) or {"daily": None, "intervals": {}}
    if is_interval:
        _old_digest, *findings = page["intervals"].get(when, [None])
        page["intervals"][when] = [_UNKNOWN, *findings]
        page.pop("hours", None)
    else:
        page["daily"] = _UNKNOWN
    pages.put(("windows", resource, day), page)
    return resource, day


def _digest(value: bytes) -> str:
    return blake2b(value, digest_size=8).hexdigest()
