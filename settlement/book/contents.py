"""From a fact's stored content back to a value."""

import sys
from collections.abc import Callable, Collection, Iterable, Iterator
from decimal import Decimal
from functools import cache, lru_cache
from itertools import repeat
from typing import Any

import orjson
from pydantic import create_model

from models.calendar import day_of, interval_from, interval_of, intervals_of
from models.events import DECLARED, Frozen, Offer, Resource, Waiver
from models.money import ZERO
from models.parsing import parse_event
from models.remembered import Remembered
from settlement.book.serialising import fields_of
from settlement.curves import OfferCurve
from settlement.facts import Award, Basepoint, Lmp, Reading, ReserveAward

# Later than any day that an event can name.
LAST_DAY = 800_000

# A day's for 1,500 units. With room for fewer, each turn through the fleet would parse them all again.
_DOCUMENTS_HELD = 8192

# Quicker than calling a NamedTuple.
_new = tuple.__new__


def meter(content: str) -> Decimal:
    return Decimal(content) if content[0] != "{" else Decimal(values("meter", content).mw)


def reserve_price(content: str) -> Decimal:
    return Decimal(content if content[0] != "{" else values("reserve_price", content).price)


# A unit often holds its basepoint, and units at one node share their prices.
@lru_cache(maxsize=1024)
def basepoint(content: str) -> Basepoint:
    if content[0] != "{":
        return _new(Basepoint, (Decimal(content), None, None, ZERO))
    read = values("basepoint", content)
    return Basepoint(read.mw, read.desired_mw, read.pricing_run_mw, read.pricing_run_reserve_mw)


@lru_cache(maxsize=1024)
def lmp(content: str) -> Lmp:
    if content[0] != "{":
        price = Decimal(content)
        return _new(Lmp, (price, price))
    read = values("lmp", content)
    return Lmp(read.price, read.price if read.dispatch_price is None else read.dispatch_price)


def telemetry(content: str) -> Reading:
    return _new(Reading, (Decimal(content) if content[0] != "{" else values("telemetry", content).mw,))


def all_of(parse: Callable[[str], object], stored: Collection[str]) -> Iterable[object]:
    """As `map`, but each content is read once, and a bare number with no step of Python."""
    distinct = set(stored)
    if parse not in _FROM_NUMBERS or "{" in "".join(distinct):
        parsed: Iterator[object] = map(parse, distinct)
    else:
        parsed = _FROM_NUMBERS[parse](list(map(Decimal, distinct)))
    return map(dict(zip(distinct, parsed, strict=True)).__getitem__, stored)


_FROM_NUMBERS: dict[object, Callable[[list[Decimal]], Iterator[object]]] = {
    meter: iter,
    reserve_price: iter,
    telemetry: lambda mws: map(_new, repeat(Reading), zip(mws)),
    basepoint: lambda mws: map(_new, repeat(Basepoint), zip(mws, repeat(None), repeat(None), repeat(ZERO))),
    lmp: lambda prices: map(_new, repeat(Lmp), zip(prices, prices, strict=True)),
}


@lru_cache(maxsize=1024)
def award(content: str) -> Award | None:
    """An award of 0 MW is no award."""
    read = values("da_award", content)
    return Award._make(getattr(read, name) for name in Award._fields) if read.mw else None


@lru_cache(maxsize=1024)
def reserve_award(content: str) -> ReserveAward:
    read = values("reserve_award", content)
    return ReserveAward(read.mw, read.offer_price, read.loc_per_hour, read.ineligible)


@lru_cache(maxsize=4096)
def values(event_type: str, content: str) -> Any:
    """The content of a series' or the market's fact, with its model's fields as attributes."""
    return _content_model(event_type).model_validate(fields_of(event_type, content))


@cache
def _content_model(event_type: str) -> type[Frozen]:
    declared = DECLARED[event_type]
    about = declared.whole.model_fields
    fields: dict[str, Any] = {name: (about[name].annotation, about[name]) for name in declared.content_fields}
    return create_model(f"{declared.whole.__name__}Content", __base__=Frozen, **fields)


def document(content: str) -> Any:
    """The event itself, or for an offer its OfferCurve."""
    return _documents[content]


def _read_document(content: str) -> Any:
    if (known := _documents_before_close.pop(content, None)) is not None:
        return known
    event = parse_event(orjson.loads(content))
    return OfferCurve(event) if isinstance(event, Offer) else event


_documents = Remembered(_read_document, _DOCUMENTS_HELD)
_documents_before_close: dict[str, Any] = {}


# Once for a day, though each of a worker's partitions gets its close.
@lru_cache(maxsize=1)
def forget_old_documents(closed_day: int | str) -> None:
    """Drop those not used since the close before this one, so that memory follows the fleet and not its history."""
    _documents_before_close.clear()
    _documents_before_close.update(_documents)
    _documents.clear()


@lru_cache(maxsize=2048)
def days_touched(content: str) -> range:
    value = document(content)
    if isinstance(value, Resource):
        return range(value.from_day.toordinal() if value.from_day else 0, LAST_DAY)
    if isinstance(value, Waiver) and value.day is None:
        return range(LAST_DAY)
    span = intervals_touched(value)
    return range(day_of(span.start), day_of(span.stop - 1) + 1)


def intervals_touched(value: Any) -> range:
    """A document has a `start` and an `end`, an `effective` time or a `day`."""
    if isinstance(value, OfferCurve):
        return value.intervals
    if hasattr(value, "end"):
        return range(interval_of(value.start), interval_from(value.end))
    if hasattr(value, "effective"):
        return range(interval_of(value.effective), interval_of(value.effective) + 1)
    return intervals_of(value.day.toordinal()) if value.day else range(sys.maxsize)


def prices_of(unit: Resource) -> list[tuple[str, str]]:
    """The type and the node or zone of each price series that settles a unit."""
    owners = {"pnode": unit.pnode, "zone": unit.reserve_zone}
    return [(name, owners[each.owner_field]) for name, each in DECLARED.items() if each.owner_field in owners]
