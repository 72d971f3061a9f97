"""The tables of a set of results, and the records of each."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from functools import partial
from typing import Any, NamedTuple

import orjson

from models.events import Frozen
from models.outputs import DailyCredit, Finding, IntervalCredit, Posting, Rejected, SegmentCredit, Status

Record = dict[str, Any]


class OfStatement(Frozen):
    resource: str
    day: date
    status: Status


class Segment(SegmentCredit, OfStatement):
    """A segment, with the statement that it is part of."""


class StatementFinding(Finding, OfStatement):
    """A finding, with the statement that it is on."""


class ResultTable(NamedTuple):
    model: type[Frozen]
    # The JSON lines that it is made from.
    file: str
    # From that file's records to the table's.
    select: Callable[[Iterator[Record]], Iterator[Record]] = iter

    def records(self, lines: Iterable[bytes]) -> Iterator[Record]:
        return self.select(map(orjson.loads, lines))


def _parts(field: str, statements: Iterator[Record]) -> Iterator[Record]:
    for statement in statements:
        for part in statement.get(field, ()):
            yield {name: statement[name] for name in OfStatement.model_fields} | part


def _distinct(postings: Iterator[Record]) -> Iterator[Record]:
    """A topic may repeat a posting, and a column's sum would count it twice."""
    seen = set()
    for posting in postings:
        if posting["posting_id"] not in seen:
            seen.add(posting["posting_id"])
            yield posting


TABLES = {
    "daily": ResultTable(DailyCredit, "daily.jsonl"),
    "segments": ResultTable(Segment, "daily.jsonl", partial(_parts, "segments")),
    "intervals": ResultTable(IntervalCredit, "intervals.jsonl"),
    "postings": ResultTable(Posting, "postings.jsonl", _distinct),
    "rejected": ResultTable(Rejected, "rejected.jsonl"),
    "findings": ResultTable(StatementFinding, "daily.jsonl", partial(_parts, "findings")),
}


def line_names(statements: Iterable[Record]) -> list[str]:
    return sorted({line for statement in statements for line in statement["lines"]})


def line_amounts(statement: Record, lines: Iterable[str]) -> dict[str, str | None]:
    """An absent line is zero, unless a fact that it might need is absent too."""
    absent = None if statement["missing"] else "0.00"
    return {line: statement["lines"].get(line, absent) for line in lines}
