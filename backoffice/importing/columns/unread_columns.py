"""The columns of a table that give no event anything, and which of them may matter."""

import re
from difflib import get_close_matches
from typing import NamedTuple

from backoffice.importing.columns.declared_units import ZONE_COLUMN
from backoffice.importing.columns.find_table import EventTable
from backoffice.importing.columns.source import source_of
from backoffice.importing.columns.vocabulary import MOMENTS
from models.events import DECLARED, EVENT_TYPES
from models.fields import shown

_LIKE_A_FACT = re.compile(
    r"(?<![a-z])(usd|dollars?|costs?|prices?|lmps?|mcp|rates?|fees?|charges?|credits?|amount|adders?|payments?|bids?"
    r"|[mk]wh?|ramp|eco|soak|sched\w*|startup|start_state|no_load|min_run|runtime|must_run|basepoint|desired"
    r"|generation|output|awards?|void(ed)?|cancell?ed|deleted|superseded|is_current|trip(ped)?|online"
    r"|(in)?eligible|mitigated|revision|version)(?![a-z])"
)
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
    for at, heading in enumerate(source.table.headings):
        name = header.names[at]
        if not heading and header.sample[at]:
            unread.others.append(f"column {at + 1}, which has no heading")
        if not name or at in used or ZONE_COLUMN.fullmatch(name) or _CHECKED.fullmatch(name):
            continue
        if (name == "total" and header.hours) or any(re.fullmatch(each, name) for each in descriptive):
            continue
        near = get_close_matches(name[:60], fields, n=1, cutoff=0.75)
        if near and not any(near[0] in EVENT_TYPES[each][1].for_information for each in types):
            unread.misspelt.append(f"column {shown(heading)} is not read: if it is {near[0]}, mend its heading")
            unread.others.append(shown(heading))
            continue
        is_fact = _LIKE_A_FACT.search(name) or "$" in header.sample[at]
        matters = is_fact and not any(re.fullmatch(each, name) for each in for_information)
        (unread.facts if matters else unread.others).append(shown(heading))
    return unread
