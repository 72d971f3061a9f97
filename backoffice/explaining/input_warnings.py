"""Slips in a log that no statement can show: a misspelt field, and events under nearly the unit's name."""

from collections.abc import Iterator, Sequence
from pathlib import PurePath

from backoffice.explaining.events import at_own_node
from backoffice.explaining.records import Arrival
from backoffice.explaining.story import Story
from backoffice.importing.near_twins import NearTwin
from models.parsing import misspelt_fields, read_object
from settlement.book import contents
from settlement.book.storing import DOCUMENTS


def input_warnings(story: Story) -> list[str]:
    """Each once, with the first line that draws it."""
    first: dict[str, Arrival] = {}
    for text, arrival in (*_misspelt_fields(story), *_near_twins(story)):
        first.setdefault(text, arrival)
    return [f"Warning ({PurePath(each.file).name}:{each.line}): {text}" for text, each in first.items()]


def _misspelt_fields(story: Story) -> Iterator[tuple[str, Arrival]]:
    for arrival in _in_force_today(story, story.arrivals):
        yield from ((text, arrival) for text in misspelt_fields(read_object(arrival.text)))


def _near_twins(story: Story) -> Iterator[tuple[str, Arrival]]:
    units = {each.fact.owner for each in _in_force(story.under_twins) if each.fact.type == "resource"}
    # A waiver under a wrong name changes no amount.
    strays = [each for each in _in_force_today(story, story.under_twins) if each.fact.type != "waiver"]
    for name in sorted({each.fact.owner for each in strays} - units):
        own = [each for each in strays if each.fact.owner == name]
        event_types = sorted({each.fact.type for each in own})
        yield NearTwin("resource", name, story.statement.resource, event_types, {}).text, own[0]


def _in_force(arrivals: Sequence[Arrival]) -> list[Arrival]:
    highest = {each.key: each.fact.revision for each in sorted(arrivals, key=lambda each: each.fact.revision)}
    return [each for each in arrivals if each.fact.content and each.fact.revision == highest[each.key]]


def _in_force_today(story: Story, arrivals: Sequence[Arrival]) -> Iterator[Arrival]:
    for arrival in _in_force(arrivals):
        fact = arrival.fact
        is_document = fact.type in DOCUMENTS
        if story.day.facts.day in contents.days_touched(fact.content) if is_document else at_own_node(story, fact):
            yield arrival
