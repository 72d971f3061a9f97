"""A start-up that is paid to a unit that was already running."""

from collections.abc import Iterator
from decimal import Decimal

from models.calendar import PER_HOUR, eastern_text, start_of
from models.money import ZERO, cents, decimal_text
from settlement.checks.objection import Objection, carried_on_end
from settlement.day import Block, Day, Window

_SINCE_BLOCK = "online_since_block"


def check(day: Day) -> Iterator[Objection]:
    paid = {block.windows[0]: amount for block in day.blocks if (amount := _day_ahead_startup(day, block))}
    for window in _blocks_begun_while_running(day):
        if window in paid:
            yield _objection(
                window,
                paid[window],
                "da_award",
                "the unit has stayed online since its last block of awards",
                "An hour's award may be missing between the two blocks: add it. If the unit ran on for another "
                "reason, set already_online on this block's first award.",
            )
    first = next((window for window in day.windows if window.meter is not None), None)
    if first and _begins_the_records(day, first) and (amount := paid.get(first) or _balancing_startup(day, first)):
        yield _objection(
            first,
            amount,
            "da_award" if first in paid else "dispatch_log",
            "the unit is already at eco min in the first interval of the records",
            "It was probably running before. Set already_online on its first log and its first award, or add the "
            "day before.",
        )


def _day_ahead_startup(day: Day, block: Block) -> Decimal:
    first = block.windows[0]
    is_paid = block.has_startup and any(window.da_reserve_share for each in day.blocks for window in each.windows)
    return first.committed.startup(block.award.start_state) if is_paid and first.committed else ZERO


def _balancing_startup(day: Day, window: Window) -> Decimal:
    paid = (each.startup for each in day.segments if each.startup and each.credit and each.credit.credit)
    return sum((each.priced.final for each in paid if each.priced.priced_at == window.interval), ZERO)


def _blocks_begun_while_running(day: Day) -> list[Window]:
    found = []
    # Where the last block ended, unless the unit has been other than online since then.
    since = day.first if carried_on_end(day, _SINCE_BLOCK) else None
    for block in day.blocks:
        if since is not None and all(each.online for each in day.between(since, block.intervals.start + 1)):
            found.append(block.windows[0])
        since = block.intervals.stop - 1
    day.counts[_SINCE_BLOCK] = int(since is not None and all(each.online for each in day.between(since, day.end)))
    return found


def _begins_the_records(day: Day, first: Window) -> bool:
    at_eco_min = first.online and first.final is not None and (first.meter or ZERO) >= first.final.eco_min
    return at_eco_min and day.carried.day != day.facts.day - 1


def _objection(window: Window, amount: Decimal, event_type: str, though: str, advice: str) -> Objection:
    saw = f"a start-up of ${cents(amount):,} is paid at {eastern_text(start_of(window.interval))}, though {though}"
    hour = range(window.interval, window.interval + PER_HOUR - window.interval % PER_HOUR)
    return Objection("start_while_running", "warning", hour, event_type, saw, advice, decimal_text(amount))
