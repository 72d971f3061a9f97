"""Looking up what an event may bear on, without going through all of a unit's days."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import Generic, TypeVar

from settlement.book.fact import Fact

Item = TypeVar("Item")


class ByDay(Generic[Item]):
    def __init__(self) -> None:
        self._items: dict[Hashable, defaultdict[int | None, list[Item]]] = {}

    def add(self, key: Hashable, day: int | None, item: Item) -> None:
        """With no day, it is for every day."""
        self._items.setdefault(key, defaultdict(list))[day].append(item)

    def near(self, key: Hashable, fact: Fact) -> Iterator[Item]:
        """Those of the fact's day. A document may span any days, and gets all."""
        if days := self._items.get(key):
            for day in (fact.part, None) if isinstance(fact.part, int) else days:
                yield from days.get(day, ())
