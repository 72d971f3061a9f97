"""The day or month that a bill's row is for."""

import re
from calendar import monthrange
from datetime import date, timedelta
from typing import NamedTuple

from backoffice.tabular import dates
from models.errors import TrueupError


class Period(NamedTuple):
    first: date
    last: date

    def __str__(self) -> str:
        if self.first == self.last:
            return str(self.first)
        return f"{self.first:%Y-%m}" if self == month_of(self.first) else f"{self.first}..{self.last:%d}"

    @property
    def days(self) -> list[date]:
        return [self.first + timedelta(days) for days in range((self.last - self.first).days + 1)]


def month_of(day: date) -> Period:
    return Period(day.replace(day=1), day.replace(day=monthrange(day.year, day.month)[1]))


def read_month(text: str, day_first: bool = False) -> Period:
    """Raises ValueError."""
    return month_of(dates.read_month(text, day_first))


def month_asked(text: str) -> Period:
    """From `--month`. As text, it is YYYY-MM."""
    try:
        return read_month(text)
    except ValueError as error:
        raise TrueupError(f"--month: {error}") from None


def read_period(text: str, day_first: bool) -> Period:
    try:
        day = dates.read_day(text, day_first)
    except ValueError:
        # `Jun-25` in a column of days may be the 25th.
        if not re.search(r"20\d\d", text) or not dates.MONTH.fullmatch(text.lower()):
            raise
        return read_month(text)
    return Period(day, day)
