"""A shard's alerts, with a list for their topic: what must not reach billing, and false alarms."""

import asyncio
from types import SimpleNamespace

import pytest

from models.calendar import interval_text, intervals_of
from settlement.alerts import Thresholds
from settlement.book.book import Book
from settlement.book.pages import Pages
from settlement.book.restating import restate
from settlement.book.storing import read_fact
from stream.alerting import desk, gate, silence
from stream.broker.client import Fetched, Partition, Record
from stream.state.alert_topic import AlertTopic
from stream.wire.topics import Topics
from tests.support.alerts import live_example
from tests.support.logs import as_lines, close, rulebook, unit, worked_example


class Shard:
    """All that was published is always in its book."""

    def __init__(self, **thresholds):
        self.records, self.book, self.topic = [], Book(Pages(lambda _: None)), AlertTopic(Topics("t."))
        self.topic.is_usable = True
        context = SimpleNamespace(
            kafka=self,
            alert_topic=self.topic,
            thresholds=Thresholds(**thresholds),
            barrier=SimpleNamespace(passed=1, next_round=lambda: 1),
            partitions=1,
            behind=set(),
            last_taken=silence.time.monotonic(),
        )
        self.desk = desk.Desk(context, Partition("t.by-resource", 0), self.book)
        self.desk.recover()

    async def end(self, _):
        return 0

    async def append(self, _, records):
        for each in records:
            self.records.append(Record(len(self.records), each.key, each.value, (), 0))
        return [range(len(self.records))]

    async def fetch(self, _, offset):
        return Fetched(self.records[offset:], len(self.records), len(self.records))

    def take(self, *events):
        """Returns the ids that the topic then has."""
        for line in as_lines(list(events)):
            self.book.add(read_fact(line, print))
        for restated in restate(self.book, rulebook("trld")):
            self.desk.note(restated)
        for _ in range(6):
            asyncio.run(self.desk.work(0, False))
        return {each.key.decode() for each in self.records}


OFF = "CT|off_trld|2025-06-10T14:05:00Z"


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=1.0, monotonic=lambda: clock.now)
    for module in (desk, gate, silence):
        monkeypatch.setattr(module, "time", clock)
    return clock


def bug(*_):
    raise KeyError("a bug")


def test_a_bug_in_one_subject_stops_no_other(clock, monkeypatch, caplog):
    shard = Shard(history_seconds=30 * 60)
    monkeypatch.setattr(desk, "alert_if_silent", bug)
    assert shard.take(live_example()) == set()
    clock.now += 30 * 60
    assert shard.take() == {OFF}
    assert "CT, feed could not be judged" in caplog.text
    assert not shard.desk.has_news()


def test_any_other_bug_only_puts_alerts_off(monkeypatch, caplog):
    shard = Shard(history_seconds=0)
    with monkeypatch.context() as patch:
        patch.setattr(desk.Desk, "_write", bug)
        assert shard.take(live_example()) == set()
    assert "settling goes on: 'a bug'" in caplog.text
    assert not shard.desk.has_news()
    shard.topic.is_usable = True
    assert shard.take() == {OFF}


def test_an_alert_that_waits_long_does_not_hold_back_the_offsets(clock):
    shard = Shard(history_seconds=3600, quiet_minutes=0)
    assert shard.take(live_example()) == set()
    assert shard.desk.has_news()
    clock.now += 10
    assert not shard.desk.has_news()
    clock.now += 3600
    assert shard.take() == {OFF}


def test_reopening_a_past_day_raises_none():
    assert Shard(history_seconds=0).take(worked_example()) == {OFF}
    shard = Shard(history_seconds=0)
    assert shard.take(worked_example(), close()) == set()
    assert shard.take({**close(), "revision": 1, "void": True}) == set()


def test_a_topic_made_anew_gets_the_alerts_that_stand():
    shard = Shard(history_seconds=0)
    shard.take(live_example())
    held = "CT|day_held|2025-06-10T04:00:00Z"
    assert shard.take(close()) == {OFF, held}
    shard.records, shard.topic.id, shard.topic.end = [], "another", 0
    assert shard.take() == {held}
    assert len(shard.records) == 1


def test_a_quiet_feed_stands_while_later_days_bring_only_awards(clock):
    shard, starts = Shard(history_seconds=0), [intervals_of(silence.today() - back).start for back in (5, 4, 3, 2)]
    shard.take(unit(), {"type": "telemetry", "resource": "CT", "start": interval_text(starts[0]), "mw": 0})
    clock.now += 1200
    assert shard.take() == {f"CT|feed_quiet|{interval_text(starts[0] + 1)}"}
    shard.take(*({"type": "da_award", "resource": "CT", "start": interval_text(at), "mw": 50} for at in starts[1:]))
    assert len(shard.records) == 1


@pytest.mark.parametrize("left", [None, 5])
def test_a_voided_read_with_a_mistyped_time_does_not_hide_the_feed(clock, left):
    day = silence.today()
    first, feed = intervals_of(day).start, silence.Silence(20, ())
    feed.hear("CT", day, first + 200)
    feed.hear("CT", day, left and first + left)
    for number in range(6, 16):
        clock.now += 300
        feed.hear("CT", day, first + number)
        assert feed.newly_silent() == []
    clock.now += 1200
    assert feed.newly_silent() == ["CT"]
