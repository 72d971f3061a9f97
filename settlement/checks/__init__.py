"""Part O. What a careful analyst would notice in a day's facts. No check changes an amount.

Each module here or in a sub-folder that has a function `check(day)` is found, so a new check is one new file.
"""

from collections.abc import Callable, Iterable

from models.discovery import modules_in
from settlement.checks.objection import Objection
from settlement.day import Day

CHECKS: tuple[Callable[[Day], Iterable[Objection]], ...] = tuple(
    module.check for module in modules_in(__name__) if hasattr(module, "check")
)
