"""Intervals are numbered in five-minute steps from 1970; days are dates in New York."""

from datetime import date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

EASTERN = ZoneInfo("America/New_York")
ONE_DAY = timedelta(days=1)


def seconds(text):
    return int(datetime.fromisoformat(text).timestamp())


def interval(text):
    return seconds(text) // 300


@cache
def day_of(i):
    return datetime.fromtimestamp(i * 300, EASTERN).date()


@cache
def intervals_of(day: date):
    first, end = (int(datetime.combine(d, time(), EASTERN).timestamp()) // 300 for d in (day, day + ONE_DAY))
    return range(first, end)


def day_ahead_close(i):
    return int(datetime.combine(day_of(i) - ONE_DAY, time(11), EASTERN).timestamp())
