"""Real-time prices that are the day-ahead ones, hour after hour: one market's file, read as both."""

from collections.abc import Iterator

from models.money import decimal_text
from settlement.checks.objection import Objection, is_active
from settlement.day import Day

# Fewer may be round figures in a made-up day.
_DIFFERENT_PRICES = 12


def check(day: Day) -> Iterator[Objection]:
    if any(each.rt.price != each.da.price for each in day.windows if each.rt and each.da):
        return
    prices = {each.rt.price for each in day.windows if each.rt and each.da}
    if len(prices) >= _DIFFERENT_PRICES and is_active(day):
        yield Objection(
            "same_prices",
            "warning",
            day.intervals,
            "lmp",
            "the real-time and day-ahead prices are the same in every interval that has both",
            "One market's prices were probably given for both. Send the other's.",
            list(map(decimal_text, sorted(prices))),
        )
