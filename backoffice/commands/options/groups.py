"""Options that several commands share, and that reach each of them as one object."""

import inspect
from collections.abc import Callable, Collection
from functools import wraps
from typing import Any

Command = Callable[..., None]


def option_group(
    parameter: str, build: Callable[..., object], needed: bool = True, without: Collection[str] = ()
) -> Callable[[Command], Command]:
    """A decorator that gives a command `build`'s options in place of `parameter`, which gets what `build` returns.

    Unless the group is `needed`, `parameter` gets None when a required option is left out. The command does not offer
    the options in `without`, which keep their defaults.
    """
    shared = {name: each for name, each in inspect.signature(build).parameters.items() if name not in without}
    required = [each for each in shared.values() if each.default is each.empty]
    optional = [each for each in shared.values() if each.default is not each.empty]
    if not needed:
        required = [each.replace(default=None) for each in required]

    def decorate(command: Command) -> Command:
        own = [each for each in inspect.signature(command).parameters.values() if each.name != parameter]

        @wraps(command)
        def grouped(**given: Any) -> None:
            options = {name: given.pop(name) for name in shared if name in given}
            built = build(**options) if needed or all(options.get(each.name) for each in required) else None
            command(**given, **{parameter: built})

        parameters = [each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in (*required, *own, *optional)]
        grouped.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        grouped.__annotations__ = {each.name: each.annotation for each in parameters}
        return grouped

    return decorate
