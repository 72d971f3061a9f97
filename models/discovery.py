"""Finding the modules of a folder, so that adding one takes no list."""

from collections.abc import Iterator
from importlib import import_module
from pkgutil import iter_modules
from types import ModuleType


def modules_in(package: str) -> list[ModuleType]:
    """Those of its sub-folders too. They are in order of file name, so that regrouping them changes no result."""
    return sorted(_walk(package), key=file_name)


def file_name(module: ModuleType) -> str:
    return module.__name__.rpartition(".")[2]


def _walk(package: str) -> Iterator[ModuleType]:
    for found in iter_modules(import_module(package).__path__, f"{package}."):
        if found.ispkg:
            yield from _walk(found.name)
        else:
            yield import_module(found.name)
