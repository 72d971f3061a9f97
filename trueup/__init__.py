"""Shadow settlement of PJM's operating reserve credits. docs/python.md is the reference.

results = trueup.settle("june.jsonl", meter_frame, close_days=True)
results.daily.to_pandas()
"""

from decimal import localcontext
from importlib import import_module
from typing import TYPE_CHECKING, Any

from models.errors import TrueupError
from models.money import ARITHMETIC
from trueup.errors import InputError, MissingLibraryError, NotFoundError, OptionError, RulebookError

if TYPE_CHECKING:
    from trueup.functions import add, changes, check, compare, explain, reconcile, runs, settle, statement
    from trueup.results import Added, Changes, Check, Comparison, Explanation, Reconciliation, Results, Statement
    from trueup.rows import Rows

__all__ = [
    "Added",
    "Changes",
    "Check",
    "Comparison",
    "Explanation",
    "InputError",
    "MissingLibraryError",
    "NotFoundError",
    "OptionError",
    "Reconciliation",
    "Results",
    "Rows",
    "RulebookError",
    "Statement",
    "TrueupError",
    "add",
    "changes",
    "check",
    "compare",
    "explain",
    "reconcile",
    "runs",
    "settle",
    "statement",
]

# Imported at first use, so that `import trueup` is quick.
_MODULES = {
    **dict.fromkeys(
        ("settle", "add", "changes", "runs", "check", "explain", "compare", "reconcile", "statement"),
        "trueup.functions",
    ),
    **dict.fromkeys(
        ("Results", "Added", "Changes", "Check", "Explanation", "Comparison", "Reconciliation", "Statement"),
        "trueup.results",
    ),
    "Rows": "trueup.rows",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'trueup' has no attribute {name!r}")
    # Modules work out decimal constants as they are imported.
    with localcontext(ARITHMETIC):
        return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return __all__
