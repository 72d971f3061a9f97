"""A fact as the book files it, and the layers of a series' page."""

from typing import Any, NamedTuple


class Fact(NamedTuple):
    type: str
    owner: str
    # The day; for a document, the rest of its key.
    part: int | str
    layer: str
    slot: str
    revision: int
    content: str


class Layer(NamedTuple):
    intervals: int
    market: Any
    product: Any


def layer_name(minutes: int, verified: bool = True, market: str = "", product: str = "") -> str:
    """Names sort in order of precedence: five-minute beats hourly, and then verified beats unverified."""
    return f"{'H' if minutes == 60 else 'M'}{'V' if verified else 'U'},{market},{product}"


def read_layer(name: str) -> Layer:
    rank, market, product = name.split(",")
    return Layer(12 if rank[0] == "H" else 1, market, product)
