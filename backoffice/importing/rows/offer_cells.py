"""The parts of an offer that take several cells, or none: its curve, its start-up costs and when it was made."""

from collections.abc import Callable
from datetime import datetime, timedelta

from backoffice.importing.columns.source import Layout
from backoffice.importing.columns.values import NO_VALUE, Reader
from backoffice.importing.rows.row_times import BadCell, Event
from models.calendar import EASTERN, day_ahead_close, utc_text

_STATES = ("hot", "intermediate", "cold")

# Gives the reader of a field's numbers in a unit.
_Numbers = Callable[[str, str], Reader]


def complete_offer(
    event: Event, cells: list[str], layout: Layout, number: _Numbers, note: Callable[[str], None]
) -> None:
    if points := [_point(cells, *pair, number) for pair in layout.curve if not _unused(cells, *pair)]:
        # Some exports fill the unused points with zeros.
        while len(points) > 1 and not any(digits.strip("0.") for digits in points[-1]):
            points.pop()
        event["points"] = points
    if costs := {state: event.pop(key) for state in _STATES if (key := f"startup.{state}") in event}:
        if lacking := [state for state in _STATES if state not in costs]:
            column = layout.columns.get(f"startup.{lacking[0]}")
            raise BadCell(column.at if column else None, f"the {lacking[0]} start-up cost is missing")
        if "startup" in event:
            note("where a row has one start-up cost and also hot, intermediate and cold, the three are used")
        event["startup"] = costs
    for cost in ("no_load", "startup"):
        if not any(name.startswith(cost) for name in layout.columns):
            note(f"has no {cost} column, so that cost is 0")
    if "submitted_at" not in layout.times:
        event["submitted_at"] = default_submitted_at(event["start"])
        note("has no submitted_at column, so each offer is taken as made before the day-ahead close")


def default_submitted_at(start: str) -> str:
    day = datetime.fromisoformat(start).astimezone(EASTERN).toordinal()
    return utc_text(day_ahead_close(day) - timedelta(hours=11))


def _point(cells: list[str], mw: int, price: int, number: _Numbers) -> list[str]:
    point = []
    for field, at in (("mw", mw), ("price", price)):
        try:
            point.append(number(field, "")(cells[at]))
        except ValueError as error:
            raise BadCell(at, str(error) if cells[at] else "is empty") from None
    return point


def _unused(cells: list[str], mw: int, price: int) -> bool:
    return cells[mw] in NO_VALUE and cells[price] in NO_VALUE
