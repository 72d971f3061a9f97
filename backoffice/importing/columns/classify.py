"""Recognising from its header which events a table holds."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from functools import cache, partial
from pathlib import PurePath

from backoffice.importing.columns.layouts import TYPE_COLUMNS, lay_out
from backoffice.importing.columns.source import Clues, Contents, Header, Layout, Source, source_of, sources
from backoffice.importing.columns.vocabulary import words
from backoffice.tabular.cells import read_flag
from backoffice.tabular.dates import date_order, read_written
from models.errors import TrueupError
from models.events import DECLARED, EVENT_TYPES

MARKETS = ("da", "rt")
_ORDER_IN_A_ROW = ("meter", "basepoint", "da_award")
_OF_MONEY = re.compile(r"(?<![a-z])(lmps?|prices?|mcp|usd|costs?|rates?|bids?)(?![a-z])")


class TwoMatches(TrueupError):
    """A header that several sources recognise."""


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
    clues = Clues(header, labels, asked)
    matches = [(source, contents) for source in _all_sources() if (contents := source.recognise(clues))]
    if not matches:
        return None
    most = max(source.evidence for source, _ in matches)
    matches = [(source, contents) for source, contents in matches if source.evidence == most]
    if len(matches) > 1 and all(source.shares_rows for source, _ in matches):
        layouts = [layout for _, contents in matches for layout in contents.all]
        return Contents({"": sorted(layouts, key=_place_in_a_row)})
    chosen = [contents for _, contents in matches if len(matches) == 1 or contents.all[0].type == asked]
    if len(chosen) != 1:
        kinds = " and as ".join(f"{source.name} (--type {contents.all[0].type})" for source, contents in matches)
        raise TwoMatches(
            f"could be read as {kinds}; split it into a table for each, or choose one with --type, "
            "or with `type` under [values] in a mapping file"
        )
    return chosen[0]


def _place_in_a_row(layout: Layout) -> int:
    return _ORDER_IN_A_ROW.index(layout.type) if layout.type in _ORDER_IN_A_ROW else len(_ORDER_IN_A_ROW)


def _all_sources() -> list[Source]:
    without_a_file = [name for name in DECLARED if name not in sources()]
    return [*sources().values(), *(Source(name, partial(by_own_fields, event_type=name)) for name in without_a_file)]


def by_columns(clues: Clues, event_type: str) -> Contents | None:
    """For a type that is known by having all the columns that it needs."""
    return Contents({"": layouts}) if (layouts := _whole(clues.header, event_type, clues.labels)) else None


def by_own_fields(clues: Clues, event_type: str) -> Contents | None:
    """For a type that is known by a column that only it has, or by being called what it is."""
    shared = {field for name, other in DECLARED.items() if name != event_type for field in other.content_fields}
    own = set(DECLARED[event_type].content_fields) - shared
    is_said = clues.asked == event_type or hinted(clues.labels, (event_type,))
    return by_columns(clues, event_type) if is_said or own & set(lay_out(clues.header, event_type).columns) else None


def unless_denied(clues: Clues, contents: Contents | None, flag: str) -> Contents | None:
    """For a type whose row is the whole fact, so that `No` in a column such as `Closed` means that there is none."""
    if not contents or not (found := clues.header.find([flag])):
        return contents
    at, heading = found[0].at, clues.header.headings[found[0].at]

    def passes_over(cells: list[str]) -> str | None:
        with suppress(ValueError):
            if read_flag(cells[at]):
                return None
            return f"its rows that say no in column {heading} are passed over"
        return None if cells[at] else f"its rows that are empty in column {heading} are passed over"

    with suppress(ValueError):
        read_flag(clues.header.sample[at])
        return replace(contents, passes_over=passes_over, consulted=(at,))
    return contents


def has_product(header: Header) -> bool:
    """Then its MW and prices are of reserves, not of energy."""
    return "product" in lay_out(header, "reserve_award").columns


def five_minute_rows(header: Header, layout: Layout) -> bool:
    """Whether the first rows show it, by their length or by a time within an hour."""
    start = layout.times["start"]
    if "minutes" in layout.columns:
        return header.sample[layout.columns["minutes"].at] == "5"
    for cells in header.first_rows:
        for column in layout.times.values():
            with suppress(ValueError, IndexError):
                text = cells[column.at] if column.day_at is None else f"2000-01-01 {cells[column.at]}"
                clock = read_written(text, date_order(text) == "dmy").clock or timedelta()
                if clock % timedelta(hours=1) and not clock % timedelta(minutes=5):
                    return True
    return start.minutes == 5


def nearest(header: Header) -> Layout | None:
    """The type that lacks the least, if the header has most of what it needs."""
    layouts = [lay_out(header, each, market) for each in ("lmp", "reserve_award") for market in MARKETS]
    layouts += [lay_out(header, each, plain_mw=True) for each in EVENT_TYPES]
    near = [each for each in layouts if 0 < len(each.missing) < len(each.positions())]
    # Any table with a unit and a date is near to a log.
    near = [each for each in near if "kind" not in each.missing]
    # To supply the MW that a table of money lacks would turn prices into meter reads.
    if any(map(_OF_MONEY.search, header.names)):
        near = [each for each in near if "mw" not in each.missing]
    near = [each for each in near if not {"resource", "mw"} <= set(each.missing)]
    return max(near, key=lambda each: (len(each.positions()) - len(each.missing), each.type == "meter"), default=None)


def _whole(header: Header, event_type: str, labels: list[str]) -> list[Layout]:
    """The layouts of a type that lack nothing."""
    layout = lay_out(header, event_type, plain_mw=True)
    if "market" in EVENT_TYPES[event_type][1].model_fields:
        by_market = [each for market in MARKETS if not (each := lay_out(header, event_type, market)).missing]
        if by_market and not header.hours:
            return by_market
        market = hinted(labels, MARKETS)
        # A title that names the other market leaves it unsaid.
        if layout.missing == ["market"] and market and hinted(labels[-1:], MARKETS) in (None, market):
            layout.constants["market"], layout.missing = market, []
    return [] if layout.missing else [layout]


def hinted(labels: list[str], choices: tuple[str, ...]) -> str | None:
    """The one type or market that the surest label names."""
    for label in labels:
        said = [each for each in choices if re.search(rf"(?<![a-z])({source_of(each).called or each})(?![a-z])", label)]
        if said:
            return said[0] if len(said) == 1 else None
    return None


@cache
def __getattr__(name: str) -> dict[str, str]:
    """TYPE_HINTS is gathered when it is asked for, since the sources import this module."""
    if name != "TYPE_HINTS":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return {source.name: source.called for source in sources().values() if source.called}
