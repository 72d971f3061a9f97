"""A resource's operating day as five-minute windows. Each rule reads them, and records what it decided and why.

A reason is a code from rules/reasons.py: a plain string, or a `Reason` where it has figures.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from itertools import groupby
from typing import Any, Literal, NamedTuple

from models.calendar import interval_from, interval_of, intervals_of
from models.events import InstructionKind, LogKind, RegulationAward, Schedule
from models.money import ZERO
from models.outputs import SegmentCredit
from settlement.carry import Carry, Log, Run, Startup
from settlement.curves import OfferCurve
from settlement.facts import Award, Basepoint, DayFacts, Lmp
from settlement.gaps import Gaps, lmp_name
from settlement.rulebook import Rules


class Reason(NamedTuple):
    code: str
    figures: Mapping[str, object] = {}


class Note(NamedTuple):
    """A warning from a rule. checks/rule_warnings.py makes a finding of it."""

    code: str
    start: datetime
    end: datetime
    figures: dict[str, str]
    text: str


class Step(NamedTuple):
    """One interval in one step of the make-whole. Cost and revenue are dollars an hour."""

    mw: Decimal
    revenue_mw: Decimal
    cost: Decimal
    revenue: Decimal
    # The offer that gave the cost; None where there is no cost to price.
    offer: OfferCurve | None


@dataclass(slots=True, eq=False)
class Window:
    interval: int
    meter: Decimal | None
    basepoint: Basepoint | None
    award: Award | None
    rt: Lmp | None
    da: Lmp | None
    da_mw: Decimal = ZERO
    instruction: InstructionKind | None = None
    # runs: the latest run whose t0 has come, and its log in effect.
    run: Run | None = None
    log: Log | None = None
    status: LogKind | None = None
    follows: bool = False
    # offers
    schedule: Schedule = "price"
    final: OfferCurve | None = None
    committed: OfferCurve | None = None
    committed_at: datetime | None = None
    # extensions: the adjacent offer, where it stands in for the committed one.
    stand_in: OfferCurve | None = None
    # tracking
    level: Decimal | None = None
    target: Decimal | None = None
    next_level: Decimal | None = None
    trld: Decimal | None = None
    tracked: bool = False
    soaking_at_trld: bool = False
    soaking_at_meter: bool = False
    # eligibility
    owner: Run | None = None
    core: bool = False
    ramping: bool = False
    eligible: bool = False
    reason: str = ""
    segment: int | None = None
    # credits, in dollars an hour
    da_energy: Decimal | None = None
    balancing_energy: Decimal | None = None
    da_reserve_share: Decimal = ZERO
    other_offsets: Decimal = ZERO
    step1: Step | None = None
    step2: Step | None = None
    # reasons: what tracking aims at or why there is none, why this segment, and any unusual pricing.
    tracking_reason: str = ""
    segment_reason: str = ""
    pricing_reason: str = ""
    lmp_desired_mw: Decimal | None = None
    trld_is_meter: bool = False
    mitigated: bool = False
    # single step: desired MW, and where it came from.
    desired_mw: Decimal | None = None
    desired_reason: str = ""
    ramp_limited_mw: Decimal | None = None
    # The award, if it is above 0 MW.
    regulation: RegulationAward | None = None

    @property
    def online(self) -> bool:
        return self.meter is not None and self.meter > ZERO

    @property
    def offline(self) -> bool:
        return self.meter is not None and self.meter <= ZERO


class BookedStartup(NamedTuple):
    lesser: Decimal
    final: Decimal
    # The intervals that it pays for. An estimate counts it as far as they have their facts.
    over: list[Window]
    # The whole start-up, and how many of its parts fall today.
    priced: Startup
    parts: int


@dataclass(slots=True, eq=False)
class Segment:
    run: Run
    number: int
    # The owned intervals. Under the single-step method some may not be eligible.
    windows: list[Window]
    startup: BookedStartup | None = None
    # How its start-up came about, or why it has none.
    startup_reasons: tuple[Reason, ...] = ()
    credit: SegmentCredit | None = None


@dataclass(slots=True, eq=False)
class Block:
    """Consecutive hours with a pool award."""

    windows: list[Window]
    award: Award
    intervals: range
    has_startup: bool = False
    no_startup_reason: str = ""


@dataclass(eq=False)
class Day:
    facts: DayFacts
    rules: Rules
    carried: Carry
    runs: list[Run] = field(default_factory=list)
    segments: list[Segment] = field(default_factory=list)
    gaps: Gaps = field(default_factory=Gaps)
    warnings: list[str] = field(default_factory=list)
    # For each interval where tracking starts, what it starts from.
    tracking_starts: dict[int, Literal["zero", "eco_min", "dispatch"]] = field(default_factory=dict)
    tracking_start_reasons: dict[int, Reason] = field(default_factory=dict)
    # For a run that starts today, and not simply at its log, why it starts when it does.
    run_start_reasons: dict[Run, Reason] = field(default_factory=dict)
    # Yesterday's waiting logs and today's, each at its interval.
    logs: list[Log] = field(default_factory=list)
    # The warnings, as data.
    notes: list[Note] = field(default_factory=list)
    # What the checks hand on to tomorrow's.
    counts: dict[str, int] = field(default_factory=dict)
    # By line: the figures that its credit worked out in each window, and anything else that bears on the amount.
    workings: dict[str, list[tuple[Window, Any]]] = field(default_factory=dict)
    remarks: dict[str, Reason] = field(default_factory=dict)
    deviation_mwh: Decimal = ZERO
    offer_deviation_mwh: Decimal = ZERO

    def __post_init__(self) -> None:
        facts = self.facts
        self.intervals = intervals_of(facts.day)
        self.first, self.end = self.intervals.start, self.intervals.stop
        self.soak = facts.unit is not None and facts.unit.soak
        self.windows = list(
            map(Window, self.intervals, facts.meter, facts.basepoints, facts.awards, facts.rt_lmps, facts.da_lmps)
        )
        self.awarded = [window for window in self.windows if window.award]
        for window in self.awarded:
            window.da_mw = window.award.mw if window.award else ZERO
        self.blocks = self._blocks()
        if facts.has(RegulationAward):
            for window, award in zip(self.windows, facts.of(RegulationAward), strict=True):
                window.regulation = award if award and award.mw else None
        for instruction in sorted(facts.instructions, key=lambda each: (each.start, each.instruction_id)):
            for window in self.between(interval_of(instruction.start), interval_from(instruction.end)):
                window.instruction = instruction.kind

    def _blocks(self) -> list[Block]:
        pool = [each for each in self.awarded if each.award and each.da_mw > 0 and not each.award.self_scheduled]
        blocks = []
        for _, numbered in groupby(enumerate(pool), key=lambda pair: pair[1].interval - pair[0]):
            windows = [window for _, window in numbered]
            if award := windows[0].award:
                blocks.append(Block(windows, award, range(windows[0].interval, windows[-1].interval + 1)))
        return blocks

    def warn(self, note: Note) -> None:
        self.notes.append(note)
        self.warnings.append(note.text)

    def at(self, interval: int) -> Window:
        return self.windows[interval - self.first]

    def between(self, start: int, end: int) -> list[Window]:
        """Today's windows from `start` up to, but not including, `end`."""
        return self.windows[max(start - self.first, 0) : max(end - self.first, 0)]

    def meter_at(self, interval: int) -> Decimal | None:
        """A meter read of today's, or of the end of yesterday."""
        offset = interval - self.first
        if offset >= 0:
            return self.windows[offset].meter
        reads = self.carried.last_meter_reads
        return reads[offset] if -offset <= len(reads) else None

    # A rule that needs a fact asks for it below. If it is absent, the gap is noted and MissingFact is raised.
    # `window.rt or self.rt_lmp(window)` is the same as the call alone, and saves it where the fact is there.

    def final_offer(self, window: Window) -> OfferCurve:
        if window.final is None:
            raise self.gaps.note("offer", window.interval)
        return window.final

    def committed_offer(self, window: Window) -> OfferCurve:
        if window.committed is None:
            raise self.gaps.note("offer", window.interval)
        return window.committed

    def rt_lmp(self, window: Window) -> Lmp:
        if window.rt is None:
            raise self.gaps.note(self._lmp_name("rt"), window.interval, "lmp")
        return window.rt

    def da_lmp(self, window: Window) -> Decimal:
        if window.da is None:
            raise self.gaps.note(self._lmp_name("da"), window.interval, "lmp")
        return window.da.price

    def lmp_desired(self, window: Window, offer: OfferCurve) -> Decimal:
        return offer.lmp_desired((window.rt or self.rt_lmp(window)).dispatch_price)

    def da_value(self, window: Window) -> Decimal:
        return window.da_mw * self.da_lmp(window) if window.award else ZERO

    def balancing_value(self, window: Window, mw: Decimal) -> Decimal:
        difference = mw - window.da_mw
        return difference * (window.rt or self.rt_lmp(window)).price if difference else ZERO

    def _lmp_name(self, market: str) -> str:
        return lmp_name(market, self.facts.unit.pnode if self.facts.unit else "unknown")
