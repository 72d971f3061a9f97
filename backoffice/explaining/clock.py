"""Times as an analyst reads and types them: Eastern, with hours known by their end."""

import re
from datetime import UTC, date, datetime, time

from backoffice.results.wording import with_times_as
from backoffice.tabular.dates import read_clock, read_written
from models.calendar import EASTERN, day_text, interval_of, intervals_of, start_of
from models.eastern import hour_ending as hour_ending
from models.eastern import hours_ending as hours_ending
from models.errors import TrueupError


class Clock:
    """Times on one operating day need no date."""

    def __init__(self, day: int) -> None:
        self.day = day

    def moment(self, moment: datetime) -> str:
        local = moment.astimezone(EASTERN)
        if moment == start_of(intervals_of(self.day).stop):
            return "24:00"
        text = f"{local:%H:%M:%S}".removesuffix(":00")
        if local.utcoffset() != local.replace(fold=1 - local.fold).utcoffset():
            text += f" {local:%Z}"
        return text if local.toordinal() == self.day else f"{local:%Y-%m-%d} {text}"

    def at(self, interval: int) -> str:
        return self.moment(start_of(interval))

    def span(self, first: int, last: int) -> str:
        return f"{self.at(first)} to {self.at(last + 1)}"

    def in_eastern(self, text: str) -> str:
        """For a note of format 1, which is only text."""
        return with_times_as(text, self.moment)

    def read(self, text: str) -> int:
        """The interval that holds a time."""
        day = date.fromordinal(self.day)
        try:
            if ":" not in text:
                raise ValueError("a bare hour could be an hour's start or its end")
            written = read_written(text, False) if re.match(r"\s*\d+[-/]", text) else read_clock(text, day)
            if written.clock is None:
                raise ValueError("no time of day")
        except ValueError:
            raise TrueupError(f"--interval: must be an Eastern time such as 14:05, not {text!r}") from None
        wall = datetime.combine(written.day, time()) + written.clock
        early, late = (wall.replace(tzinfo=written.zone or EASTERN, fold=fold).astimezone(UTC) for fold in (0, 1))
        if early > late:
            raise TrueupError(f"--interval {text}: there is no such time on {day}, when the clocks went forward")
        if early < late and not written.starred:
            raise TrueupError(f"--interval {text}: comes twice on {day}; write '{text} EDT' or '{text} EST'")
        if (interval := interval_of(late)) not in intervals_of(self.day):
            raise TrueupError(f"--interval {text}: is not on {day_text(self.day)}; give the time that it starts")
        return interval
