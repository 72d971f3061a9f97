"""The day or month that a bill's row is for."""

import re
from calendar import monthrange
from datetime import date, timedelta
from typing import NamedTuple

from backoffice.tabular.dates import read_day
from models.fields import shown

_MONTH = re.compile(
    r"(?P<year>20\d\d)[-/. ]?(?P<month>\d\d?)|(?P<month2>\d\d?|[a-z]{3,9})[-/., ]+(?P<year2>20\d\d)"
    r"|(?P<month3>[a-z]{3,9})[-/ ](?P<year3>\d\d)",
    re.ASCII,
)


class Period(NamedTuple):
    first: date
    last: date

    def __str__(self) -> str:
        return str(self.first) if self.first == self.last else f"{self.first:%Y-%m}"

    @property
    def days(self) -> list[date]:
        return [self.first + timedelta(days) for days in range((self.last - self.first).days + 1)]


def month_of(day: date) -> Period:
    return Period(day.replace(day=1), day.replace(day=monthrange(day.year, day.month)[1]))


def read_month(text: str, day_first: bool = False) -> Period:
    """A spreadsheet turns a month into its first day, so that is a month too. Raises ValueError."""
    try:
        if found := _MONTH.fullmatch(" ".join(text.lower().lstrip("'").split())):
            year, month = (next(filter(None, found.group(name, f"{name}2", f"{name}3"))) for name in ("year", "month"))
            return month_of(read_day(f"20{year[-2:]}-{month}-01", False))
        day = read_day(text, day_first)
        if day in month_of(day):
            return month_of(day)
    except ValueError:
        pass
    raise ValueError(f"must be a month such as 2025-06, not {shown(text)}")


def read_period(text: str, day_first: bool) -> Period:
    try:
        day = read_day(text, day_first)
    except ValueError:
        # `Jun-25` in a column of days may be the 25th.
        if not re.search(r"20\d\d", text) or not _MONTH.fullmatch(text.lower()):
            raise
        return read_month(text)
    return Period(day, day)
