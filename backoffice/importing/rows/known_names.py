"""A table's unit or node that differs from exactly one known name only in case or spacing is that one."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import orjson

from backoffice.files.lines import decode_mixed, split_lines
from backoffice.importing.columns.find_table import EventTable
from backoffice.importing.columns.values import reader_for
from backoffice.importing.columns.vocabulary import words
from backoffice.importing.rows.row_reader import Event
from settlement.book.refused_lines import loosely_read

# Searching a log's bytes is many times quicker than parsing its lines. Only a resource has a technology.
_OF_A_RESOURCE = b'"technology"'
_NODE = re.compile(rb'"pnode"\s*:\s*("[^"\\\n]*(?:\\.[^"\\\n]*)*")')


class Named(NamedTuple):
    units: set[str]
    nodes: set[str]


class Twins:
    def __init__(self, names: Iterable[str]) -> None:
        self._alike: defaultdict[str, set[str]] = defaultdict(set)
        for name in names:
            self._alike[_folded(name)].add(name)

    def meant_by(self, name: str) -> str:
        alike = self._alike.get(_folded(name), ())
        return next(iter(alike)) if len(alike) == 1 else name


class KnownNames:
    """Looks ahead through the inputs, so that their order does not matter, but only as far as a name calls for."""

    def __init__(
        self, tables: list[EventTable], logs: list[Callable[[], Iterator[bytes]]], warn: Callable[[str], None]
    ) -> None:
        self._tables, self._logs, self._warn = tables, logs, warn
        self._meant: dict[tuple[str, bool, str], str] = {}

    def correct(self, event: Event, file: str) -> None:
        is_resource = event["type"] == "resource"
        field = "pnode" if "pnode" in event else "resource"
        if (name := event.get(field)) is None or (is_resource and field == "resource"):
            return
        if (meant := self._meant.get((field, is_resource, name))) is None:
            meant = self._unit(name) if field == "resource" else self._node(name, is_resource)
            self._meant[field, is_resource, name] = meant
            if meant != name:
                noun = "unit" if field == "resource" else "node"
                self._warn(f"{file}: the {noun} {name!r} is read as {meant!r}, which differs only in case or spacing")
        event[field] = meant

    def correct_all(self, events: list[Event], field: str, file: str) -> None:
        """Events of a series, whose owners are in `field`."""
        meant = self._meant.get
        for event in events:
            if meant((field, False, name := event[field])) != name:
                self.correct(event, file)

    def _unit(self, name: str) -> str:
        return name if name in self._in_tables.units else self._units.meant_by(name)

    def _node(self, name: str, of_a_resource: bool) -> str:
        if name.isdigit() or name in self._in_logs.nodes:
            return name
        return (self._priced_nodes if of_a_resource else self._nodes).meant_by(name)

    @cached_property
    def _units(self) -> Twins:
        return Twins(self._in_tables.units | self._in_logs.units)

    @cached_property
    def _nodes(self) -> Twins:
        return Twins({self._node(name, of_a_resource=True) for name in self._in_tables.nodes} | self._in_logs.nodes)

    @cached_property
    def _priced_nodes(self) -> Twins:
        written = {node for lines in self._log_lines() for node in _NODE.findall(b"\n".join(_prices(lines)))}
        nodes = self._cells("lmp", "pnode")
        for text in written:
            with suppress(orjson.JSONDecodeError):
                nodes.add(orjson.loads(decode_mixed(text)))
        return Twins(nodes)

    @cached_property
    def _in_tables(self) -> Named:
        return Named(self._cells("resource", "resource"), self._cells("resource", "pnode"))

    @cached_property
    def _in_logs(self) -> Named:
        lines = (line for batch in self._log_lines(_OF_A_RESOURCE) for line in batch if _OF_A_RESOURCE in line)
        events = (loosely_read(decode_mixed(line).encode()) for line in lines)
        resources = [event for event in events if event.get("type") == "resource"]
        units, nodes = ({str(each[field]) for each in resources if field in each} for field in ("resource", "pnode"))
        return Named(units, nodes)

    def _log_lines(self, having: bytes = b"") -> Iterator[list[bytes]]:
        for read_ahead in self._logs:
            yield from (batch.lines for batch in split_lines("", read_ahead()) if having in b"".join(batch.lines))

    def _cells(self, event_type: str, field: str) -> set[str]:
        """The names in one column of all the tables' rows of a type."""
        names = set()
        for table in self._tables:
            chosen_by = table.contents.chosen_by
            columns = {
                key: layout.columns[field].at
                for key, layouts in table.contents.layouts.items()
                for layout in layouts
                if layout.type == event_type
            }
            texts = set()
            for _, cells, fits in table.rows() if columns else ():
                if fits and (at := columns.get("" if chosen_by is None else words(cells[chosen_by]))) is not None:
                    texts.add(cells[at])
            read = reader_for(event_type, field, "", ".", table.mapping.names)
            for text in texts:
                with suppress(ValueError):  # reported when the events are read
                    names.add(read(text))
        return names


def _prices(lines: list[bytes]) -> list[bytes]:
    return [line for line in lines if b'"lmp"' in line]


def _folded(name: str) -> str:
    return "".join(name.split()).casefold()
