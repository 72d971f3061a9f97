"""F2, F3. Day-ahead operating reserve: the make-whole for a day's pool awards.

A block's shortfall = start-up + sum of (cost(DA MW) - DA MW x DA LMP) / 12, on the committed offer
da_operating_reserve = max(0, the sum of the blocks' shortfalls)
"""

from decimal import Decimal
from typing import NamedTuple

from models.money import TWELVE, ZERO
from settlement.credits.declaration import Credit, Line
from settlement.day import Block, Day, Reason
from settlement.gaps import MissingFact
from settlement.rounding import cents_from_hourly


class BlockAmounts(NamedTuple):
    """On the committed offer. Each is twelve times the dollars."""

    startup: Decimal
    cost: Decimal
    revenue: Decimal

    @property
    def shortfall(self) -> Decimal:
        return self.startup + self.cost - self.revenue


def settle(day: Day) -> dict[str, Decimal]:
    if not day.rules.day_ahead_uplift:
        day.remarks["da_operating_reserve"] = Reason("no_day_ahead_uplift")
        return {}
    amounts = {block: block_amounts(day, block) for block in day.blocks}
    day.workings["da_operating_reserve"] = [(block.windows[0], each) for block, each in amounts.items()]
    shortfalls = {block: each.shortfall for block, each in amounts.items()}
    credit = cents_from_hourly(max(ZERO, sum(shortfalls.values(), ZERO)))
    short = {block: amount for block, amount in shortfalls.items() if amount > 0}
    for block, amount in short.items():
        share = credit * TWELVE * amount / (sum(short.values()) * len(block.windows))
        for window in block.windows:
            window.da_reserve_share = share
    return {"da_operating_reserve": credit}


def block_amounts(day: Day, block: Block) -> BlockAmounts:
    startup = cost = revenue = ZERO
    for window in block.windows:
        try:
            offer, value = day.committed_offer(window), day.da_value(window)
        except MissingFact:
            continue
        cost += offer.cost(window.da_mw)
        revenue += value
        if block.has_startup and window is block.windows[0]:
            startup = offer.startup(block.award.start_state) * TWELVE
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
)
