"""A short cut for the plain meter reads, basepoints, telemetry and prices that make up nearly all of a log.

It takes only events that it is sure of, and leaves the rest, and every refusal, to the models. A test holds the two
to the same facts.
"""

import re
from functools import partial
from typing import Any, cast, get_args

import orjson

from models.calendar import on_grid
from models.events import Product
from models.fields import MAX_MW, MAX_PRICE, MAX_REVISION, read_name, read_time
from models.remembered import Remembered
from settlement.book.fact import Fact, Fields, day_and_slot, layer_name

_SERIES_FIELDS = {"type", "start", "minutes", "revision"}
_QUANTITY_FIELDS = frozenset({*_SERIES_FIELDS, "resource", "mw"})
_LMP_FIELDS = frozenset({*_SERIES_FIELDS, "pnode", "market", "verified", "price", "energy", "congestion", "loss"})
_RESERVE_PRICE_FIELDS = frozenset({*_SERIES_FIELDS, "zone", "product", "market", "price"})
_QUANTITY_LAYERS = {minutes: layer_name(minutes) for minutes in (5, 60)}
FIVE_MINUTES = _QUANTITY_LAYERS[5]
_QUANTITIES = frozenset({"meter", "basepoint"})
OF_FOUR_FIELDS = _QUANTITIES | {"telemetry"}
_COMPONENTS = ("energy", "congestion", "loss")
_LMP_LAYERS = {
    (minutes, verified, market): layer_name(minutes, verified, market)
    for minutes in (5, 60)
    for verified in (False, True)
    for market in ("da", "rt")
}
_RESERVE_LAYERS = {
    (minutes, market, product): layer_name(minutes, True, market, product)
    for minutes in (5, 60)
    for market in ("da", "rt")
    for product in get_args(Product)
}
# Up to five whole digits, which is within every limit, and then the decimals without their trailing zeros.
_PLAIN_NUMBER = re.compile(r"(-?(?:0|[1-9]\d{0,4}))(?:(\.\d{0,15}[1-9])0{0,15}|\.0{1,15})?", re.ASCII)
_ALL_PLAIN = re.compile(r"(?:-?+(?:0|[1-9]\d{0,4}+)(?:\.\d{1,16}+)?+ )*+", re.ASCII)


def quick_fact(data: dict[str, Any]) -> Fact | None:
    fields = quick_fields(data)
    return tuple.__new__(Fact, fields) if fields else None


def quick_fields(data: dict[str, Any]) -> Fields | None:
    try:
        event_type = data["type"]
        if len(data) == 4 and event_type in OF_FOUR_FIELDS:
            # With these three fields it can have no other, so there is less to check.
            day, slot, _ = _slots[data["start"]]
            content = mw_content(mw) if (mw := data["mw"]) or type(mw) is not float else "0"
            return event_type, _names[data["resource"]], day, FIVE_MINUTES, slot, 0, content
        if event_type == "lmp" and data.keys() <= _LMP_FIELDS:
            market, verified = data["market"], data.get("verified", True)
            minutes = data.get("minutes", 60 if market == "da" else 5)
            owner, layer = _names[data["pnode"]], _LMP_LAYERS[minutes, verified, market]
            content = _prices[data["price"]]
            for component in _COMPONENTS:
                if component in data:
                    _prices[data[component]]  # Checked, though it is not content.
            if type(verified) is not bool:
                return None
        elif event_type in _QUANTITIES and data.keys() <= _QUANTITY_FIELDS:
            minutes = data.get("minutes", 5)
            owner, layer = _names[data["resource"]], _QUANTITY_LAYERS[minutes]
            content = mw_content(data["mw"])
        elif event_type == "reserve_price" and data.keys() <= _RESERVE_PRICE_FIELDS:
            minutes = data.get("minutes", 60 if data["market"] == "da" else 5)
            owner, layer = _names[data["zone"]], _RESERVE_LAYERS[minutes, data["market"], data["product"]]
            content = _prices[data["price"]]
        else:
            return None
        day, slot, on_the_hour = _slots[data["start"]]
    except (KeyError, TypeError, ValueError):
        return None
    revision = data.get("revision", 0)
    if type(revision) is not int or not 0 <= revision <= MAX_REVISION or not (minutes == 5 or on_the_hour):
        return None
    return event_type, owner, day, layer, slot, revision, content


def place_of(data: dict[str, Any], owner_field: str) -> tuple[str, int, str, bool]:
    """A series event's owner, day and slot, and whether it is on the hour. Raises KeyError, TypeError or ValueError."""
    return _names[data[owner_field]], *_slots[data["start"]]


def facts_like(patterns: list[Fields | None], events: list[dict[str, Any]]) -> list[Fields] | None:
    """For valid events of one type, each of which differs from its pattern's only in its owner and its figures."""
    if None in patterns or events[0]["type"] == "reserve_price":
        return None
    owner, value = ("pnode", "price") if events[0]["type"] == "lmp" else ("resource", "mw")
    texts = [event[value] for event in events]
    if not _ALL_PLAIN.fullmatch(" ".join(texts) + " "):
        return None
    contents = [text.rstrip("0").rstrip(".") if text[-1] == "0" and "." in text else text for text in texts]
    return [
        (event_type, event[owner], day, layer, slot, revision, "0" if content == "-0" else content)
        for (event_type, _, day, layer, slot, revision, _), event, content in zip(
            cast(list[Fields], patterns), events, contents, strict=True
        )
    ]


def mw_content(value: Any) -> str:
    """Raises TypeError or ValueError for a figure that is not plain."""
    # Below this an exponent is written. The digits are those of `repr`, which is slower.
    if type(value) is float and 0.0001 <= value <= MAX_MW:
        return orjson.dumps(value).decode().removesuffix(".0")
    return _mws[value] if type(value) is str else _number(MAX_MW, value)


def _number(limit: int, value: Any) -> str:
    """As decimal_text formats it."""
    kind = type(value)
    if kind is float or kind is int:
        if not value:
            return "0"
        # Below this Python writes an exponent.
        if 0.0001 <= abs(value) <= limit:
            return repr(value).removesuffix(".0")
    elif kind is str and (found := _PLAIN_NUMBER.fullmatch(value)):
        digits = found[1] + (found[2] or "")
        return "0" if digits == "-0" else digits
    raise ValueError


def _slot(start: str) -> tuple[int, str, bool]:
    moment = read_time(start)
    if not on_grid(moment, 5):
        raise ValueError
    return *day_and_slot(moment), on_grid(moment, 60)


_names = Remembered(read_name, 1 << 15)
_slots = Remembered(_slot, 1 << 14)
_mws = Remembered(partial(_number, MAX_MW), 1 << 12)
_prices = Remembered(partial(_number, MAX_PRICE), 1 << 14)
