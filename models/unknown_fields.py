"""Which of an event's unknown fields draw a warning: those that look like a known field, money or MW."""

import re
from collections.abc import Iterator
from difflib import SequenceMatcher, get_close_matches
from functools import lru_cache
from itertools import islice
from typing import Any

from models.events import DECLARED, StartupCosts
from models.fields import shown

_MOST_NAMES, _LONGEST_NAME, _DEEPEST = 100, 60, 4
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\$")
_AMOUNT = re.compile(r"(cost|price|lmp|bid|fee|credit|charge|dollar|amount|adder)s?|usd|\$|[mk]wh?")
# A last word that makes a label of it: `cost_center`, `price_source`.
_LABEL = re.compile(r"id|source|cent(er|re)|code|name|type|units?|currency|status|at|time(stamp)?|url|flag|quality")
# Words that leave a field's meaning as it is: `startup_cost`, `total_lmp_rt`.
_FILLER = re.compile(
    r"(cost|price|dollar|min|minute|hour|hr)s?|usd|\$|[mk]wh?|h|per|rate|total|value|amount|time|is|da|rt|limit"
    r"|hot|warm|intermediate|cold"
)
_SYNONYMS = {"economic": "eco", "minimum": "min", "maximum": "max", "lmp": "price"}
_OTHER_NAMES = {"start_cost": "startup", "curve": "points", "offer_curve": "points", "warm": "intermediate"}


def misspelt_fields(data: dict[str, Any]) -> tuple[str, ...]:
    """Warnings for the unknown fields, at any depth, in an event of a known type."""
    event_type, names = data["type"], tuple(islice(data, _MOST_NAMES))
    warnings = _of_event(event_type, names)
    if dict in (kinds := set(map(type, data.values()))) or list in kinds:
        warnings += tuple(islice(_of_nested(data, names), _MOST_NAMES))
    return warnings


@lru_cache(maxsize=256)
def _of_event(event_type: str, names: tuple[str, ...]) -> tuple[str, ...]:
    known = tuple(DECLARED[event_type].whole.model_fields)
    warnings = []
    for name in names:
        if name in known or len(name) > _LONGEST_NAME:
            continue
        meant = _spelt_like(name, known, names) or _worded_like(name, DECLARED[event_type].content_fields)
        if meant or _is_amount(name):
            warnings.append(_warning(name, event_type, meant))
    return tuple(warnings)


def _of_nested(data: dict[str, Any], names: tuple[str, ...]) -> Iterator[str]:
    event_type = data["type"]
    declared, states = DECLARED[event_type], tuple(StartupCosts.model_fields)
    absent = tuple(name for name in declared.content_fields if name not in data)
    for outer in names:
        if outer == "startup" and outer in declared.content_fields and isinstance(data[outer], dict):
            for name in islice(data[outer], _MOST_NAMES):
                if name not in states and len(name) <= _LONGEST_NAME and not _is_label(name):
                    state = _spelt_like(name, states, ()) or _worded_like(name, states)
                    meant = f"startup.{state}" if state else _worded_like(name, absent)
                    if meant or _is_amount(name):
                        yield _warning(f"startup.{name}", event_type, meant)
        elif outer not in declared.whole.model_fields:
            for path, name in dict.fromkeys(_keys_in(data[outer], outer, _DEEPEST)):
                if (meant := _worded_like(name, absent)) or _is_amount(name):
                    yield _warning(path, event_type, meant)


def _keys_in(value: object, path: str, depth: int) -> Iterator[tuple[str, str]]:
    if depth and isinstance(value, list):
        for each in value[:_MOST_NAMES]:
            yield from _keys_in(each, path, depth - 1)
    elif depth and isinstance(value, dict):
        for name in islice(value, _MOST_NAMES):
            if len(name) <= _LONGEST_NAME:
                yield f"{path}.{name}", name
                yield from _keys_in(value[name], f"{path}.{name}", depth - 1)


def _spelt_like(name: str, known: tuple[str, ...], given: tuple[str, ...]) -> str | None:
    for match in get_close_matches(name.lower(), known, n=1, cutoff=0.75):
        # Beside the real field, a look-alike (`source`, `pnode_id`) is more likely a producer's own.
        very_like = name[0].lower() == match[0] and SequenceMatcher(None, name.lower(), match).ratio() > 0.85
        if match not in given or very_like:
            return match
    return None


@lru_cache(maxsize=1024)
def _worded_like(name: str, known: tuple[str, ...]) -> str | None:
    """The longest known field that the name holds, with nothing but filler around it."""
    words = [_SYNONYMS.get(word, word) for word in _words(name)]
    runs = [(start, stop) for start in range(len(words)) for stop in range(start + 1, len(words) + 1)]
    fields = {field.replace("_", ""): field for field in known}
    fields |= {field.removesuffix("_minutes").replace("_", ""): field for field in known}
    fields |= {other.replace("_", ""): field for other, field in _OTHER_NAMES.items() if field in known}
    found = [
        field
        for start, stop in runs
        if (field := fields.get("".join(words[start:stop])))
        and all(map(_FILLER.fullmatch, words[:start] + words[stop:]))
    ]
    return max(found, key=len, default=None)


def _words(name: str) -> list[str]:
    return [word.lower() for word in _WORD.findall(name.replace("MWh", "MWH").replace("kW", "KW"))]


def _is_label(name: str) -> bool:
    return any(map(_LABEL.fullmatch, _words(name)[-1:]))


def _is_amount(name: str) -> bool:
    return any(map(_AMOUNT.fullmatch, _words(name))) and not _is_label(name)


def _warning(name: str, event_type: str, meant: str | None) -> str:
    why = f"did you mean '{meant}'?" if meant else "it looks like money or MW"
    return f"unknown field {shown(name)} in {event_type} is ignored: {why}"
