"""A Parquet file's columns as they were saved. Writers keep some of them, or their meaning, outside the data."""

import re
from base64 import b64decode
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.compute as pc

_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
# pandas stores a period as a count of these units since 1970, with no zone.
_PERIOD = re.compile(r"period\[\d*(s|S|min|T|h|H|D)\]")
_SECONDS = {"s": 1, "S": 1, "min": 60, "T": 60, "h": 3600, "H": 3600, "D": 86_400}


class ParquetColumns:
    def __init__(self, table: Any, path: Path) -> None:
        stored, pandas = table.schema_arrow.names, _pandas_metadata(table)
        self._zones, self._periods = _int96_zones(table), _period_seconds(pandas)
        ranges = _named_ranges(pandas, table.metadata.num_rows)
        self._ranges = {name: values for name, values in ranges.items() if name not in stored}
        self._constants = {name: value for name, value in _partitions(path).items() if name not in (*stored, *ranges)}
        # The headings of the columns that follow the stored ones.
        self.added = [*self._ranges, *self._constants]

    def of(self, batch: Any, rows_before: int) -> list[Any]:
        return [
            *map(self._restored, batch.schema.names, batch.columns),
            *(pa.array(values[rows_before : rows_before + batch.num_rows]) for values in self._ranges.values()),
            *(pa.repeat(value, batch.num_rows) for value in self._constants.values()),
        ]

    def _restored(self, name: str, column: Any) -> Any:
        if name in self._zones:
            return column.cast(pa.timestamp("us", self._zones[name]))
        counts = getattr(column, "storage", column)
        if name in self._periods and pa.types.is_int64(counts.type):
            return pc.multiply_checked(counts, self._periods[name]).cast(pa.timestamp("s"))
        return column


def _pandas_metadata(table: Any) -> dict[str, Any]:
    try:
        return table.schema_arrow.pandas_metadata or {}
    except ValueError:
        return {}


def _period_seconds(pandas: dict[str, Any]) -> dict[str, int]:
    found = ((each, _PERIOD.fullmatch(str(each.get("numpy_type")))) for each in pandas.get("columns", ()))
    return {each.get("field_name"): _SECONDS[period[1]] for each, period in found if period}


def _named_ranges(pandas: dict[str, Any], rows: int) -> dict[str, range]:
    """Of an index such as hours 1 to 24, pandas stores only the ends. They are stale if rows were dropped since."""
    named = (each for each in pandas.get("index_columns", ()) if isinstance(each, dict) and each.get("name"))
    ranges = {str(each["name"]): range(each["start"], each["stop"], each["step"]) for each in named}
    return {name: values for name, values in ranges.items() if len(values) == rows}


def _partitions(path: Path) -> dict[str, str]:
    """A table that was saved in parts keeps some columns only in its folders' names, such as `market=da`."""
    found = {}
    for folder in path.absolute().parents:
        name, equals, value = folder.name.partition("=")
        if not equals:
            break
        found[unquote(name)] = "" if value == _NULL_PARTITION else unquote(value)
    return found


def _int96_zones(table: Any) -> dict[str, str]:
    """Parquet's older type of time does not say that it is UTC. Spark's always is, and Arrow notes a zone elsewhere."""
    names = {column.path for column in table.schema if column.physical_type == "INT96"}
    metadata = table.metadata.metadata or {}
    if names and b"ARROW:schema" in metadata:
        written = pa.ipc.read_schema(pa.py_buffer(b64decode(metadata[b"ARROW:schema"])))
        return {each.name: each.type.tz for each in written if each.name in names and getattr(each.type, "tz", None)}
    return dict.fromkeys(names, "UTC") if any(key.startswith(b"org.apache.spark") for key in metadata) else {}
