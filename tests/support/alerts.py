"""Logs that raise alerts, and reading what a pipeline has raised."""

from collections import defaultdict

import orjson

from backoffice.simulation.fleet import make_unit
from backoffice.simulation.plan import plan_day
from backoffice.simulation.prices import Prices
from backoffice.simulation.timeline import DEFAULT_START
from models.parsing import RefusedEvent
from settlement.book.book import Book
from settlement.book.pages import Pages
from settlement.book.refused_lines import holds_of, read_refused
from settlement.book.restating import restate
from settlement.book.storing import read_fact
from tests.support.logs import as_lines, flat, rulebook, telemetry, without, worked_example


def live_example(end="24:00", resource="CT"):
    """The worked example with telemetry in place of its meter."""
    reads = telemetry({"00:00": 0, "09:50": 60, "10:20": 0}, end, resource=resource)
    return flat(without(worked_example(resource), "meter"), reads)


def restated(events, rules="trld"):
    """Each day, with its workings."""
    book = Book(Pages(lambda _: None))
    for line in as_lines(events):
        try:
            facts = [read_fact(line, print)]
        except RefusedEvent as refusal:
            facts = holds_of(read_refused(line, str(refusal))[1])
        for fact in facts:
            book.add(fact)
    return [each for each in restate(book, rulebook(rules)) if each.workings]


def conduct_of_runs(units, days, seed):
    """By resource and day of `simulate`: `follows`, or `strays` if it starts late or ignores its basepoints."""
    conduct, first = {}, DEFAULT_START.toordinal()
    fleet, runs = [make_unit(seed, number) for number in range(units)], {}
    for day in range(first, first + days):
        prices = Prices(seed, day, fleet[-1].node + 1)
        for unit in fleet:
            runs[unit] = plan_day(seed, unit, day, prices, runs.get(unit)).runs
            follows = all(run.conduct == "follows" and not run.late for run in runs[unit])
            conduct[unit.name, day] = "follows" if follows else "strays"
    return conduct


def histories(pipeline):
    """Each id's records, in order."""
    found = defaultdict(list)
    for record in pipeline.records(pipeline.topics.alerts):
        found[record.key.decode()].append(orjson.loads(record.value))
    return dict(found)


def current(pipeline, code=None):
    return {name: records[-1] for name, records in histories(pipeline).items() if code in (None, records[-1]["code"])}
