"""The gaps between a bill and our amounts, for any unit and day, under any changes to `tariff`."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from functools import cache, lru_cache
from hashlib import sha256
from typing import NamedTuple

from backoffice.calibrating.parameters import MOVABLE, Changes, rulebook_with
from backoffice.reconciling.matching import Pair, Reconciliation
from backoffice.replaying.log_book import LogBook
from models.errors import TrueupError
from models.money import ZERO
from models.outputs import DailyCredit
from settlement.book.restating import inputs_of
from settlement.rulebook import Rulebook
from settlement.settle import lines_of

# A unit-day's facts take about 200 kB.
_DAYS_HELD = 1500

# Ours less theirs, for each group of items.
Gaps = tuple[Decimal, ...]
_Frozen = tuple[tuple[str, int], ...]


class UnitDay(NamedTuple):
    unit: str
    day: date


def can_be_fitted(pair: Pair) -> bool:
    """It is for one unit and day. An account with one unit is as good as the unit."""
    return len(pair.statements) == 1 and pair.period.first == pair.period.last


def settle_all(book: LogBook, days: Mapping[str, Iterable[int]], rulebook: Rulebook) -> list[DailyCredit]:
    for resource, each in days.items():
        book.mark(resource, *each)
    return [each.statement for each in book.settle(rulebook) if each.statement]


class Trials:
    """A trial settles one day alone, from what the day before carried when the book was last settled whole."""

    def __init__(self, book: LogBook, statements: list[DailyCredit], found: Reconciliation) -> None:
        pairs = [pair for pair in found.compared if can_be_fitted(pair)]
        self._book = book
        self._groups = list(dict.fromkeys(pair.group for pair in pairs))
        self.movable = [at for at, group in enumerate(self._groups) if group.lines & MOVABLE]
        self._billed: defaultdict[UnitDay, list[Decimal]] = defaultdict(lambda: [ZERO] * len(self._groups))
        for pair in pairs:
            self._billed[UnitDay(pair.statements[0].resource, pair.period.first)][self._groups.index(pair.group)] = (
                pair.theirs
            )
        units, dates = {each.unit for each in self._billed}, {each.day for each in self._billed}
        why = "".join(
            f". {e.unit or 'The account'} {e.period} is not compared: {e.obstacle}" for e in found.not_compared[:1]
        )
        if not self.movable:
            raise TrueupError(
                "there is nothing to fit: the bill needs item 2370, 2375 or 1375, by unit and day, on days that are "
                f"final{why}. `trueup check` lists what a day lacks, and --close-days closes open ones"
            )
        if len(dates) < 2:
            raise TrueupError(
                f"there is too little to fit: the bill needs two final days or more, to hold one out{why}"
            )
        self.days = [
            UnitDay(each.resource, each.day)
            for each in statements
            if each.status == "final" and each.resource in units and each.day in dates
        ]
        # By a hash, since every other day could fall in with a plant's own rhythm.
        self.held_out = frozenset(sorted(dates, key=lambda day: sha256(str(day).encode()).digest())[: len(dates) // 2])
        self._rulebook = cache(lambda frozen: rulebook_with(dict(frozen)))
        self._inputs = lru_cache(_DAYS_HELD)(
            lambda at: inputs_of(book, self._rulebook(self._settled), at.unit, at.day.toordinal())
        )
        self._take({}, statements)

    def gaps(self, changes: Changes, at: UnitDay) -> Gaps:
        key = _frozen(changes), at
        if key not in self._known:
            self._known[key] = self._gaps(at, lines_of(*self._inputs(at), self._rulebook(key[0])))
        return self._known[key]

    def settle_whole(self, changes: Changes) -> None:
        """Every day in order, so that runs over midnight are carried as these changes would have it."""
        if _frozen(changes) != self._settled:
            days = {unit: self._book.calendar(unit) for unit in {each.resource for each in self.statements}}
            self._take(changes, settle_all(self._book, days, rulebook_with(changes)))

    def _take(self, changes: Changes, statements: list[DailyCredit]) -> None:
        self._settled: _Frozen = _frozen(changes)
        self.statements = statements
        lines = {UnitDay(each.resource, each.day): each.lines for each in statements}
        self._known = {(self._settled, at): self._gaps(at, lines[at]) for at in self.days}
        self._inputs.cache_clear()

    def _gaps(self, at: UnitDay, lines: Mapping[str, Decimal]) -> Gaps:
        return tuple(
            sum((lines.get(line, ZERO) for line in group.lines), -billed)
            for group, billed in zip(self._groups, self._billed[at], strict=True)
        )


def _frozen(changes: Changes) -> _Frozen:
    return tuple(sorted(changes.items()))
