"""Refused events, for a command that keeps no file of them."""

from collections.abc import Iterable
from pathlib import Path

from backoffice.files.book_file import is_book
from backoffice.output.console import warn
from backoffice.results.reading import read_refusals
from models.outputs import Rejected

_SHOWN = 5


class Refusals:
    """Call it with each. It shows the first few, and counts all.

    A book keeps its refused lines for good, so those that it has seen mended or waived are passed over.
    """

    def __init__(self, inputs: Iterable[Path] = ()) -> None:
        self.count = 0
        judged = [each for path in inputs if is_book(path) for each in read_refusals(path) if each.id]
        self._dealt_with = {each.id for each in judged} - {each.id for each in judged if each.stands}

    def __call__(self, rejected: Rejected) -> None:
        if rejected.id in self._dealt_with:
            return
        self.count += 1
        if self.count <= _SHOWN:
            warn(f"{rejected.place()}: refused: {rejected.reason}")
