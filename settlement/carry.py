"""What one operating day hands to the next. It is stored, so a change here is a change of format."""

from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal

from models.events import LogKind, Schedule, StartState
from models.fields import Pairs

PJM_LOGS = frozenset({"pjm_future", "pjm_now"})
ENERGY_LOGS = PJM_LOGS | {"company"}


@dataclass(slots=True)
class Log:
    """A dispatch log, placed at the interval where it takes effect."""

    log_id: str
    kind: LogKind
    interval: int
    effective: datetime
    created: datetime
    schedule: Schedule
    start_state: StartState
    already_online: bool
    # For pjm_now: the interval by which the unit should have started.
    due: int
    # For an end log: where its hold and its ramp-down end, and where the unit was first offline after it.
    hold_end: int = 0
    ramp_down_end: int | None = None
    offline_at: int | None = None
    prompt: bool = False

    def offline_before(self, interval: int) -> bool:
        return self.offline_at is not None and self.offline_at < interval


@dataclass(slots=True)
class Startup:
    """A priced start-up. It falls in equal parts, one an interval; a start-up that is not spread has one part."""

    lesser: Decimal
    final: Decimal
    priced_at: int
    parts: int = 1
    parts_booked: int = 0


@dataclass(slots=True, eq=False)
class Run:
    t0: int
    first: Log
    # The logs in order, from the one in effect when the day began.
    logs: list[Log]
    # Equal to t0 where PJM did not start the run.
    min_run_end: int
    # When the latest PJM log of an earlier day was created.
    earlier_pjm_log_created: datetime | None = None
    ended_day_in_core: bool = False
    next_run_t0: int | None = None
    startup: Startup | None = None
    # Whether the start-up need be priced no more: it has been, or the run has none.
    startup_decided: bool = False
    has_run: bool = False

    @property
    def pjm_started(self) -> bool:
        return self.min_run_end > self.t0

    def under_way(self, interval: int) -> bool:
        """Whether the run can still bear on anything from this interval on."""
        last = self.logs[-1]
        return last.kind in ENERGY_LOGS or last.offline_at is None or max(last.hold_end, self.min_run_end) > interval


@dataclass(slots=True)
class Carry:
    day: int = 0
    # The latest run, and any earlier one whose minimum run goes on.
    runs: list[Run] = field(default_factory=list)
    # Logs not yet in effect: a pjm_now before its t0, and logs rounded up to midnight.
    waiting_logs: list[Log] = field(default_factory=list)
    schedule: Schedule = "price"
    trld_level: Decimal | None = None
    # For step 1 and step 2: the unit has been below eco min since it was last at 0 MW.
    warming: tuple[bool, bool] = (False, False)
    last_meter_reads: list[Decimal | None] = field(default_factory=list)
    last_hour_awarded: bool = False
    last_price_offer: tuple[Pairs, bool] | None = None
    # A run is under way that has seen a day with facts missing, and the latest such day.
    had_gaps: bool = False
    gaps_day: int = 0
    # What the checks count across midnight, by name. A count of 0 is left out.
    counts: dict[str, int] = field(default_factory=dict)

    def under_way(self, interval: int) -> bool:
        return bool(self.waiting_logs) or any(run.under_way(interval) for run in self.runs)
