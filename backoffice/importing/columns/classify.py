"""Recognising from its header which events a table holds."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import PurePath

from backoffice.importing.columns.layouts import TYPE_COLUMNS, Header, Layout, lay_out
from backoffice.importing.columns.values import reader_for
from backoffice.importing.columns.vocabulary import TYPE_HINTS, words
from models.events import DECLARED, EVENT_TYPES

_MARKETS = ("da", "rt")
_OF_MW = ("meter", "basepoint", "da_award")
_BY_COLUMNS = ("offer", "resource", "instruction", "dispatch_log", "reserve_award", "reserve_price")
_WITH_RULES_HERE = {*_BY_COLUMNS, *_OF_MW, "lmp", "deviation_rate", "mitigation", "day_close"}
_LOOSE_KINDS = ("type", "reason", "event", "event_type", "action")
# A table of plain MW that is called one of these holds no meter reads, basepoints or energy awards.
_OTHER_MW = re.compile(r"(?<![a-z])(offers?|bids?|forecasts?|reserves?|regulation|outages?|derates?)(?![a-z])")
_MARKS = {
    "basepoint": {"desired_mw", "pricing_run_mw", "pricing_run_reserve_mw"},
    "da_award": {"self_scheduled", "committed_at", "schedule", "start_state", "already_online"},
}


@dataclass
class Contents:
    # By the `words` of the cell in column `chosen_by`; without one, all are under "".
    layouts: dict[str, list[Layout]]
    chosen_by: int | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def all(self) -> list[Layout]:
        return [layout for layouts in self.layouts.values() for layout in layouts]


def labels_of(file: str, sheet: str, title: str) -> list[str]:
    """What a table is called, the surest first."""
    return [words(label[:500]) for label in (sheet, PurePath(file).name, title)]


def recognise(header: Header, labels: list[str], asked: str | None) -> Contents | None:
    """`asked` settles the type where the columns fit several."""
    if header.is_check_list:
        return Contents({"": waivers}) if (waivers := _whole(header, "waiver", labels)) else None
    for at, name in enumerate(header.names):
        if name in TYPE_COLUMNS and words(header.sample[at]) in EVENT_TYPES:
            typed = {each: _whole(header, each, labels) for each in EVENT_TYPES}
            return Contents(typed, at) if any(typed.values()) else None
    for event_type in (*_by_own_columns(header, labels, asked), *_BY_COLUMNS):
        if event_type == "instruction" and ("log_id" in header.names or asked == "dispatch_log"):
            continue
        if (layouts := _whole(header, event_type, labels)) and not _is_of_mw(header, layouts[0]):
            return Contents({"": layouts})
    if "product" in lay_out(header, "reserve_award").columns:
        return None
    prices = _whole(header, "lmp", labels)
    if header.hours and prices and "resource" not in lay_out(header, "meter").columns:
        return Contents({"": prices})
    if not header.hours and (named := [layout for each in _OF_MW if not (layout := lay_out(header, each)).missing]):
        return Contents({"": named + prices})
    if contents := _of_plain_mw(header, labels, asked):
        return contents
    if layouts := prices or _whole(header, "deviation_rate", labels):
        return Contents({"": layouts})
    for event_type in ("mitigation", "day_close"):
        # Many tables have a unit and an hour, or a day, so these need to be called what they are.
        for layout in _whole(header, event_type, labels):
            alone = event_type == "day_close" and len(layout.positions()) == sum(map(bool, header.names))
            if alone or event_type in (asked, _hinted(labels, (event_type,))):
                return Contents({"": [layout]})
    return None


def _by_own_columns(header: Header, labels: list[str], asked: str | None) -> Iterator[str]:
    """Any other type is known by a column that only it has, or by being called what it is."""
    for name, declared in DECLARED.items():
        if name not in _WITH_RULES_HERE:
            shared = {field for other in DECLARED.values() if other is not declared for field in other.content_fields}
            own = set(declared.content_fields) - shared
            if name in (asked, _hinted(labels, (name,))) or own.intersection(lay_out(header, name).columns):
                yield name


def nearest(header: Header) -> Layout | None:
    """The type that lacks the least, if the header has most of what it needs."""
    layouts = [lay_out(header, each, market) for each in ("lmp", "reserve_award") for market in _MARKETS]
    layouts += [lay_out(header, each, plain_mw=True) for each in EVENT_TYPES]
    near = [each for each in layouts if 0 < len(each.missing) < len(each.positions())]
    # Any table with a unit and a date is near to a log.
    near = [each for each in near if "kind" not in each.missing]
    return max(near, key=lambda each: (len(each.positions()) - len(each.missing), each.type == "meter"), default=None)


def _whole(header: Header, event_type: str, labels: list[str]) -> list[Layout]:
    """The layouts of a type that lack nothing."""
    layout = lay_out(header, event_type, plain_mw=True)
    if "market" in EVENT_TYPES[event_type][1].model_fields:
        by_market = [each for market in _MARKETS if not (each := lay_out(header, event_type, market)).missing]
        if by_market and not header.hours:
            return by_market
        if layout.missing == ["market"] and (market := _hinted(labels, _MARKETS)):
            layout.constants["market"], layout.missing = market, []
    return [] if layout.missing else [layout]


def _is_of_mw(header: Header, log: Layout) -> bool:
    """A table of MW may have a `Type` or a `Reason` column too."""
    if "kind" not in log.columns or header.names[at := log.columns["kind"].at] not in _LOOSE_KINDS:
        return False
    with suppress(ValueError):
        reader_for(log.type, "kind", "", ".", {})(header.sample[at])
        return False
    return any(not lay_out(header, each, plain_mw=True).missing for each in _OF_MW)


def _of_plain_mw(header: Header, labels: list[str], asked: str | None) -> Contents | None:
    """Meter reads, basepoints and awards can have the very same columns."""
    layouts = {each: lay_out(header, each, plain_mw=True) for each in _OF_MW}
    if layouts["meter"].missing:
        return None
    offer = lay_out(header, "offer").columns
    if asked is None and any(name.startswith(("no_load", "startup")) for name in offer):
        return None
    if asked is None and not _hinted(labels, ("meter", "basepoint")) and any(map(_OTHER_MW.search, labels)):
        return None
    if "market" in header.names and asked is None:
        awards, reads = [layouts["da_award"]], [layouts["meter"]]
        return Contents({"da": awards, "rt": reads}, header.names.index("market"))
    marked = (each for each, own in _MARKS.items() if own & {*layouts[each].columns, *layouts[each].times})
    if event_type := next(marked, None) or (asked if asked in _OF_MW else _hinted(labels, _OF_MW)):
        return Contents({"": [layouts[event_type]]})
    note = "nothing says what its MW are, so they are read as meter reads; if not, add --type da_award or basepoint"
    return Contents({"": [layouts["meter"]]}, notes=[note])


def _hinted(labels: list[str], choices: tuple[str, ...]) -> str | None:
    for label in labels:
        said = [each for each in choices if re.search(rf"(?<![a-z])({TYPE_HINTS.get(each, each)})(?![a-z])", label)]
        if said:
            # `da_generation` is an award.
            return (
                said[0]
                if len(said) == 1
                else "da_award"
                if said == ["meter", "da_award"] and "meter" not in label
                else None
            )
    return None
