"""Whether real-time prices are hourly or five-minute. Data Miner gives both feeds the same columns."""

from datetime import datetime
from pathlib import Path

from models.calendar import PER_HOUR, eastern_text, interval_of, on_grid, start_of
from models.errors import TrueupError


class Spacing:
    """Gathers the evidence from a file's times. It grows with nodes and hours, not with rows."""

    def __init__(self) -> None:
        self._hours: set[int] = set()
        self._divided_hours: set[int] = set()
        self._first_hour: dict[str, int] = {}
        self._nodes_with_many_hours: set[str] = set()
        self._divided_nodes: set[str] = set()
        self._first_divided_row = 0

    def see(self, row: int, node: str, start: datetime) -> None:
        if not on_grid(start, 5):
            return
        hour, past = divmod(interval_of(start), PER_HOUR)
        if past:
            self._divided_hours.add(hour)
            self._divided_nodes.add(node)
            self._first_divided_row = self._first_divided_row or row
        else:
            self._hours.add(hour)
            if self._first_hour.setdefault(node, hour) != hour:
                self._nodes_with_many_hours.add(node)

    def minutes(self, path: Path) -> int:
        if not self._divided_hours:
            if self._hours and not self._nodes_with_many_hours:
                raise TrueupError(
                    f"{path}: each node has one time, on the hour, so its real-time prices could be hourly or "
                    "five-minute; add --rt-minutes 60 or --rt-minutes 5"
                )
            return 60
        if hourly := self._hourly_part():
            raise TrueupError(
                f"{path}: the real-time prices look hourly {hourly}, but row {self._first_divided_row} is not on the "
                "hour; split the file, or add --rt-minutes 60 or --rt-minutes 5"
            )
        return 5

    def _hourly_part(self) -> str | None:
        # A five-minute download may end on the hour, so one undivided hour proves nothing; two running do.
        whole = self._hours - self._divided_hours
        if running := [hour for hour in whole if hour + 1 in whole]:
            return f"from {eastern_text(start_of(min(running) * PER_HOUR))}"
        if nodes := self._nodes_with_many_hours - self._divided_nodes:
            return f"at node {min(nodes)}"
        return None
