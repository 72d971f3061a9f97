"""A fact as the book stores it, and the layers of a series' page."""

from datetime import datetime
from functools import lru_cache
from typing import Any, NamedTuple

from models.calendar import day_of, interval_of, intervals_of


class Fact(NamedTuple):
    type: str
    owner: str
    # The day; for a document, the rest of its key.
    part: int | str
    layer: str
    slot: str
    revision: int
    content: str

    @property
    def page(self) -> tuple[str, str, int | str]:
        return self.type, self.owner, self.part

    @property
    def key(self) -> tuple[str, str, int | str, str, str]:
        """The same for every revision of one fact."""
        return self.type, self.owner, self.part, self.layer, self.slot


# A fact as a plain tuple, which is quicker to make and to unpack. The two are equal, and have one hash.
Fields = tuple[str, str, int | str, str, str, int, str]


class Layer(NamedTuple):
    intervals: int
    market: Any
    product: Any


@lru_cache(maxsize=1 << 13)
def day_and_slot(start: datetime) -> tuple[int, str]:
    interval = interval_of(start)
    day = day_of(interval)
    return day, str(interval - intervals_of(day).start)


@lru_cache
def layer_name(minutes: int, verified: bool = True, market: str = "", product: str = "") -> str:
    """Names sort in order of precedence: five-minute beats hourly, and then verified beats unverified."""
    return f"{'H' if minutes == 60 else 'M'}{'V' if verified else 'U'},{market},{product}"


@lru_cache
def read_layer(name: str) -> Layer:
    rank, market, product = name.split(",")
    return Layer(12 if rank[0] == "H" else 1, market, product)
