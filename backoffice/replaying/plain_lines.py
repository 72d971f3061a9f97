"""A short cut for the lines that only fill a new slot or are another process's, as nearly all of a log's do."""

from collections.abc import Iterator
from typing import Any
from zlib import crc32

from models.events import EVENT_TYPES
from models.fields import MAX_NAME_LENGTH
from models.remembered import Remembered
from settlement.book.fact import Fields
from settlement.book.pages import Pages
from settlement.book.quick_storing import FIVE_MINUTES, OF_FOUR_FIELDS, mw_content, quick_fields
from settlement.book.storing import MARKET_WIDE, PRICES, like_another

# A tuple, commonest first: `type` can be anything, even a list, which a set could not be asked about.
OF_A_RESOURCE = ("meter", "basepoint", *sorted(EVENT_TYPES.keys() - PRICES - MARKET_WIDE - {"meter", "basepoint"}))

# A line's number, its bytes and its object.
Line = tuple[int, bytes, dict[str, Any]]


class PlainLines:
    def __init__(self, pages: Pages, share: int, shares: int) -> None:
        self._pages, self._share, self._is_shared = pages, share, shares > 1
        self.share_of = Remembered(lambda resource: crc32(resource.encode()) % shares, 1 << 15)
        self.forget_layers()

    def forget_layers(self) -> None:
        """Call it whenever the pages forget which layers have changed."""
        # What earlier lines have shown. By type and resource: each day's five-minute slots, or None if another's.
        self._layers: dict[str, dict[str, Any]] = {event_type: {} for event_type in OF_FOUR_FIELDS}
        self._starts: dict[str, tuple[int | str, str]] = {}

    def store(self, lines: Iterator[Line]) -> tuple[int, list[Fields], list[int], Line | None]:
        """Returns how many lines it dealt with, the facts stored, their lines' numbers, and the line it stopped at."""
        layers, starts, changed = self._layers, self._starts, self._pages.changed_layers
        passed_over, facts, numbers = 0, list[Fields](), list[int]()
        for number, line, data in lines:
            if len(data) == 4:
                # Of a bare read at a known time, for a known series, only the figure is left to check.
                try:
                    event_type, owner = data["type"], data["resource"]
                    if (days := layers[event_type][owner]) is None:
                        passed_over += 1
                        continue
                    day, slot = starts[data["start"]]
                    if slot not in (slots := days[day]):
                        mw = data["mw"]
                        content = slots[slot] = "0" if type(mw) is float and not mw else mw_content(mw)
                        facts.append((event_type, owner, day, FIVE_MINUTES, slot, 0, content))
                        numbers.append(number)
                        continue
                except (KeyError, TypeError, ValueError):
                    pass
            if self._is_shared and data.get("type") in OF_A_RESOURCE:
                owner = str(data.get("resource"))
                if self.share_of[owner] != self._share:
                    if data["type"] in layers and len(owner) <= MAX_NAME_LENGTH:
                        layers[data["type"]][owner] = None
                    passed_over += 1
                    continue
            if fact := quick_fields(data) or like_another(data):
                event_type, owner, day, layer, slot, revision, content = fact
                slots = changed.get((event_type, owner, day, layer))
                if slots is not None and slot not in slots:
                    slots[slot] = [revision, content] if revision else content
                    facts.append(fact)
                    numbers.append(number)
                    if layer == FIVE_MINUTES and event_type in layers:
                        layers[event_type].setdefault(owner, {})[day] = slots
                        starts[data["start"]] = day, slot
                    continue
            return passed_over + len(facts), facts, numbers, (number, line, data)
        return passed_over + len(facts), facts, numbers, None
