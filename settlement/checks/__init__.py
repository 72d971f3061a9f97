"""Part O. What a careful analyst would notice in a day's facts. No check changes an amount.

Each module here that has a function `check(day)` is found, so a new check is one new file.
"""

from collections.abc import Callable, Iterable
from importlib import import_module
from pkgutil import iter_modules

from settlement.checks.objection import Objection
from settlement.day import Day

_MODULES = [import_module(f"{__name__}.{found.name}") for found in iter_modules(__path__)]
CHECKS: tuple[Callable[[Day], Iterable[Objection]], ...] = tuple(
    module.check for module in _MODULES if hasattr(module, "check")
)
