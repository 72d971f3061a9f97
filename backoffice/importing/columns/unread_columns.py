"""The columns of a table that give no event anything, and which of them may matter."""

import re
from difflib import get_close_matches
from typing import NamedTuple

from backoffice.importing.columns.declared_units import ZONE_COLUMN
from backoffice.importing.columns.find_table import EventTable
from backoffice.importing.columns.source import source_of
from backoffice.importing.columns.values import COSTS
from backoffice.importing.columns.vocabulary import MOMENTS, words
from models.events import DECLARED, EVENT_TYPES
from models.fields import shown

_LIKE_A_FACT = re.compile(
    r"(?<![a-z])(usd|dollars?|costs?|prices?|lmps?|mcp|rates?|fees?|charges?|credits?|amount|adders?|payments?|bids?"
    r"|[mk]wh?|ramp|eco|soak|sched\w*|startup|start_state|no_load|min_run|runtime|must_run|basepoint|desired"
    r"|generation|output|awards?|void(ed)?|cancell?ed|deleted|superseded|is_current|trip(ped)?|online"
    r"|(in)?eligible|mitigated|revision|version)(?![a-z])"
)
_FIGURE = re.compile(r"[-+($ ]*\d[\d.,' ]*[)$]?")
_LABEL = re.compile(r"(.*_)?(id|no|nbr|number|code|year|month|index|row|name|notes?|comments?|remarks?)|unnamed_0")
# These are checked against the headings.
_CHECKED = re.compile(r"uom|units?_of_measure(ment)?")


class UnreadColumns(NamedTuple):
    # Each as a message shows it. The first look like money, MW or a fact.
    facts: list[str]
    others: list[str]
    # A warning for each of the others that is nearly a field with no column, which so takes its default.
    misspelt: list[str]


def unread_columns(source: EventTable) -> UnreadColumns:
    header, layouts, unread = source.header, source.contents.all, UnreadColumns([], [], [])
    used = {at for layout in layouts for at in layout.positions()} | {
        source.contents.chosen_by,
        *source.contents.consulted,
    }
    used |= {time.day_at for layout in layouts for time in layout.times.values()}
    used |= {time.at for time in header.times if time.role not in MOMENTS}
    types = {layout.type for layout in layouts}
    descriptive = [source_of(each).descriptive for each in types]
    for_information = [source_of(each).for_information for each in types]
    fields = [
        field
        for layout in layouts
        for field in DECLARED[layout.type].content_fields
        if field not in {name.partition(".")[0] for name in (*layout.columns, *layout.times, *layout.constants)}
    ]
    fields = list(dict.fromkeys(fields))
    has_costs = any(COSTS.intersection(DECLARED[each].content_fields) for each in types)
    lacks_a_cost = bool(COSTS.intersection(fields))
    for at, heading in enumerate(source.table.headings):
        name = header.names[at]
        # Any figure may be a cost or a point. A first column with no heading is a frame's index.
        may_be_a_cost = has_costs and (at > 0 or bool(name)) and _may_be_a_cost(name, header.sample[at], lacks_a_cost)
        if not (name or words(heading)) and (header.sample[at] or (may_be_a_cost and at < source.table.width)):
            (unread.facts if may_be_a_cost else unread.others).append(f"column {at + 1}, which has no heading")
        if not name or at in used or ZONE_COLUMN.fullmatch(name) or _CHECKED.fullmatch(name):
            continue
        if (name == "total" and header.hours) or any(re.fullmatch(each, name) for each in descriptive):
            continue
        near = get_close_matches(name[:60], fields, n=1, cutoff=0.75)
        if near and not any(near[0] in EVENT_TYPES[each][1].for_information for each in types):
            unread.misspelt.append(f"column {shown(heading)} is not read: if it is {near[0]}, mend its heading")
            unread.others.append(shown(heading))
            continue
        is_fact = _LIKE_A_FACT.search(name) or "$" in header.sample[at] or may_be_a_cost
        matters = is_fact and not any(re.fullmatch(each, name) for each in for_information)
        (unread.facts if matters else unread.others).append(shown(heading))
    return unread


def _may_be_a_cost(name: str, sample: str, lacks_a_cost: bool) -> bool:
    """The sample is of the first rows, so a column that is empty there may have costs further down."""
    return not _LABEL.fullmatch(name) and bool(_FIGURE.fullmatch(sample) or (lacks_a_cost and not sample))
