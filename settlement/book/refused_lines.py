"""O1. What can still be read of a line that was refused: its type, its owner, its key and its times."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime
from difflib import get_close_matches
from hashlib import sha256
from itertools import accumulate
from typing import Any

import orjson
from pydantic import TypeAdapter, ValidationError

from models.calendar import EASTERN, PER_HOUR, day_of, interval_from, interval_of, intervals_of
from models.event_types import Declaration
from models.events import DECLARED, REFUSAL_PREFIX
from models.fields import MAX_LINE_BYTES, MAX_SPAN_DAYS, YEARS, Revision, read_name
from models.parsing import BAD_ROW
from settlement.book.fact import Fact
from settlement.book.refusals import ALWAYS, ANY_DAY, Refused, refused_type
from settlement.book.storing import fact_of

_PAIR = re.compile(r"""["'](\w+)["']\s*:\s*(?:"([^"]*)"|'([^']*)'|([\w.+-]+)(?=\s*[,}]))""")
_DATE = re.compile(r"(?<!\d)(20\d\d)[-/]?(\d\d)[-/]?(\d\d)|(?<!\d)(\d\d?)/(\d\d?)/(20\d\d)(?!\d)", re.ASCII)
_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\]+|\\.)*"?|[][{}]')
_NESTING = {"[": 1, "{": 1, "]": -1, "}": -1}
_DEEPEST = 50
_LITERALS = {"true": True, "false": False, "null": None, "none": None}
_LONGEST_SPAN = MAX_SPAN_DAYS * 24 * PER_HOUR + PER_HOUR
_REASON_KEPT = 400
_REVISION = TypeAdapter(Revision)


def read_refused(line: bytes, reason: str) -> tuple[str, list[Refused]]:
    """The refusal's id, and each event that the line was meant to be. The id does not depend on where the line was."""
    data = loosely_read(line)
    rows = data.get("events") if data.get("type") == BAD_ROW else [data]
    events = [each for each in rows if isinstance(each, dict)] if isinstance(rows, list) else []
    # Unknown fields, such as a trace id, are not content.
    known = [
        {name: each[name] for name in declared.whole.model_fields if name in each} for each, declared in _typed(events)
    ]
    content = json.dumps([known or data.get("original") or line.decode("latin-1").strip(), reason], sort_keys=True)
    name = REFUSAL_PREFIX + sha256(content.encode()).hexdigest()[:12]
    reason = reason.encode(errors="replace").decode()[:_REASON_KEPT]
    return name, [each for event, declared in _typed(events) if (each := _refused(name, reason, event, declared))]


def holds_of(refused: list[Refused]) -> list[Fact]:
    """The facts that hold the days. They are stored and routed like those of the type that was refused."""
    facts = []
    for each in filter(_may_change_money, refused):
        days = {day_of(each.start), day_of(each.stop - 1)}
        day = days.pop() if len(days) == 1 and DECLARED[each.event_type].shape != "document" else ANY_DAY
        content = orjson.dumps(each._asdict()).decode()
        slot = sha256(content.encode()).hexdigest()[:16]
        facts.append(Fact(refused_type(each.event_type), each.owner, day, "", slot, 0, content))
    return facts


def loosely_read(line: bytes) -> dict[str, Any]:
    """The line's fields, even if it is cut short, too long, quoted as Python does or not UTF-8."""
    text = line[: 4 * MAX_LINE_BYTES].decode(errors="replace").lstrip("\ufeff")
    with suppress(ValueError):
        if _depth(text) <= _DEEPEST and isinstance(data := json.loads(text, parse_int=_storable_int), dict):
            # Half a surrogate pair can be written in JSON, but not in UTF-8.
            return dict(json.loads(json.dumps(data, ensure_ascii=False).encode(errors="replace")))
    fields: dict[str, Any] = {}
    for found in _PAIR.finditer(text):
        name, double, single, bare = found.groups()
        fields.setdefault(name, _LITERALS.get(bare.lower(), bare) if bare else double or single or "")
    return fields


def _depth(text: str) -> int:
    """Measured, since the depth at which a parser gives up depends on its caller."""
    return max(accumulate(_NESTING.get(token, 0) for token in _STRING_OR_BRACKET.findall(text)), default=0)


def _storable_int(digits: str) -> int | str:
    return number if abs(number := int(digits)) < 2**63 else digits


def _may_change_money(refused: Refused) -> bool:
    if refused.event_type in ("waiver", "telemetry", "day_close", "period_close"):
        return False
    # A first read or price that is lost shows as a gap.
    return bool(refused.key or refused.revision) or refused.event_type not in ("meter", "lmp", "reserve_price")


def _typed(events: list[dict[str, Any]]) -> Iterator[tuple[dict[str, Any], Declaration]]:
    for event in events:
        given = _type_name(event)
        for name in [given] if given in DECLARED else get_close_matches(given, DECLARED, n=1, cutoff=0.8):
            yield event, DECLARED[name]


def _type_name(event: dict[str, Any]) -> str:
    given = event.get("type")
    return re.sub(r"[\s-]+", "_", given.strip().lower()[:40]) if isinstance(given, str) else ""


def _refused(name: str, reason: str, event: dict[str, Any], declared: Declaration) -> Refused | None:
    owner = ""
    if field := declared.owner_field:
        try:
            owner = read_name(event.get(field, declared.key.model_fields[field].default))
        except ValueError:
            return None
    try:
        revision = _REVISION.validate_python(event.get("revision", 0))
    except ValidationError:
        revision = 0
    span = _span(event, declared)
    # One hour's award cannot stand for a block of several days.
    is_block = declared.shape == "series" and day_of(span.start) != day_of(span.stop - 1)
    key = None if is_block else _key(event, declared)
    guessed = _type_name(event) != declared.name
    return Refused(name, declared.name, owner, key, revision, span.start, span.stop, reason, guessed)


def _key(event: dict[str, Any], declared: Declaration) -> tuple[int | str, str, str] | None:
    fields = {name: event[name] for name in declared.key_fields if name in event}
    try:
        fact = fact_of(declared.key.model_validate(fields | {"void": True}))
    except ValueError:
        return None
    return fact.part, fact.layer, fact.slot


def _span(event: dict[str, Any], declared: Declaration) -> range:
    """The intervals that it might have changed: all of them, if none of its times can be read."""
    if declared.name == "resource":
        first = _intervals(event.get("from_day"))
        return range(intervals_of(day_of(first.start)).start, ALWAYS.stop) if first else ALWAYS
    fields = declared.whole.model_fields
    first = _intervals(event.get(next((name for name in ("start", "effective", "day") if name in fields), "")))
    # A table's row of awards may have an end too.
    last = _intervals(event.get("end"), is_end=True) if "end" in fields or declared.name == "da_award" else None
    if first and last:
        return range(min(first.start, last.start), max(first.stop, last.stop))
    if "end" in fields and (first or last):
        start = first.start if first else last.stop - _LONGEST_SPAN if last else 0
        return range(start, start + _LONGEST_SPAN)
    if first and len(first) == 1 and declared.shape == "series" and _is_hourly(event, declared):
        return range(first.start - first.start % PER_HOUR, first.start - first.start % PER_HOUR + PER_HOUR)
    return first or last or ALWAYS


def _is_hourly(event: dict[str, Any], declared: Declaration) -> bool:
    usual = 5 if "minutes" in declared.key_fields and event.get("market") != "da" else declared.key.fixed_minutes
    return str(event.get("minutes", usual)) != "5"


def _intervals(value: object, is_end: bool = False) -> range | None:
    """A time's interval, or for an end the one before it. With only a date or no offset, its whole day."""
    if not isinstance(value, str):
        return None
    with suppress(ValueError, OverflowError):
        moment = datetime.fromisoformat(value.strip())
        if moment.year in YEARS and ":" in value:
            placed = moment if moment.tzinfo else moment.replace(tzinfo=EASTERN)
            interval = interval_from(placed) - 1 if is_end else interval_of(placed)
            return range(interval, interval + 1) if moment.tzinfo else intervals_of(day_of(interval))
    if found := _DATE.search(value[:100]):
        year, month, day = (found[1], found[2], found[3]) if found[1] else (found[6], found[4], found[5])
        with suppress(ValueError):
            return intervals_of(date(int(year), int(month), int(day)).toordinal())
    return None
