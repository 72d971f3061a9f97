"""Day-ahead operating reserve: the make-whole for a day's pool awards."""

from decimal import Decimal

from models.money import TWELVE, ZERO
from settlement.day import Block, Day
from settlement.gaps import MissingFact
from settlement.rounding import cents_from_hourly


def settle(day: Day) -> dict[str, Decimal]:
    if not day.rules.day_ahead_uplift:
        return {}
    shortfalls = {block: shortfall(day, block) for block in day.blocks}
    credit = cents_from_hourly(max(ZERO, sum(shortfalls.values(), ZERO)))
    short = {block: amount for block, amount in shortfalls.items() if amount > 0}
    for block, amount in short.items():
        share = credit * TWELVE * amount / (sum(short.values()) * len(block.windows))
        for window in block.windows:
            window.da_reserve_share = share
    return {"da_operating_reserve": credit}


def shortfall(day: Day, block: Block) -> Decimal:
    """Start-up and cost, less day-ahead revenue, on the committed offer. Twelve times the dollars."""
    total = ZERO
    for window in block.windows:
        try:
            offer = day.committed_offer(window)
            total += offer.cost(window.da_mw) - day.da_value(window)
        except MissingFact:
            continue
        if block.has_startup and window is block.windows[0]:
            total += offer.startup(block.award.start_state) * TWELVE
    return total
