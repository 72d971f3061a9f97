"""The events behind an interval, with where each came from and what became of it."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from pathlib import PurePath

from backoffice.explaining.records import Arrival
from backoffice.explaining.story import Story
from models.calendar import intervals_of
from models.events import content_fields
from models.parsing import parse_line, read_object
from settlement.book import contents
from settlement.book.fact import Fact, read_layer
from settlement.book.storing import DOCUMENTS, MARKET_WIDE, PRICES
from settlement.day import Window

_DOCUMENT_FIELDS = {
    "resource": ("pnode", "technology", "ramp_mw_per_min"),
    "offer": (),
    "dispatch_log": ("kind", "effective"),
    "instruction": ("kind", "start", "end"),
    "waiver": ("by", "reason"),
}


def explain_events(story: Story, window: Window) -> None:
    keys = {each.key for each in story.arrivals if _bears_on(story, each.fact, window)}
    behind = [each for each in story.arrivals if each.key in keys]
    story.page.heading("Events behind it")
    if window.tracked:
        story.page.say("The level that tracking starts this interval at also rests on the run's earlier intervals.")
    explain_arrivals(story, behind, fates(behind))


def explain_arrivals(story: Story, arrivals: list[Arrival], fate: dict[int, str]) -> None:
    files = list(dict.fromkeys(each.file for each in arrivals))
    names = {file: PurePath(file).name for file in files}
    if len(set(names.values())) < len(files):
        names = {file: file for file in files}
    story.page.table(
        ["file:line", "event"],
        [[f"{names[each.file]}:{each.line}", _described(story, each) + fate[each.position]] for each in arrivals],
    )


def intervals_covered(fact: Fact) -> range:
    """For a fact of a series."""
    start = intervals_of(int(fact.part)).start + int(fact.slot)
    return range(start, start + read_layer(fact.layer).intervals)


def _bears_on(story: Story, fact: Fact, window: Window) -> bool:
    if fact.type in MARKET_WIDE:
        return True
    if fact.type not in DOCUMENTS:
        return window.interval in intervals_covered(fact) and at_own_node(story, fact)
    if not fact.content:
        return False
    if fact.type == "resource":
        return story.day.facts.day in contents.days_touched(fact.content)
    document = contents.document(fact.content)
    if fact.type == "waiver":
        return waives_today(story, fact)
    if fact.type == "dispatch_log":
        logs = [log for run in (window.run, window.owner) if run for log in (run.first, *run.logs)]
        if document.log_id in {log.log_id for log in logs}:
            return True
    return window.interval in contents.intervals_touched(document)


def waives_today(story: Story, fact: Fact) -> bool:
    """A waiver of a refusal names no day, and is for those that the refusal holds."""
    waiver = contents.document(fact.content)
    if waiver.day:
        return bool(waiver.day == story.statement.day)
    return any(waiver.finding == each.refusal or each.event_type == "waiver" for each in story.statement.findings)


def at_own_node(story: Story, fact: Fact) -> bool:
    """A resource that has moved has prices in the log that are not today's."""
    unit = story.day.facts.unit
    if fact.type not in PRICES:
        return True
    return unit is not None and fact.owner == (unit.pnode if fact.type == "lmp" else unit.reserve_zone)


def fates(arrivals: Iterable[Arrival]) -> dict[int, str]:
    """By position: why an event does not hold, or "" if it does. Give every arrival of each key."""
    by_key = defaultdict(list)
    for arrival in arrivals:
        by_key[arrival.key].append(arrival)
    found, holding = {}, []
    for versions in by_key.values():
        top = max(each.fact.revision for each in versions)
        in_conflict = len({each.fact.content for each in versions if each.fact.revision == top}) > 1
        seen = set()
        for position, _, _, _, fact in versions:
            if fact.revision < top:
                found[position] = f" (superseded by revision {top})"
            else:
                found[position] = " (IN CONFLICT)" if in_conflict else " (a repeat)" if fact in seen else ""
                if fact.content and fact.layer:
                    holding.append((position, fact))
            seen.add(fact)
    for position, fact in holding:
        if not found[position] and any(_outranks(other, fact) for _, other in holding):
            found[position] = " (gives way to a five-minute or verified one)"
    return found


def _outranks(one: Fact, other: Fact) -> bool:
    """Layers sort in the order of precedence."""
    if one.type != other.type or one.layer <= other.layer:
        return False
    layer, other_layer = read_layer(one.layer), read_layer(other.layer)
    if (layer.market, layer.product) != (other_layer.market, other_layer.product):
        return False
    return not set(intervals_covered(one)).isdisjoint(intervals_covered(other))


def _described(story: Story, arrival: Arrival) -> str:
    fact, clock = arrival.fact, story.clock
    event, given = parse_line(arrival.text), read_object(arrival.text)
    values = event.model_dump(mode="json")
    values |= {name: clock.moment(value) for name, value in event if isinstance(value, datetime)}
    words = [
        str(values[name]) for name in ("market", "product", "log_id", "instruction_id", "finding") if name in values
    ]
    if fact.type == "offer":
        words += [story.offer_name(offer) for offer in story.offers if offer.event == _unrevised(fact)]
        words.append(f"{values['schedule']} schedule from {values['start']}, submitted {values['submitted_at']}")
    elif fact.layer:
        covered = intervals_covered(fact)
        span = clock.span(covered[0], covered[-1])
        words.append(f"{span}, unverified" if values.get("verified") is False else span)
    names = _DOCUMENT_FIELDS.get(fact.type, content_fields(fact.type))
    content = ", ".join(f"{name} {values[name]}" for name in names if name in given and name in values)
    text = ": ".join(filter(None, [" ".join([fact.type, *words]), "void" if event.void else content]))
    return f"{text}, revision {fact.revision}" if fact.revision else text


def _unrevised(fact: Fact) -> object:
    return contents.document(fact.content).event if fact.content else None
