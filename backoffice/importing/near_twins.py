"""The names that a log uses, and those that differ from a known one only in case or spacing."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

from backoffice.files.scratch import Scratch
from models.calendar import day_text
from models.events import DECLARED
from settlement.book import contents
from settlement.book.pages import PageKey, Pages
from settlement.book.revisions import only_entry, read_entry
from settlement.gaps import spans

NAMES = "names"
_NOUNS = {"resource": "unit", "pnode": "node", "zone": "zone"}
_SHOWN = 5

# The field that a name is in, and the name.
Name = tuple[str, str]


class Use(NamedTuple):
    """A page of the book that has events which are not void."""

    event_type: str
    owner: str
    part: int | str
    first_day: int
    stop_day: int
    # For a resource event, the type and owner of each price series that it asks for.
    prices: list[tuple[str, str]]

    @property
    def name(self) -> Name:
        return _name(self.event_type, self.owner)


class NearTwin(NamedTuple):
    """Events under `stray` were probably meant for `known`."""

    field: str
    stray: str
    known: str
    event_types: list[str]
    # The units that are settled without those events, each with its days that they would bear on.
    days: dict[str, list[date]]

    @property
    def text(self) -> str:
        noun = _NOUNS[self.field]
        lack = "has no resource event" if self.field == "resource" else "has prices"
        return (
            f"{noun} {self.stray!r} {lack}, and differs from {noun} {self.known!r} only in case or spacing. Names in "
            f"a log are exact: if they are one {noun}, spell it the same in both, as its "
            f"{', '.join(self.event_types)} events do not count for {self.known!r}."
        )

    def __str__(self) -> str:
        affected = [f"{unit} {stretch}" for unit, days in self.days.items() for stretch in _stretches(days)]
        more = f" and {len(affected) - _SHOWN:,} more" if len(affected) > _SHOWN else ""
        named = f" Settled without them, and so may be wrong even if final: {', '.join(affected[:_SHOWN])}{more}."
        return self.text + (named if affected else "")


def note_series(scratch: Scratch, pages: Pages) -> None:
    """Call it before the book forgets which layers have changed."""
    for (event_type, owner, day, layer), slots in pages.changed_layers.items():
        has_events = any(any(read_entry(stored)[1:]) for stored in slots.values())
        use = Use(event_type, owner, day, int(day), int(day) + 1, []) if has_events else None
        _keep(scratch, (event_type, owner, day), layer, use)


def note_document(scratch: Scratch, pages: Pages, key: PageKey) -> None:
    event_type, owner, part = key
    _, *versions = only_entry(pages, key)
    use = None
    if content := next(filter(None, versions), None):
        days = contents.days_touched(content)
        prices = contents.prices_of(contents.document(content)) if event_type == "resource" else []
        use = Use(event_type, owner, part, days.start, days.stop, prices)
    _keep(scratch, key, "", use)


def _keep(scratch: Scratch, key: PageKey, layer: str, use: Use | None) -> None:
    scratch.keep_latest(NAMES, json.dumps(key), layer, json.dumps(use).encode() if use else b"")


def uses(scratch: Scratch) -> Iterator[Use]:
    return (Use(*json.loads(stored)) for stored in scratch.in_order(NAMES) if stored)


def named_by_waivers(scratch: Scratch) -> Iterator[str]:
    yield from (str(use.part) for use in uses(scratch) if use.event_type == "waiver")


def near_twins(scratch: Scratch, statement_days: Iterable[tuple[str, date]]) -> list[NearTwin]:
    """`statement_days` is read only if there is a twin."""
    given: set[Name] = set()
    users: defaultdict[Name, set[str]] = defaultdict(set)
    for use in uses(scratch):
        # A waiver under a wrong name changes no amount.
        if use.event_type != "waiver":
            given.add(use.name)
        if use.event_type == "resource":
            for name in (use.name, *(_name(*price) for price in use.prices)):
                users[name].add(use.owner)
    alike: defaultdict[Name, list[Name]] = defaultdict(list)
    for name in sorted(users):
        alike[_folded(name)].append(name)
    # Two names that are both asked for, and that both have events, are two.
    pairs = [
        (stray, known)
        for stray in sorted(given)
        for known in alike.get(_folded(stray), ())
        if stray not in users or known not in given
    ]
    if not pairs:
        return []

    event_types: dict[Name, set[str]] = {stray: set() for stray, _ in pairs}
    touched: defaultdict[Name, set[range]] = defaultdict(set)
    for use in uses(scratch):
        if use.name in event_types:
            event_types[use.name].add(use.event_type)
            touched[use.name].add(range(use.first_day, use.stop_day))
    calendars: dict[str, list[date]] = {unit: [] for _, known in pairs for unit in users[known]}
    for unit, day in statement_days:
        if unit in calendars:
            calendars[unit].append(day)
    twins = []
    for stray, known in pairs:
        days = {
            unit: [day for day in calendars[unit] if any(day.toordinal() in span for span in touched[stray])]
            for unit in sorted(users[known])
        }
        (field, stray_name), (_, known_name) = stray, known
        twins.append(NearTwin(field, stray_name, known_name, sorted(event_types[stray]), days))
    return twins


def _name(event_type: str, owner: str) -> Name:
    return DECLARED[event_type].owner_field or "", owner


def _folded(name: Name) -> Name:
    field, text = name
    return field, "".join(text.split()).casefold()


def _stretches(days: list[date]) -> list[str]:
    found = spans(day.toordinal() for day in days)
    return [" to ".join(dict.fromkeys(map(day_text, (span[0], span[-1])))) for span in found]
