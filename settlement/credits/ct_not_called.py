"""K5. Lost opportunity for a combustion turbine that cleared day-ahead and that PJM did not call.

ct_loc = sum over offline intervals of max(0, DA MW x RT LMP - min(DA MW x DA LMP, cost)) / 12
The cost is cost(DA MW) with a share of the block's start-up, each the higher of committed and final.
"""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from models.money import TWELVE, ZERO
from settlement.carry import PJM_LOGS
from settlement.credits.declaration import BALANCING_OPERATING_RESERVE, Column, Credit, Line
from settlement.day import Block, Day, Reason, Window
from settlement.gaps import MissingFact
from settlement.rounding import cents_from_hourly

# M6. A flexible unit starts within this, and need run no longer.
_FLEXIBLE_MINUTES = 120


class NotCalled(NamedTuple):
    """The award's value in each market, and its cost with a share of the start-up, in dollars an hour."""

    rt_value: Decimal
    da_value: Decimal
    cost: Decimal

    @property
    def credit(self) -> Decimal:
        return max(ZERO, self.rt_value - self.da_value, self.rt_value - self.cost)


def settle(day: Day) -> dict[str, Decimal]:
    found = day.workings["ct_loc"] = list(not_called_credits(day))
    return {"ct_loc": cents_from_hourly(sum((each.credit for _, each in found), ZERO))}


def not_called_credits(day: Day) -> Iterator[tuple[Window, NotCalled]]:
    """Each offline interval of a block that was not called."""
    unit = day.facts.unit
    if unit is None or unit.technology != "ct" or not day.blocks:
        return
    slowest = max(unit.notification_minutes + unit.startup_minutes, unit.min_run_minutes)
    logged = {log.interval for log in day.logs if log.kind != "pjm_release"}
    for block in day.blocks:
        if not logged.isdisjoint(block.intervals) or any(window.status in PJM_LOGS for window in block.windows):
            continue
        if day.rules.flexible_ct_only and slowest > _FLEXIBLE_MINUTES:
            day.remarks["ct_loc"] = Reason("ct_not_flexible")
            return
        for window in block.windows:
            if window.offline:
                try:
                    yield window, _amounts(day, block, window)
                except MissingFact:
                    continue


def _amounts(day: Day, block: Block, window: Window) -> NotCalled:
    rt_value = day.rt_lmp(window).price * window.da_mw
    cost = max(day.committed_offer(window).cost(window.da_mw), day.final_offer(window).cost(window.da_mw))
    if block.has_startup:
        first, state = block.windows[0], block.award.start_state
        startup = max(day.committed_offer(first).startup(state), day.final_offer(first).startup(state))
        cost += startup * TWELVE / len(block.windows)
    return NotCalled(rt_value, day.da_value(window), cost)


CREDIT = Credit(
    title="Lost opportunity of a CT that was not called",
    rule="K5",
    mark="ours",
    formula="Each offline interval earns the award's real-time value less the lower of its day-ahead value and its "
    "cost, which includes a share of any start-up",
    lines=(Line("ct_loc", "CT lost opportunity", BALANCING_OPERATING_RESERVE),),
    settle=settle,
    columns=(
        Column("RT LMP", "window.rt.price", "mean"),
        Column("RT value", "rt_value"),
        Column("DA value", "da_value"),
        Column("cost", "cost"),
        Column(
            "credit",
            "credit",
            arithmetic="{rt_value} RT value - the lower of {da_value} DA value and {cost} cost, if positive",
        ),
    ),
)
