"""The results as typed columns, for Parquet files and frames. The columns follow from the output models."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

import orjson
import pyarrow as pa
from pydantic import BaseModel, TypeAdapter

from backoffice.output.arrow import MONEY, QUANTITY
from backoffice.results.records import TABLES, Record, line_amounts, line_names
from models.money import rounded
from models.outputs import Money, Quantity
from settlement.credits import LINES

_ROWS_AT_ONCE = 32_768
_QUANTITY_STEP = Decimal(f"1e-{QUANTITY.scale}")


class Column(NamedTuple):
    type: Any
    # From the value in a JSON record, which is not null.
    read: Callable[[Any], Any] = lambda value: value

    def value(self, written: Any) -> Any:
        return None if written is None else self.read(written)


_MONEY = Column(MONEY, Decimal)
_BY_PATTERN = {
    TypeAdapter(Money).json_schema()["pattern"]: _MONEY,
    TypeAdapter(Quantity).json_schema()["pattern"]: Column(
        QUANTITY, lru_cache(4096)(lambda text: rounded(Decimal(text), _QUANTITY_STEP))
    ),
}
_BY_FORMAT = {
    "date": Column(pa.date32(), date.fromisoformat),
    "date-time": Column(pa.timestamp("us", "UTC"), datetime.fromisoformat),
}
_BY_TYPE = {"string": Column(pa.string()), "integer": Column(pa.int64()), "boolean": Column(pa.bool_())}
_AS_JSON = Column(pa.string(), lambda value: orjson.dumps(value).decode())


class TypedTable:
    """One of TABLES. `records` gives its records from the top each time."""

    def __init__(self, name: str, records: Callable[[], Iterable[Record]]) -> None:
        self._records = records
        # Every line has a column, so that one month's table has the shape of the next.
        self._lines = sorted({*LINES, *line_names(records())}) if name == "daily" else []
        self._columns: dict[str, Column] = {}
        for field, column in _columns_of(TABLES[name].model).items():
            if name == "daily" and field == "lines":
                self._columns |= dict.fromkeys(self._lines, _MONEY)
            elif field != "type" and (name, field) != ("daily", "segments"):
                self._columns[field] = column
        self.schema = pa.schema([(field, column.type) for field, column in self._columns.items()])

    def batches(self) -> Iterator[Any]:
        records = iter(self._records())
        while batch := list(islice(records, _ROWS_AT_ONCE)):
            if self._lines:
                batch = [each | line_amounts(each, self._lines) for each in batch]
            arrays = [
                pa.array([column.value(each.get(field)) for each in batch], column.type)
                for field, column in self._columns.items()
            ]
            yield pa.record_batch(arrays, schema=self.schema)

    def whole(self) -> Any:
        return pa.Table.from_batches(list(self.batches()), self.schema)


def _columns_of(model: type[BaseModel]) -> dict[str, Column]:
    schema = model.model_json_schema(mode="serialization")
    return {name: _column(field, schema.get("$defs", {})) for name, field in schema["properties"].items()}


def _column(schema: dict[str, Any], definitions: dict[str, Any]) -> Column:
    if "$ref" in schema:
        return _column(definitions[schema["$ref"].rpartition("/")[2]], definitions)
    if "anyOf" in schema:
        first, *others = (each for each in schema["anyOf"] if each.get("type") != "null")
        return _AS_JSON if others else _column(first, definitions)
    if "items" in schema:
        item = _column(schema["items"], definitions)
        return Column(pa.list_(item.type), lambda values: [item.value(each) for each in values])
    if "properties" in schema:
        parts = {name: _column(part, definitions) for name, part in schema["properties"].items()}
        return Column(
            pa.struct([(name, part.type) for name, part in parts.items()]),
            lambda record: {name: part.value(record.get(name)) for name, part in parts.items()},
        )
    found = _BY_PATTERN.get(schema.get("pattern")) or _BY_FORMAT.get(schema.get("format", ""))
    return found or _BY_TYPE.get(schema.get("type", ""), _AS_JSON)
