"""A tracking shard's alerts: what its days call for, what the topic has been told, and writing the difference.

What is called for is saved with the day (step 7). What was told is learnt only by reading the topic back, so a write
that a crash cut off, or a stale one from a replaced worker, is put right like any other difference.
"""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pydantic import ValidationError

from models.calendar import day_text
from models.outputs import Alert
from settlement.alerts import CODES, DAY_HELD, FEED_QUIET, day_held, last_live_read, no_longer, running_alerts
from settlement.book.book import Book
from settlement.book.pages import PageKey
from settlement.book.restating import Restated
from stream.alerting.gate import Gate
from stream.alerting.silence import Silence, alert_if_silent, latest_days, today
from stream.broker.client import Outgoing, Partition, Record
from stream.state.context import Context
from stream.wire.topics import partition_of

log = logging.getLogger("trueup")

# A resource, and its day or its feed. Each has a page: `told` and `wanted` (records by id), `closed`, and `history`
# (the day was closed and held when it was first seen).
Subject = tuple[str, int | str]
_FEED = "feed"

# The subjects whose pages differ from the topic, and how far the topic has been read.
_DESK: PageKey = "desk", "", ""
_SAVE_EVERY_RECORDS = 1000
# The longest that alerts hold back the group's offsets, and with them `export --wait`.
_LONGEST_HOLD_SECONDS = 10
_LONGEST_TURN_SECONDS = 20


class Desk:
    def __init__(self, context: Context, source: Partition, book: Book) -> None:
        self._context, self._source, self._book, self._pages = context, source, book, book.pages
        self._topic, self._thresholds = context.alert_topic, context.thresholds
        self._silence = Silence(0, ())
        # It holds subjects with a new alert, and past days that may be history on its way in.
        self._gate: Gate[Subject | int] = Gate(context, source)
        self._due: set[Subject] = set()
        # Those of them that have yet to be looked at.
        self._changed: set[Subject] = set()
        self._topic_id, self._offset, self._saved_offset = "", 0, 0
        self._holds_until: float | None = None

    def recover(self) -> None:
        saved = self._pages.peek(_DESK) or {"topic": "", "offset": 0, "due": []}
        self._topic_id, self._offset, self._saved_offset = saved["topic"], saved["offset"], saved["offset"]
        self._due = {(resource, part) for resource, part in saved["due"]}
        self._changed = set(self._due)
        self._silence = Silence(self._thresholds.quiet_minutes, self._pages.peek(("resources", "", "")) or ())

    def has_news(self) -> bool:
        """Whether an alert is on its way out, which `export --wait` and the group's lag should count."""
        if not self._due:
            self._holds_until = None
            return False
        self._holds_until = self._holds_until or time.monotonic() + _LONGEST_HOLD_SECONDS
        return self._topic.is_usable and time.monotonic() < self._holds_until

    def is_busy(self) -> bool:
        return self._topic.is_usable and self._gate.is_busy() and not self._context.barrier.is_stuck()

    def note(self, restated: Restated) -> None:
        """Judge a day that has just been settled."""
        for step in (self._judge, self._listen):
            with _kept_from_billing((restated.resource, restated.day)):
                step(restated)

    def _judge(self, restated: Restated) -> None:
        statement, day = restated.statement, restated.day
        subject = restated.resource, day
        before = self._pages.get(_key(subject)) or {}
        told, closed = before.get("told", {}), statement is not None and statement.status != "open"
        # A past day that is reopened for corrections is still history.
        closed = closed or (day < today() and bool(self._pages.get(("day_close", "", day))))
        is_watched = self._is_watched(day)
        wanted, history = [], False
        if restated.workings and (told or not closed):
            wanted = running_alerts(restated.workings, self._thresholds)
        if held := statement and day_held(statement):
            wanted.append(held)
            is_old = day < today() - self._thresholds.held_days
            history = before.get("history", False) or (is_old and not is_watched)
        records = {each.alert_id: each.model_dump_json() for each in wanted}
        page = {"told": told, "wanted": records, "closed": closed, "history": history} if told or wanted else {}
        if page != before:
            self._pages.put(_key(subject), page or None)
        self._set_due(subject, bool(page and _differences(page)))

    def _is_watched(self, day: int) -> bool:
        """Whether the day was here before the input that is now being read."""
        if self._pages.get(("watched", "", day)):
            return True
        if day < today():
            self._gate.add(day, self._thresholds.history_seconds)
        else:
            self._pages.put(("watched", "", day), True)
        return False

    def _listen(self, restated: Restated) -> None:
        if restated.day <= today():
            last_read = last_live_read(restated.workings.facts) if restated.workings else None
            self._silence.hear(restated.resource, restated.day, last_read)
        if self._pages.get(_key((restated.resource, _FEED))):
            self._set_due((restated.resource, _FEED), True)

    async def work(self, position: int, closes_wait: bool) -> bool:
        """Returns whether there are pages to save. It raises nothing."""
        async with self._topic.attempt(_LONGEST_TURN_SECONDS):
            return await self._work(position, closes_wait)
        self._changed |= self._due
        return False

    async def _work(self, position: int, closes_wait: bool) -> bool:
        if self._topic.is_usable and self._offset > self._topic.end:
            # The last owner may have read further than this worker has looked.
            async with self._topic.attempt():
                self._topic.saw(await self._context.kafka.end(self._topic.partition))
        if not self._topic.is_usable:
            return False
        if self._topic_id != self._topic.id or self._offset > self._topic.end:
            had_records, self._topic_id, self._offset = self._offset > 0, self._topic.id, 0
            if had_records:
                self._forget_raised()
        self._offset = max(self._offset, self._topic.start)
        while self._offset < self._topic.end and self._topic.is_usable:
            before = self._offset
            if await self._read_back():
                return True
            if self._offset == before:
                return False
        for resource in self._silence.newly_silent():
            self._set_due((resource, _FEED), True)
        # A close that waits may be for the very day.
        passed = await self._gate.passed(position) if self._gate.is_busy() and not closes_wait else []
        return bool(self._changed or passed) and await self._tell(passed)

    def _forget_raised(self) -> None:
        """The topic was made anew, and lacks the alerts that stand."""
        for resource in self._pages.get(("resources", "", "")) or ():
            held = self._pages.get(("incomplete", resource, "")) or ()
            for part in (_FEED, *held, *latest_days(self._book, resource)):
                if page := self._pages.get(_key(subject := (resource, part))):
                    for name, text in list(page["told"].items()):
                        if Alert.model_validate_json(text).state == "raised":
                            del page["told"][name]
                    self._pages.put(_key(subject), page)
                    self._set_due(subject, True)

    async def _tell(self, passed: list[Subject | int]) -> bool:
        stale, records = self._book.stale(), []
        days = [] if stale else [each for each in passed if isinstance(each, int)]
        for day in days:
            del self._gate.waiting[day]
            self._pages.put(("watched", "", day), True)
        allowed = {each for each in passed if not isinstance(each, int)}
        subjects = [each for each in sorted(self._changed | allowed, key=str) if each[0] not in stale]
        for subject in subjects:
            self._changed.discard(subject)
            differences = []
            with _kept_from_billing(subject):
                page = self._feed_page(subject) if subject[1] == _FEED else self._pages.get(_key(subject))
                differences = _differences(page) if page else []
            for alert in differences:
                if alert.alert_id in page["told"]:
                    records.append(alert)
                elif subject in allowed:
                    # A spell may be over before it is seen. Every alert is raised before it is cleared.
                    records += dict.fromkeys([alert.model_copy(update={"state": "raised"}), alert])
                else:
                    is_past = isinstance(subject[1], int) and subject[1] < today()
                    self._gate.add(subject, self._thresholds.history_seconds if is_past else 0)
            if not differences:
                self._set_due(subject, False)
            elif subject in allowed:
                del self._gate.waiting[subject]
        if records:
            await self._write(records)
        return bool(days or subjects)

    async def _write(self, alerts: list[Alert]) -> None:
        records = [Outgoing(each.alert_id.encode(), each.model_dump_json().encode()) for each in alerts]
        async with self._topic.attempt():
            self._topic.saw((await self._context.kafka.append(self._topic.partition, records))[-1].stop)
            return
        self._changed |= self._due

    def _feed_page(self, subject: Subject) -> dict[str, Any]:
        """An alert that was raised stands through a change of owner, for as long as no read comes."""
        told = (self._pages.get(_key(subject)) or {}).get("told", {})
        alert, wanted = alert_if_silent(self._book, subject[0], map(Alert.model_validate_json, told.values())), {}
        if alert and self._thresholds.quiet_minutes and (subject[0] in self._silence.silent or alert.alert_id in told):
            wanted[alert.alert_id] = alert.model_dump_json()
        return {"told": told, "wanted": wanted}

    async def _read_back(self) -> bool:
        records: list[Record] = []
        async with self._topic.attempt():
            records, self._offset, end = await self._context.kafka.fetch(self._topic.partition, self._offset)
            self._topic.saw(end)
        subjects = {self._learn(alert) for alert in map(self._own_alert, records) if alert}
        if not subjects and self._offset < self._saved_offset + _SAVE_EVERY_RECORDS:
            return False
        self._due |= subjects
        self._changed |= subjects
        # After the subjects' pages, so that a save that is cut short has the records read again.
        self._saved_offset = self._offset
        self._put_desk()
        return True

    def _own_alert(self, record: Record) -> Alert | None:
        resource = (record.key or b"").decode(errors="replace").rsplit("|", 2)[0]
        if partition_of(resource, self._context.partitions) != self._source.partition:
            return None
        try:
            alert = Alert.model_validate_json(record.value or b"")
            if alert.resource == resource and alert.code in CODES and alert.start.tzinfo:
                return alert
        except ValidationError:
            pass
        log.error("%s, offset %d: was not written by a trueup worker", self._topic.partition, record.offset)
        return None

    def _learn(self, alert: Alert) -> Subject:
        day, is_feed = alert.day.toordinal(), alert.code == FEED_QUIET
        subject: Subject = alert.resource, _FEED if is_feed else day
        page = self._pages.get(_key(subject)) or {"told": {}, "wanted": {}}
        is_known = is_feed or alert.alert_id in page["wanted"] or alert.alert_id in page["told"]
        if not is_known and day in self._book.calendar(alert.resource):
            # A closed day is judged for spells only once one is known to have been told.
            self._book.mark(alert.resource, day)
        page["told"][alert.alert_id] = alert.model_dump_json()
        if is_feed and alert.state == "cleared":
            del page["told"][alert.alert_id]
        self._pages.put(_key(subject), page if page["told"] else None)
        return subject

    def _set_due(self, subject: Subject, is_due: bool) -> None:
        if is_due:
            self._changed.add(subject)
        if is_due != (subject in self._due):
            self._due ^= {subject}
            self._put_desk()
            if not is_due:
                self._changed.discard(subject)
                self._gate.waiting.pop(subject, None)

    def _put_desk(self) -> None:
        self._pages.put(_DESK, {"topic": self._topic_id, "offset": self._offset, "due": list(self._due)})


@contextmanager
def _kept_from_billing(subject: Subject) -> Iterator[None]:
    """A bug in judging one subject stops neither billing nor the alerts of the others."""
    try:
        yield
    except Exception:
        resource, part = subject
        log.exception("%s, %s could not be judged for alerts", resource, part if part == _FEED else day_text(int(part)))


def _key(subject: Subject) -> PageKey:
    return "alerts", *subject


def _differences(page: dict[str, Any]) -> list[Alert]:
    """The records that would bring the topic into line."""
    told, wanted, closed = page["told"], page["wanted"], page.get("closed", False)
    found = []
    for name in told | wanted:
        if told.get(name) == wanted.get(name):
            continue
        before = Alert.model_validate_json(told[name]) if name in told else None
        if name in wanted:
            alert = Alert.model_validate_json(wanted[name])
            if alert.code == DAY_HELD:
                is_news = before is not None or not page["history"]
            else:
                # A closed day only ends what stands.
                is_news = not closed or (before is not None and before.state == "raised")
            if is_news:
                found.append(alert)
        elif before and (last := no_longer(before, closed)) != before:
            found.append(last)
    return found
