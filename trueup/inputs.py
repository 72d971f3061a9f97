"""From what a Python program passes to the sources and options that the importer takes."""

import io
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime, time
from pathlib import Path
from typing import Any, TypedDict

from narwhals.dependencies import is_into_dataframe, is_into_series, is_numpy_array
from pydantic import BaseModel

from backoffice.importing.columns.values import COSTS
from backoffice.importing.discovery import HeldLog, Source
from backoffice.importing.inputs import Options, checked_options
from backoffice.output.console import warn
from backoffice.tabular.grids import Grid
from backoffice.tabular.python_values import cell_text, json_value
from trueup.errors import InputError, OptionError, failing_as

AnyPath = str | os.PathLike[str]

_DAY_FIELDS = ("day", "from_day")


class InputOptions(TypedDict, total=False):
    """The options of `trueup replay`, under the same names."""

    close_days: bool
    logs_from_awards: bool
    pnode: str | int | Iterable[str | int] | None
    mapping: AnyPath | None
    type: str | None
    rt_minutes: int | None
    verified: bool | None
    day_first: bool | None


def options_of(given: InputOptions) -> Options:
    if unknown := given.keys() - InputOptions.__annotations__.keys():
        raise OptionError(f"{min(unknown)}: is unknown; the options are {', '.join(InputOptions.__annotations__)}")
    pnode, mapping = given.get("pnode"), given.get("mapping")
    nodes = pnode if isinstance(pnode, Iterable) and not isinstance(pnode, str) else [pnode]
    with failing_as(OptionError):
        return checked_options(
            close_days=bool(flag("close_days", given.get("close_days"))),
            logs_from_awards=bool(flag("logs_from_awards", given.get("logs_from_awards"))),
            pnode=map(cell_text, nodes),
            mapping=None if mapping is None else path_of("mapping", mapping),
            event_type=json_value(given.get("type")),
            rt_minutes=json_value(given.get("rt_minutes")),
            verified=flag("verified", given.get("verified")),
            day_first=flag("day_first", given.get("day_first")),
        )


def flag(name: str, value: object) -> bool | None:
    """Text is refused, since "false" would count as true."""
    if (plain := json_value(value)) not in (None, True, False):
        raise OptionError(f"{name}: must be True or False, not {value!r}")
    return None if plain is None else bool(plain)


def path_of(name: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise OptionError(f"{name}: must be a path, not {type(value).__name__}")
    text = os.fsdecode(value)
    if not text or "\0" in text:
        raise OptionError(f"{name}: must be a path, not {text!r}")
    # To a command, `-` is standard input.
    return Path(os.path.abspath(text) if Path(text) == Path("-") else os.path.expanduser(text))


def taken_in(given: Any) -> Any:
    """An input with its iterators run out. They are the caller's code, so they run in the caller's decimal context."""
    is_single = isinstance(given, str | bytes | io.IOBase) or _is_event(given) or _is_frame(given)
    if is_single or not isinstance(given, Iterable):
        return given
    # A generator may yield one dict again and again, changed each time.
    return [dict(each) if isinstance(each, Mapping) else taken_in(each) for each in given]


def sources_of(inputs: Iterable[Any]) -> list[Source]:
    """What has no path is called by its place in the call: `input 2`, or `input 2.1` within a list."""
    if not (named := [(f"input {number}", given) for number, given in enumerate(inputs, 1)]):
        raise OptionError("give at least one input: a path, a list of events or a frame")
    return [source for name, given in named for source in _sources(name, given)]


def _sources(name: str, given: Any) -> Iterator[Source]:
    if isinstance(given, str | os.PathLike):
        yield path_of(name, given)
    elif _is_event(given):
        yield _log(name, [given])
    elif _is_frame(given):
        grid = table_of(name, given)
        if isinstance(grid, Grid) and any(number for number, _ in grid.rows()):
            yield grid
        else:
            warn(f"{name}: has no rows")
    elif not isinstance(given, list):
        raise InputError(f"{name}: must be a path, events or a frame, not {type(given).__name__}")
    elif any(map(_is_event, given)):
        yield _log(name, given)
    else:
        for number, each in enumerate(given, 1):
            yield from _sources(f"{name}.{number}", each)


def table_of(name: str, given: Any) -> Path | Grid:
    if isinstance(given, str | os.PathLike):
        return path_of(name, given)
    if is_into_series(given):
        raise InputError(f"{name}: is one column; pass a frame, as `to_frame()` gives")
    if not _is_frame(given):
        raise InputError(f"{name}: must be a path or a frame, not {type(given).__name__}")
    from backoffice.tabular.columnar import frame_grid  # pyarrow is slow to import

    try:
        return frame_grid(given, name)
    except Exception as error:  # a lazy frame runs its query here, and each library has its own errors
        raise InputError(f"{name}: cannot be read as a table: {error}") from error


def _is_event(given: object) -> bool:
    return isinstance(given, Mapping | BaseModel)


def _is_frame(given: Any) -> bool:
    if _is_event(given) or is_numpy_array(given):
        return False
    return is_into_dataframe(given) or is_into_series(given) or hasattr(given, "collect")


def _log(name: str, events: Iterable[Any]) -> HeldLog:
    lines = []
    for number, event in enumerate(events, 1):
        if isinstance(event, os.PathLike) or _is_frame(event):
            raise InputError(
                f"{name}, line {number}: a list of events cannot hold a path or a frame; pass it by itself"
            )
        try:
            lines.append(json.dumps(_as_json(event)))
        except (RecursionError, ValueError) as error:
            raise InputError(f"{name}, line {number}: cannot be written as JSON: {error}") from None
    return HeldLog(name, "\n".join(lines).encode())


def _as_json(event: Any) -> Any:
    """A field that is None or NaN is absent. A cost is kept to be refused, since an absent cost is 0."""
    plain = json_value(event)
    if not isinstance(event, Mapping):
        return plain
    for field in _DAY_FIELDS:
        # pandas holds a day as its midnight.
        if field in plain and isinstance(day := event[field], datetime) and day.time() == time():
            plain[field] = day.date().isoformat()
    if plain.get("type") in ("offer", "reserve_award"):
        plain |= {cost: None for cost in sorted(COSTS) if cost in event and cost not in plain}
    return plain
