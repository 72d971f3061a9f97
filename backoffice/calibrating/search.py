"""Finding the changes to `tariff` that fit a bill, one at a time. docs/reference/calibrate.md gives the method."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import zip_longest
from math import log1p
from typing import NamedTuple

from backoffice.calibrating.parameters import UNCERTAIN, Changes, changed, value_of, values_near
from backoffice.calibrating.trials import Trials, UnitDay
from backoffice.output.console import counted
from models.money import ZERO

# How many of the unit-days that differ each value is first tried on.
_SAMPLE = 30
# An amount is explained if no more than this share of its gap is left.
_LEFT_OVER = Decimal("0.1")


class Effect(NamedTuple):
    """What a change does to some unit-days."""

    # The fall in the sum of the gaps' sizes.
    dollars: Decimal
    explained: int
    # The amounts that agreed with the bill, and no longer do.
    spoilt: int
    # The fall in the misfit.
    gain: float

    @property
    def helps(self) -> bool:
        return self.gain > 0 and self.explained > self.spoilt


class Change(NamedTuple):
    name: str
    value: int
    fitted: Effect
    held_out: Effect


@dataclass
class Fit:
    changes: Changes = field(default_factory=dict)
    # Each is measured by undoing it alone.
    made: list[Change] = field(default_factory=list)
    # These helped on one half of the days only.
    refused: list[Change] = field(default_factory=list)
    # For each parameter, the other values that give the same amounts.
    same_values: dict[str, list[int]] = field(default_factory=dict)
    # For each change made, the changes of other parameters that would give the same amounts in its place.
    rivals: dict[str, list[tuple[str, int]]] = field(default_factory=dict)


class Search:
    def __init__(self, trials: Trials, tolerance: Decimal, stage: Callable[[str, bool], None]) -> None:
        """`stage` is given what is being done, and whether that is a milestone."""
        self._trials, self._tolerance, self._stage = trials, tolerance, stage
        self._fitted = [at for at in trials.days if at.day not in trials.held_out]
        self._held_out = [at for at in trials.days if at.day in trials.held_out]
        # The unit-days that each parameter was seen to move. They are the quickest way to tell two values apart.
        self._moved: defaultdict[str, dict[UnitDay, None]] = defaultdict(dict)

    def run(self) -> Fit:
        fit = Fit()
        visited = [fit.changes]
        while (better := self._next(fit)) is not None and better not in visited:
            visited.append(better)
            fit.changes = better
            self._trials.settle_whole(better)
        self._stage("Finding what the bill cannot tell apart", True)
        # A later change can make an earlier one needless.
        while needless := [each for each in self._measure(fit) if not (each.fitted.helps and each.held_out.helps)]:
            fit.changes = _without(fit.changes, needless[0].name)
            self._trials.settle_whole(fit.changes)
        for name in UNCERTAIN:
            self._stage(f"Trying other values of {name}", False)
            fit.same_values[name] = self._same_values(fit.changes, name)
        fit.rivals = {name: list(self._rivals(fit.changes, name)) for name in fit.changes}
        return fit

    def _next(self, fit: Fit) -> Changes | None:
        """The most promising change that helps on both halves. The days held out propose one only as a last resort."""
        now, fit.refused = fit.changes, []
        self._stage(f"Searching, with {counted(len(now), 'change')} so far", True)
        for half in (self._fitted, self._held_out):
            sample, promising = self._sample(now, half), []
            for name in UNCERTAIN:
                self._stage(f"Trying {name}", False)
                promising += self._promising(now, name, sample)
            for _, name, value in sorted(promising, key=lambda each: -each[0]):
                self._stage(f"Checking {name} on every day", False)
                trial = changed(now, name, value)
                if self._effect(now, trial, half).helps:
                    change = self._change(name, now, trial)
                    if change.fitted.helps and change.held_out.helps:
                        return trial
                    if all(each.name != name for each in fit.refused):
                        fit.refused.append(change)
        return None

    def _change(self, name: str, old: Changes, new: Changes) -> Change:
        effects = (self._effect(old, new, days) for days in (self._fitted, self._held_out))
        return Change(name, value_of(name, new), *effects)

    def _sample(self, now: Changes, days: list[UnitDay]) -> list[UnitDay]:
        """Days that differ, taken from each unit and item in turn."""
        differing = defaultdict(list)
        for at in days:
            for item in self._trials.movable:
                if abs(self._trials.gaps(now, at)[item]) > self._tolerance:
                    differing[at.unit, item].append(at)
        in_turn = (at for each in zip_longest(*differing.values()) for at in each if at)
        return list(dict.fromkeys(in_turn))[:_SAMPLE]

    def _promising(self, now: Changes, name: str, sample: list[UnitDay]) -> list[tuple[float, str, int]]:
        """The parameter's two best values on the sample, if they help there. Of equals, the nearer listed one."""
        gaps, current = self._trials.gaps, value_of(name, now)
        values = sorted(UNCERTAIN[name].values, key=lambda each: abs(each - current))
        moved = [at for at in sample if any(gaps(changed(now, name, each), at) != gaps(now, at) for each in values)]
        self._moved[name].update(dict.fromkeys(moved))
        effects = {each: self._effect(now, changed(now, name, each), moved) for each in (current, *values)}
        for each in values_near(name, max(effects, key=lambda each: effects[each].gain)):
            effects[each] = self._effect(now, changed(now, name, each), moved)
        helpful = [(effect.gain, name, value) for value, effect in effects.items() if effect.helps]
        return sorted(helpful, key=lambda each: -each[0])[:2]

    def _measure(self, fit: Fit) -> list[Change]:
        fit.made = [self._change(name, _without(fit.changes, name), fit.changes) for name in fit.changes]
        return fit.made

    def _effect(self, old: Changes, new: Changes, days: Iterable[UnitDay]) -> Effect:
        dollars, explained, spoilt, gain = ZERO, 0, 0, 0.0
        for at in days:
            for before, after in zip(*(map(abs, self._trials.gaps(each, at)) for each in (old, new)), strict=True):
                dollars += before - after
                explained += before > self._tolerance and after <= max(self._tolerance, before * _LEFT_OVER)
                spoilt += before <= self._tolerance < after
                # By logarithms, so that one large billing error cannot outweigh many amounts that agree.
                gain += log1p(before) - log1p(after)
        return Effect(dollars, explained, spoilt, gain)

    def _same_values(self, now: Changes, name: str) -> list[int]:
        """Going out each way through the listed values, until one moves an amount."""
        current, values, same = value_of(name, now), UNCERTAIN[name].values, []
        lower, higher = [each for each in values if each < current], [each for each in values if each > current]
        for side in (lower[::-1], higher):
            while side and self._agree(now, changed(now, name, side[0]), name):
                same.append(side.pop(0))
        return sorted(same)

    def _rivals(self, now: Changes, name: str) -> Iterator[tuple[str, int]]:
        undone = _without(now, name)
        for other in [each for each in UNCERTAIN if each not in now]:
            values = (each for each in UNCERTAIN[other].values if self._agree(now, changed(undone, other, each), name))
            if (value := next(values, None)) is not None:
                yield other, value

    def _agree(self, one: Changes, other: Changes, name: str) -> bool:
        gaps = self._trials.gaps
        for at in (*self._moved[name], *self._trials.days):
            if gaps(one, at) != gaps(other, at):
                self._moved[name] = {at: None, **self._moved[name]}
                return False
        return True


def _without(changes: Changes, name: str) -> Changes:
    return {each: value for each, value in changes.items() if each != name}
