"""Whether a table's rows are hourly or five-minute, where no column says."""

from collections.abc import Mapping
from datetime import timedelta

from backoffice.tabular.dates import Written
from models.errors import TrueupError

# A time as written: its date's cell, if that is apart, and its own.
TimeText = tuple[str, str]

_HOUR = timedelta(hours=1)
_ASK = "add --rt-minutes 60 or --rt-minutes 5"


class Spacing:
    """Gathers the evidence from a file's times. It grows with nodes and hours, not with rows."""

    def __init__(self) -> None:
        self._first_time: dict[str, TimeText] = {}
        self._with_many_hours: set[str] = set()
        self._divided: dict[str, int] = {}

    def see(self, row: int, owner: str, text: TimeText, past_the_hour: int) -> None:
        if past_the_hour:
            self._divided.setdefault(owner, row)
        elif self._first_time.setdefault(owner, text) != text:
            self._with_many_hours.add(owner)

    def knows(self, owners: set[str], all_on_the_hour: bool) -> bool:
        """Whether more rows of these owners could show nothing new."""
        undivided = owners.difference(self._divided)
        return not undivided or (all_on_the_hour and undivided <= self._with_many_hours)

    @property
    def is_divided(self) -> bool:
        return bool(self._divided)

    def minutes(self, name: str, times: Mapping[TimeText, Written], owner_noun: str) -> int:
        if not self._divided:
            if self._first_time and not self._with_many_hours:
                raise TrueupError(
                    f"{name}: each {owner_noun} has one time, on the hour, so its rows could be hourly or "
                    f"five-minute; {_ASK}"
                )
            return 60
        whole, divided, past = {}, set(), set()
        for text, written in times.items():
            hours, rest = divmod(written.clock or timedelta(), _HOUR)
            hour = written.day.toordinal() * 24 + hours
            past.add(rest.seconds // 60)
            if rest:
                divided.add(hour)
            else:
                whole[hour] = " ".join(text).strip()
        for step in (30, 15, 10):
            if len(times) > 3 and not any(minute % step for minute in past):
                raise TrueupError(
                    f"{name}: its times are {step} minutes apart, and a row must be five minutes or an hour; "
                    "if each is five minutes, add --rt-minutes 5"
                )
        # A five-minute download may end on the hour, so one undivided hour proves nothing; two running do.
        undivided = whole.keys() - divided
        if running := [hour for hour in undivided if hour + 1 in undivided]:
            hourly = f"from {whole[min(running)]}"
        elif owners := self._with_many_hours - self._divided.keys():
            hourly = f"at {owner_noun} {min(owners)}"
        else:
            return 5
        raise TrueupError(
            f"{name}: the rows look hourly {hourly}, but row {min(self._divided.values())} is not on the hour; "
            f"split the file, or {_ASK}"
        )
