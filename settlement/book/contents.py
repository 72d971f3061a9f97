"""From a fact's stored content back to a value. The fields are in the order that the event's model gives them."""

from datetime import datetime
from decimal import Decimal
from functools import lru_cache
from typing import Any

import orjson

from models.calendar import day_of, interval_from, interval_of
from models.events import DispatchLog, Instruction, Offer, Resource
from models.money import ZERO
from models.parsing import parse_event
from settlement.curves import OfferCurve
from settlement.facts import Award, Basepoint, Lmp, ReserveAward

# Later than any day that an event can name.
LAST_DAY = 800_000

# Quicker than calling a NamedTuple.
_new = tuple.__new__


# A unit often holds its basepoint, and units at one node share their prices.
@lru_cache(maxsize=1024)
def basepoint(content: str) -> Basepoint:
    if content.endswith(",,,0"):
        return _new(Basepoint, (Decimal(content[:-4]), None, None, ZERO))
    mw, desired, pricing_run, reserve = content.split(",")
    return Basepoint(
        Decimal(mw),
        Decimal(desired) if desired else None,
        Decimal(pricing_run) if pricing_run else None,
        Decimal(reserve),
    )


@lru_cache(maxsize=1024)
def lmp(content: str) -> Lmp:
    total, dispatch_price, _ = content.split(",", 2)
    price = Decimal(total)
    return _new(Lmp, (price, Decimal(dispatch_price) if dispatch_price else price))


def award(content: str) -> Award | None:
    """An award of 0 MW is no award."""
    fields: list[Any] = content.split(",")
    mw, self_scheduled, committed_at, schedule, start_state, already_online = fields
    if mw == "0":
        return None
    moment = datetime.fromisoformat(committed_at)
    return Award(Decimal(mw), bool(self_scheduled), moment, schedule, start_state, bool(already_online))


def reserve_award(content: str) -> ReserveAward:
    mw, offer_price, loc_per_hour, ineligible = content.split(",")
    return ReserveAward(Decimal(mw), Decimal(offer_price), Decimal(loc_per_hour), ineligible or None)


@lru_cache(maxsize=2048)
def document(content: str) -> Any:
    """A Resource, DispatchLog or Instruction, or an OfferCurve."""
    event = parse_event(orjson.loads(content))
    return OfferCurve(event) if isinstance(event, Offer) else event


def days_touched(content: str) -> range:
    value: Resource | DispatchLog | Instruction | OfferCurve = document(content)
    if isinstance(value, Resource):
        return range(value.from_day.toordinal() if value.from_day else 0, LAST_DAY)
    span = intervals_touched(value)
    return range(day_of(span.start), day_of(span.stop - 1) + 1)


def intervals_touched(value: DispatchLog | Instruction | OfferCurve) -> range:
    if isinstance(value, OfferCurve):
        return value.intervals
    if isinstance(value, Instruction):
        return range(interval_of(value.start), interval_from(value.end))
    return range(interval_of(value.effective), interval_of(value.effective) + 1)
