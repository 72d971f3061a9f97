"""Matching a header's columns with one event type's fields."""

import re
from functools import cache

from backoffice.importing.columns.source import Column, Header, Layout, source_of
from backoffice.importing.columns.time_columns import TimeColumn, best
from backoffice.importing.columns.vocabulary import COMMON, DOLLARS, MOMENTS, PLAIN_MW
from models.event_types import fields_in
from models.events import EVENT_TYPES
from models.fields import Unit

SPANS = ("offer", "instruction")
# Of these, a row with a start and an end is of every hour between.
BLOCKS = ("da_award", "mitigation")
TYPE_COLUMNS = ("type", "event_type")
_FIELDS = {field for _, whole in EVENT_TYPES.values() for field in whole.model_fields}
# Left out of a table, these are made up: see `RowReader`.
_SUPPLIED = {"type", "log_id", "instruction_id", "submitted_at"}
_DAYS = {"day": ("",), "from_day": ("start", "effective", "")}
_LIKE_A_COST = {
    "no_load": re.compile(r"(.*_)?(no_load|min_(load|gen)_(cost|price|usd)|nl)(_.*)?"),
    "startup": re.compile(r"(.*_)?(start(up)?|su)_(.*_)?(costs?|fee|price|charge|offer|usd)(_.*)?|su"),
}
_PER = re.compile(r"_(mwh?|h|hour|start)(?:_da|_rt)?$")
# The unit of a column of money, and how a heading may end that gives it.
_PER_MWH = ("$/MWh", ("mwh", "mw"))
_PER_HOUR = ("$/h", ("h", "hour"))
_MONEY = dict.fromkeys(fields_in(Unit.PRICE), _PER_MWH) | {
    "no_load": _PER_HOUR,
    "loc_per_hour": _PER_HOUR,
    "startup": ("$ a start", ("start",)),
}
_RATIOS = fields_in(Unit.RATIO)
_IN_PERCENT = re.compile("%|percent|pct", re.IGNORECASE)
_TEN_OR_MORE = re.compile(r"[1-9]\d+([.,]\d*)? ?%?")
_LIKE_A_LENGTH = re.compile(r"duration.*|(run|no\.? of|number of|#)?[ _]?(hours|hrs)", re.IGNORECASE)
_CURVE_MW = re.compile(r"(?:mw|quantity|qty)_?(\d+)(?:_mw)?|(?:segment|point|block)_?(\d+)_mw")
_CURVE_PRICE = re.compile(
    rf"(?:bid|price|offer)(?:_price)?_?(\d+){DOLLARS}|(?:segment|point|block)_?(\d+)_(?:price|bid){DOLLARS}"
)


@cache
def patterns(event_type: str, field: str, market: str = "") -> list[str]:
    source = source_of(event_type)
    found = source.columns.get(field) or COMMON.get(field) or [field]
    if not market:
        return [pattern.removeprefix("MARKET:") for pattern in found]
    placed = []
    for pattern in found:
        name = pattern.removeprefix("MARKET:")
        placed += [pattern] if name == pattern else [f"{market}_{name}", f"{name}_{market}{DOLLARS}"]
    if source.markets.get(field) == market:
        placed += patterns(event_type, field)
    return placed


def extra_fields(event_type: str) -> list[str]:
    return list(source_of(event_type).columns)


def lay_out(header: Header, event_type: str, market: str = "", plain_mw: bool = False) -> Layout:
    """With `market`, only columns that name that market count. With `plain_mw`, a column named just MW does."""
    layout = Layout(event_type, constants={"market": market} if market else {})
    fields = EVENT_TYPES[event_type][1].model_fields
    for name in dict.fromkeys([*fields, *extra_fields(event_type)]):
        if name in _DAYS:
            days = [column for column in header.times if not column.has_clock]
            if day := best(days, *_DAYS[name]):
                layout.times[name] = day
        elif name in MOMENTS:
            if moment := best(header.times, name, *(("start", "") if name == "effective" else ())):
                layout.times[name] = moment
        elif name not in ("type", "start", "end", *layout.constants):
            ranked = patterns(event_type, name, market) + ([PLAIN_MW] if plain_mw and name == "mw" else [])
            if found := _without_other_types(header, name, header.find(ranked)):
                layout.columns[name] = found[0]
            if len(found) > 1:
                first, second = (header.headings[column.at] for column in found[:2])
                layout.doubts.append(
                    f"has two columns for {name}, {first!r} and {second!r}; remove one, or map it to nothing"
                )
    if "start" in fields:
        _find_start(header, layout)
    if event_type in BLOCKS and "start" in layout.times and "end" not in layout.times:
        layout.doubts += [
            f"the column {heading!r} may be the length of a block; give an End column, or map it to nothing"
            for at, heading in enumerate(header.headings)
            if _LIKE_A_LENGTH.fullmatch(heading) and at != layout.times["start"].at
        ]
    if event_type == "offer":
        _find_curve(header, layout)
        _question_unread_costs(header, layout)
    _question_units(header, layout)
    _find_percentages(header, layout)
    have = {*layout.columns, *layout.times, *layout.constants, *_SUPPLIED}
    have |= {"points"} if layout.curve else set()
    have |= {layout.value_field} if layout.hours else set()
    have |= {"end"} if event_type == "offer" and "start" in have and _spans_itself(layout.times["start"]) else set()
    layout.missing = [name for name, about in fields.items() if about.is_required() and name not in have]
    return layout


def _without_other_types(header: Header, name: str, found: list[Column]) -> list[Column]:
    """In a table of several types, a reserve price has `zone`, and the `reserve_zone` beside it is a resource's."""
    names = [header.names[column.at] for column in found]
    if name not in names or not any(each in header.names for each in TYPE_COLUMNS):
        return found
    return [column for column, called in zip(found, names, strict=True) if called == name or called not in _FIELDS]


def _spans_itself(start: TimeColumn) -> bool:
    """An offer with no end is for its hour, or for its day."""
    return start.minutes == 60 or not start.has_clock


def _bounds(start: TimeColumn, end: TimeColumn, layout: Layout) -> bool:
    """An `Hour Ending` beside a start may only label the hour in which the row falls."""
    if end.minutes is None or start.is_first_hour_ending:
        return True
    return layout.type in BLOCKS and start.day_at is not None and start.day_at == end.day_at


def _find_start(header: Header, layout: Layout) -> None:
    times = header.times
    clocks = [column for column in times if column.has_clock]
    day = best([column for column in times if not column.has_clock], "", "start")
    if layout.type in SPANS:
        start, end = best(times, "start", "effective"), best(times, "end")
        if start and end and (start.has_clock or end.minutes != 60):
            layout.times |= {"start": start, "end": end}
            return
    elif header.hours and day and layout.type != "mitigation":
        layout.times["start"], layout.hours = day, header.hours
        layout.columns.pop(layout.value_field, None)
        return
    unsaid = best(clocks, "")
    if start := best(clocks, "start", "end") or best([each for each in times if each.role], "start"):
        layout.times["start"] = start
        if start.role == "start" and (end := best(clocks, "end")) and _bounds(start, end, layout):
            layout.times["end"] = end
        finer = [each for each in clocks if not each.role and header.names[each.at] in ("interval", "minute")]
        if finer and start.minutes == 60:
            layout.doubts.append(
                f"divides its hours by the column {header.headings[finer[0].at]!r}; "
                "give each row's time in one column, named Interval Beginning or Interval Ending"
            )
        if start.has_clock or not unsaid:
            return
    if unsaid:
        layout.times["start"] = unsaid
        signs = source_of(layout.type).time_is_start_with
        if not (signs and signs <= set(header.names)):
            heading, noun = header.headings[unsaid.at], "Hour" if unsaid.minutes == 60 else "Interval"
            layout.doubts.append(
                f"the column {heading!r} does not say whether it is the beginning or the end; "
                f"name it {noun} Beginning or {noun} Ending, here or in a mapping file"
            )
    elif day and layout.type == "offer":
        layout.times["start"] = day


def _question_unread_costs(header: Header, layout: Layout) -> None:
    """Passing over such a column would settle the cost as 0."""
    given = {name.partition(".")[0] for name in layout.columns}
    for cost, pattern in _LIKE_A_COST.items():
        for heading, name in zip(header.headings, header.names, strict=True):
            if cost not in given and pattern.fullmatch(name):
                layout.doubts.append(
                    f"the column {heading!r} may be the {cost} cost; name it {cost}, or map it to nothing. "
                    f"That cost must be in {_MONEY[cost][0]}"
                )


def _question_units(header: Header, layout: Layout) -> None:
    money = [(name.partition(".")[0], column.at) for name, column in layout.columns.items()]
    for name, at in money + [("price", price) for _, price in layout.curve]:
        if name in _MONEY and header.names[at] != name and (per := _PER.search(header.names[at])):
            needed, endings = _MONEY[name]
            if per[1] not in endings:
                layout.doubts.append(
                    f"the column {header.headings[at]!r} must be in {needed}; convert its figures, and then its heading"
                )


def _find_percentages(header: Header, layout: Layout) -> None:
    """Among scores of 85 and 92, a 1 is not a perfect score. A mileage ratio has no limit to show its scale by."""
    for name in _RATIOS.intersection(layout.columns):
        at, is_share = layout.columns[name].at, name != "mileage_ratio"
        if _IN_PERCENT.search(header.headings[at]):
            layout.columns[name] = Column(at, "percent" if is_share else "unsaid")
        elif is_share and _TEN_OR_MORE.fullmatch(header.sample[at]):
            layout.columns[name] = Column(at, "unsaid")


def _find_curve(header: Header, layout: Layout) -> None:
    mws, prices = (
        {
            int(next(group for group in found.groups() if group and group.isdigit())): at
            for at, name in enumerate(header.names)
            if (found := pattern.fullmatch(name))
        }
        for pattern in (_CURVE_MW, _CURVE_PRICE)
    )
    layout.curve = [(mws[number], prices[number]) for number in sorted(mws.keys() & prices.keys())]
    if layout.curve and (unpaired := mws.keys() ^ prices.keys()):
        layout.doubts.append(f"point {min(unpaired)} needs both an MW column and a price column")
