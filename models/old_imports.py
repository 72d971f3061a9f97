"""Importing by a released name that has since changed. The names are in models/old_names.py.

An old path gives the very module that took its place, so classes, caches and patches are shared with the new path.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

from models.old_names import OLD_NAMES

_OLD_MODULES = {old.partition(":")[0] for old in OLD_NAMES}


def keep_old_names() -> None:
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())


def new_place(old: str) -> str:
    module, new = old.partition(":")[0], OLD_NAMES[old]
    return OLD_NAMES.get(module, module) + new if new.startswith(":") else new


class _Finder:
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name not in _OLD_MODULES:
            return None
        # The path may still be in use: by a module that lost some names, or by a package that took the module in.
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.loader is None:
            return ModuleSpec(name, _Loader(None))  # type: ignore[arg-type]
        spec.loader = _Loader(spec.loader)  # type: ignore[assignment]
        return spec


class _Loader:
    def __init__(self, own_loader: Any) -> None:
        self._own_loader = own_loader

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__
        if self._own_loader:
            module.__loader__ = module.__spec__.loader = self._own_loader  # type: ignore[union-attr]
            self._own_loader.exec_module(module)
        else:
            module = sys.modules[old] = import_module(OLD_NAMES[old])
        _add_old_names(module, old)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._own_loader, name)


def _add_old_names(module: ModuleType, old: str) -> None:
    changed = {key.partition(":")[2]: new_place(key) for key in OLD_NAMES if key.startswith(f"{old}:")}
    moved_to = OLD_NAMES.get(old, module.__name__)
    own_lookup = vars(module).get("__getattr__")

    # Looked up only when asked for, since the new place may be in a layer above this module.
    def lookup(name: str) -> Any:
        if name in changed:
            return _find(changed[name])
        if name == "__all__":
            # For `from old import *`.
            names = [*vars(import_module(moved_to)), *changed]
            return [each for each in names if not each.startswith("_") and "." not in each]
        if moved_to != module.__name__ and not name.startswith("__") and name not in _submodules(module):
            return getattr(import_module(moved_to), name)
        if own_lookup:
            return own_lookup(name)
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

    vars(module)["__getattr__"] = lookup
    for name, new in changed.items():
        owner, _, member = name.rpartition(".")
        if owner:
            setattr(getattr(module, owner), member, _find(new))


def _submodules(package: ModuleType) -> set[str]:
    from pkgutil import iter_modules

    return {found.name for found in iter_modules(getattr(package, "__path__", []))}


def _find(place: str) -> Any:
    from pkgutil import resolve_name

    return resolve_name(place)
