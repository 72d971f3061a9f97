"""Which of PJM's billing line items hold which of our lines."""

import atexit
import csv
import re
import shutil
import tempfile
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from unicodedata import normalize

from backoffice.importing.columns.vocabulary import words
from backoffice.tabular.cells import read_flag
from backoffice.tabular.header import column_names
from backoffice.tabular.records import Columns, read_records
from models.errors import TrueupError
from models.fields import shown
from settlement.credits import LINES

_ITEM = re.compile(r"""(?:'|=")?([12])[,.' ]?(\d{3})(?:[.,]0+)?"?(?:[ :-]+[^\d ].*)?""", re.ASCII | re.DOTALL)


@dataclass(frozen=True)
class Group:
    """Items and lines that can only be compared as sums."""

    items: frozenset[str]
    lines: frozenset[str]
    # The lines whose item we are not sure of.
    unconfirmed: frozenset[str] = frozenset()


def item_number(text: str) -> str | None:
    """From `2370`, or `2370 Day-ahead Operating Reserve`."""
    found = _ITEM.fullmatch(" ".join(normalize("NFKC", text).split()))
    return found[1] + found[2] if found else None


def our_lines() -> frozenset[str]:
    return frozenset(LINES)


def __getattr__(name: str) -> Path:
    """BUILT_IN is the path of a mapping file with the credits' own items. It is written when first asked for."""
    if name == "BUILT_IN":
        return _built_in_file()
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


@cache
def _built_in_file() -> Path:
    folder = tempfile.mkdtemp(prefix="trueup-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    rows = [
        (item, title, line.name, "yes" if line.confirmed else "no")
        for line in LINES.values()
        for item, title in line.items.items()
    ]
    path = Path(folder) / "line_items.csv"
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([("item", "name", "line", "confirmed"), *sorted(rows)])
    return path


def line_name(text: str) -> str | None:
    """`Day-Ahead Operating Reserve Credit` is `da_operating_reserve`."""
    names = (column_names([text])[0], words(text), words(text).removesuffix("_credit"))
    return next((name for name in names if name in our_lines()), None)


def unknown_line(text: str) -> str:
    close = get_close_matches(column_names([text])[0], our_lines(), n=1)
    return f"{shown(text)} is not one of our lines" + (f" (did you mean {close[0]}?)" if close else "")


def built_in_mapping() -> list[Group]:
    """The credits' own items, with no need of a file."""
    return _grouped(_pair(item, line.name, line.confirmed) for line in LINES.values() for item in line.items)


def read_mapping(path: Path) -> list[Group]:
    pairs = []
    wanted = "A mapping needs the columns item and line: start from `trueup reconcile --write-mapping FILE.csv`."
    for record in read_records(path, Columns(["item", "line"], ["confirmed"]), wanted):
        item, line = record.read("item", item_number), line_name(record.cells["line"])
        if item is None:
            raise TrueupError(f"{record.place}: item: must be 1000 to 2999, not {shown(record.cells['item'])}")
        if line is None:
            raise TrueupError(f"{record.place}: line: {unknown_line(record.cells['line'])}")
        confirmed = not record.cells.get("confirmed") or record.read("confirmed", read_flag)
        pairs.append(_pair(item, line, confirmed))
    return _grouped(pairs)


def _pair(item: str, line: str, confirmed: bool) -> Group:
    return Group(frozenset([item]), frozenset([line]), frozenset(() if confirmed else [line]))


def _grouped(pairs: Iterable[Group]) -> list[Group]:
    """Pairs that share an item or a line fall into one group."""
    groups: list[Group] = []
    for pair in pairs:
        joined = [group for group in groups if pair.items & group.items or pair.lines & group.lines]
        groups = [group for group in groups if group not in joined]
        groups.append(_merged([*joined, pair]))
    return groups


def _merged(groups: list[Group]) -> Group:
    items, lines, unconfirmed = zip(*((each.items, each.lines, each.unconfirmed) for each in groups), strict=True)
    return Group(frozenset().union(*items), frozenset().union(*lines), frozenset().union(*unconfirmed))


def groups_for(mapping: Iterable[Group], billed: Collection[str]) -> list[Group]:
    """A line is compared on its own where the bill gives it by name, or where no item holds it."""
    by_name = our_lines().intersection(billed)
    kept = [
        group
        for group in mapping
        if not group.items.isdisjoint(billed) or (group.lines.isdisjoint(by_name) and len(by_name) < len(billed))
    ]
    alone = our_lines().difference(*(group.lines for group in kept))
    return kept + [Group(frozenset(), frozenset([line])) for line in sorted(alone)]
