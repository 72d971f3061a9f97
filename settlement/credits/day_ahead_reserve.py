"""F2, F3. Day-ahead operating reserve: the make-whole for a day's pool awards.

A block's shortfall = start-up + sum of (cost(DA MW) - DA MW x DA LMP) / 12, on the committed offer
da_operating_reserve = max(0, the sum of the blocks' shortfalls - the offset)
offset (M1) = max(0, sum of (cost(DA MW) - cost(meter) + balancing energy + other credits) / 12)
"""

from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

from models.calendar import PER_HOUR
from models.money import TWELVE, ZERO
from settlement.credits.declaration import Credit, Line
from settlement.day import Block, Day, Reason
from settlement.gaps import MissingFact
from settlement.rounding import cents_from_hourly

# Where the gains are, in `day.workings`.
OFFSET = "day_ahead_offset"


class BlockAmounts(NamedTuple):
    """On the committed offer. Each is twelve times the dollars."""

    startup: Decimal
    cost: Decimal
    revenue: Decimal

    @property
    def shortfall(self) -> Decimal:
        return self.startup + self.cost - self.revenue


class Gain(NamedTuple):
    """How much better an interval went than its award assumed, in dollars an hour."""

    awarded_cost: Decimal
    cost: Decimal
    balancing: Decimal
    other_credits: Decimal

    @property
    def gain(self) -> Decimal:
        return self.awarded_cost - self.cost + self.balancing + self.other_credits


def settle(day: Day) -> dict[str, Decimal]:
    if not day.rules.day_ahead_uplift:
        day.remarks["da_operating_reserve"] = Reason("no_day_ahead_uplift")
        return {}
    amounts = {block: block_amounts(day, block) for block in day.blocks}
    day.workings["da_operating_reserve"] = [(block.windows[0], each) for block, each in amounts.items()]
    shortfalls = {block: each.shortfall for block, each in amounts.items()}
    offset = _offset(day) if day.rules.day_ahead_offset else ZERO
    credit = cents_from_hourly(max(ZERO, sum(shortfalls.values(), ZERO) - offset))
    short = {block: amount for block, amount in shortfalls.items() if amount > 0}
    for block, amount in short.items():
        share = credit * TWELVE * amount / (sum(short.values()) * len(block.windows))
        for window in block.windows:
            window.da_reserve_share = share
    return {"da_operating_reserve": credit}


def _offset(day: Day) -> Decimal:
    """M1. The day's gains, if they are positive, over the block hours in which the unit was online."""
    hours = (block.windows[at : at + PER_HOUR] for block in day.blocks for at in range(0, len(block.windows), PER_HOUR))
    gains = day.workings[OFFSET] = []
    for window in (window for hour in hours if any(each.online for each in hour) for window in hour):
        if (meter := window.meter) is not None:
            with suppress(MissingFact):
                committed, final = day.committed_offer(window), day.final_offer(window)
                cost = final.cost(meter) if committed is final else min(committed.cost(meter), final.cost(meter))
                balancing = day.balancing_value(window, meter)
                gains.append((window, Gain(committed.cost(window.da_mw), cost, balancing, window.other_offsets)))
    offset = max(ZERO, sum((each.gain for _, each in gains), ZERO))
    if amount := cents_from_hourly(offset):
        day.remarks["da_operating_reserve"] = Reason("day_ahead_offset", {"amount": amount})
    return offset


def block_amounts(day: Day, block: Block) -> BlockAmounts:
    startup = cost = revenue = ZERO
    offer, mw, hourly_cost = None, ZERO, ZERO
    for window in block.windows:
        try:
            committed, value = day.committed_offer(window), day.da_value(window)
        except MissingFact:
            continue
        if committed is not offer or window.da_mw is not mw:
            offer, mw, hourly_cost = committed, window.da_mw, committed.cost(window.da_mw)
        cost += hourly_cost
        revenue += value
        if block.has_startup and window is block.windows[0]:
            startup = committed.startup(block.award.start_state) * TWELVE
    return BlockAmounts(startup, cost, revenue)


CREDIT = Credit(
    title="Day-ahead operating reserve",
    rule="F3",
    mark="PJM",
    formula="Each block of pool awards, on the committed offer. The day's net shortfall is paid, if it has one",
    lines=(
        Line(
            "da_operating_reserve",
            "Day-ahead operating reserve",
            {"2370": "Day-ahead operating reserve"},
            confirmed=True,
        ),
    ),
    settle=settle,
    offset_by_others=True,
)
