"""A table of results: rows with attributes, or a frame."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from decimal import Decimal, localcontext
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeVar, overload

from models.money import ARITHMETIC
from trueup.errors import MissingLibraryError

if TYPE_CHECKING:
    import pandas
    import polars

Row = TypeVar("Row")

_ROWS_SHOWN = 5
_ROW_WIDTH = 200


class Rows(Sequence[Row]):
    """Iterate, index or slice it for rows. In a frame, money is a decimal column and times are in UTC."""

    def __init__(self, name: str, items: Sequence[Any], row: Callable[[Any], Row], arrow: Callable[[], Any]) -> None:
        """`row` makes a row from one of the items when it is asked for: a fleet has too many to hold as objects."""
        self._name, self._items, self._row, self._arrow = name, items, row, arrow

    def __len__(self) -> int:
        return len(self._items)

    def __iter__(self) -> Iterator[Row]:
        return map(self._row, self._items)

    @overload
    def __getitem__(self, at: int) -> Row: ...
    @overload
    def __getitem__(self, at: slice) -> list[Row]: ...
    def __getitem__(self, at: int | slice) -> Row | list[Row]:
        return list(map(self._row, self._items[at])) if isinstance(at, slice) else self._row(self._items[at])

    def __repr__(self) -> str:
        lines = [f"{self._name}: {len(self):,} {'row' if len(self) == 1 else 'rows'}"]
        lines += [f"  {_summary(row)}" for row in self[:_ROWS_SHOWN]]
        return "\n".join([*lines, "  ..."] if len(self) > _ROWS_SHOWN else lines)

    def to_arrow(self) -> Any:
        """A pyarrow Table."""
        with localcontext(ARITHMETIC):
            return self._arrow()

    def to_pandas(self) -> "pandas.DataFrame":
        pandas = _library("pandas")
        from pyarrow import types

        def dtype(kind: Any) -> Any:
            """Left to itself, pandas makes objects of decimals and days, and floats of whole numbers with gaps."""
            if types.is_decimal(kind) or types.is_date(kind):
                return pandas.ArrowDtype(kind)
            return pandas.Int64Dtype() if types.is_integer(kind) else None

        return self.to_arrow().to_pandas(types_mapper=dtype)

    def to_polars(self) -> "polars.DataFrame":
        frame: polars.DataFrame = _library("polars").from_arrow(self.to_arrow())
        return frame


def _library(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError as error:
        raise MissingLibraryError(f"to_{name}() needs {name}: pip install {name}") from error


def _summary(row: Any) -> str:
    """The fields that hold one value each, as far as a line goes."""
    fields = {name: value for name, value in vars(row).items() if name != "type" and not name.endswith("_digest")}
    shown = [f"{name}={value}" for name, value in fields.items() if isinstance(value, str | int | Decimal | date)]
    text = " ".join(" ".join(shown).split())
    return text if len(text) <= _ROW_WIDTH else text[: _ROW_WIDTH - 3] + "..."
