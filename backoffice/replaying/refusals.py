"""Refused events, for a command that keeps no file of them."""

from backoffice.output.console import warn
from models.outputs import Rejected

_SHOWN = 5


class Refusals:
    """Call it with each. It shows the first few, and counts all."""

    def __init__(self) -> None:
        self.count = 0

    def __call__(self, rejected: Rejected) -> None:
        self.count += 1
        if self.count <= _SHOWN:
            warn(f"{rejected.place()}: refused: {rejected.reason}")
