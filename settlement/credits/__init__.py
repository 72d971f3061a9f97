"""The statement's lines, a module for each credit.

A credit is a function from a tracked day to its lines, rounded to the cent. To add one, write its module and name it
in CREDITS. One that offsets the make-whole adds to each window's `other_offsets`.
"""

from collections.abc import Callable
from decimal import Decimal

from settlement.credits import ct_not_called, day_ahead_reserve, dispatch_differential, energy, instructions, reserves
from settlement.day import Day

# The make-whole and the deviations come after these: they report more than lines.
CREDITS: tuple[Callable[[Day], dict[str, Decimal]], ...] = (
    energy.settle,
    day_ahead_reserve.settle,
    reserves.settle,
    dispatch_differential.settle,
    instructions.settle,
    ct_not_called.settle,
)
