"""A cache for what is worked out from a text, where that is done for every event of a log."""

from collections.abc import Callable
from typing import Any, TypeVar

_Value = TypeVar("_Value")


class Remembered(dict[Any, _Value]):
    """`remembered[text]` is `read(text)`, at a third of the cost of `lru_cache`. When it is full it starts afresh."""

    def __init__(self, read: Callable[[Any], _Value], most: int) -> None:
        self._read, self._most = read, most

    def __missing__(self, given: object) -> _Value:
        value = self._read(given)
        # Only text is kept: 1, 1.0 and true are one key, and do not read alike.
        if type(given) is str:
            if len(self) >= self._most:
                self.clear()
            self[given] = value
        return value
