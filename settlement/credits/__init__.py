"""The statement's lines. Each module here that has a `CREDIT` is found, so a new credit is one new file.

declaration.py says what a credit declares. One that offsets the make-whole adds to each window's `other_offsets`.
"""

from importlib import import_module
from pkgutil import iter_modules

from settlement.credits import deviations, make_whole
from settlement.credits.declaration import Credit, Line


def _find_credits() -> tuple[Credit, ...]:
    """In the order of their rules, but those that others offset come last."""
    modules = (import_module(f"{__name__}.{found.name}") for found in iter_modules(__path__))
    credits = [module.CREDIT for module in modules if hasattr(module, "CREDIT")]
    return tuple(sorted(credits, key=lambda credit: (credit.offset_by_others, credit.rule, credit.title)))


def _lines_by_name(credits: tuple[Credit, ...]) -> dict[str, Line]:
    lines: dict[str, Line] = {}
    for credit in credits:
        for line in credit.lines:
            if line.name in lines:
                raise ValueError(f"the credit {credit.title!r} declares the line {line.name}, which is taken")
            lines[line.name] = line
    return lines


ALL_CREDITS = _find_credits()
LINES = _lines_by_name(ALL_CREDITS)
# As released: without the make-whole and the deviations, which callers settle by their own functions.
CREDITS = tuple(each for each in ALL_CREDITS if each not in (make_whole.CREDIT, deviations.CREDIT))
