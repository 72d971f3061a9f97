"""Tables that are held by column: Parquet files, and pandas, Polars and Arrow frames."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from backoffice.files.decoding import OnProgress, seekable_content
from backoffice.files.limits import MAX_CELL_LENGTH, MAX_COLUMNS, PastLimit, check_unpacked
from backoffice.tabular.delimited import Row
from backoffice.tabular.grids import Grid
from backoffice.tabular.parquet_columns import ParquetColumns
from backoffice.tabular.python_values import cell_text
from models.errors import TrueupError

_ROWS_AT_ONCE = 8192
_BYTES_IN_A_VALUE = 4
# The heading of an index of times that has no name. It does not say whether they are beginnings or ends.
_UNNAMED_TIMES = "datetime"


class FrameGrid(Grid):
    """Row 0 is the header, so the first record is row 1. A column is an Arrow array, or a list of Python values."""

    has_nulls = True

    def __init__(self, name: str, headings: Sequence[str], columns: Sequence[Any]) -> None:
        super().__init__(Path(name), name)
        self._headings, self._columns = list(headings), columns
        self.length = len(columns[0]) if columns else 0

    def rows(self, on_progress: OnProgress | None = None) -> Iterator[Row]:
        starts = range(0, self.length, _ROWS_AT_ONCE)
        return _rows(self._headings, ([each[at : at + _ROWS_AT_ONCE] for each in self._columns] for at in starts))


class ParquetGrid(Grid):
    """Its rows are numbered as a frame's."""

    has_nulls = True
    _is_within_limits = False

    def rows(self, on_progress: OnProgress | None = None) -> Iterator[Row]:
        try:
            content = seekable_content(self.path, self.name)
            with content.open("rb") if isinstance(content, Path) else content as source:
                table = pq.ParquetFile(source, coerce_int96_timestamp_unit="us")
                if not self._is_within_limits:
                    self._check_limits(source, table.metadata)
                columns = ParquetColumns(table, self.path)
                headings = [*_parquet_headings(table.schema_arrow), *columns.added]
                yield from _rows(headings, self._batches(table, columns, on_progress))
        except (pa.ArrowException, OSError, OverflowError) as error:
            cause = str(error).partition("\n")[0]
            raise TrueupError(f"{self.name}: is Parquet that is damaged or cut short ({cause})") from None

    def _check_limits(self, source: Any, metadata: Any) -> None:
        if metadata.num_columns > MAX_COLUMNS:
            raise PastLimit(self.name, "has too many columns", MAX_COLUMNS)
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        parts = [group.column(at) for group in groups for at in range(group.num_columns)]
        # A run of one value is stored in a few bytes, however long it is.
        unpacked = sum(max(part.total_uncompressed_size, _BYTES_IN_A_VALUE * part.num_values) for part in parts)
        check_unpacked(self.name, self.path.stat().st_size, unpacked)
        # Text is stored once for all the rows that have it, so it is measured before each is given its copy.
        texts = {part.path_in_schema for part in parts if part.physical_type == "BYTE_ARRAY"}
        names = [name for name in metadata.schema.names if name in texts]
        coded = pq.ParquetFile(source, metadata=metadata, read_dictionary=names)
        for batch in coded.iter_batches(columns=names, use_threads=False) if names else ():
            for column in batch.columns:
                if not pa.types.is_dictionary(column.type):
                    continue
                if (pc.max(pc.binary_length(column.dictionary)).as_py() or 0) > MAX_CELL_LENGTH:
                    raise PastLimit(self.name, "has a cell that is too long", MAX_CELL_LENGTH, "characters")
        self._is_within_limits = True

    def _batches(self, table: Any, columns: ParquetColumns, on_progress: OnProgress | None) -> Iterator[list[Any]]:
        size, done = self.path.stat().st_size, 0
        for batch in table.iter_batches(_ROWS_AT_ONCE, use_threads=False):
            yield columns.of(batch, done)
            done += batch.num_rows
            if on_progress:
                on_progress(size * done // table.metadata.num_rows)


def _parquet_headings(schema: Any) -> list[str]:
    """pandas stores an index with no name as `__index_level_0__`."""
    return [_unnamed_index(field.type) if field.name.startswith("__index_level_") else field.name for field in schema]


def _unnamed_index(kind: Any) -> str:
    return _UNNAMED_TIMES if pa.types.is_timestamp(kind) else ""


def frame_grid(frame: Any, name: str) -> FrameGrid:
    """From any frame that Narwhals knows. A lazy one is collected."""
    import narwhals

    if narwhals.dependencies.is_pandas_dataframe(frame):
        return _pandas_grid(frame, name)
    wrapped = narwhals.from_native(frame)
    table = (wrapped.collect() if isinstance(wrapped, narwhals.LazyFrame) else wrapped).to_arrow()
    return FrameGrid(name, table.column_names, table.columns)


def _pandas_grid(frame: Any, name: str) -> FrameGrid:
    """Column by column, since Arrow has no place for an index, or for a column of both numbers and lists."""
    headings = [
        " ".join(map(cell_text, each)) if isinstance(each, tuple) else cell_text(each) for each in frame.columns
    ]
    columns = [_pandas_column(series) for _, series in frame.items()]
    for level, label in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        heading = cell_text(label) or (_UNNAMED_TIMES if values.dtype.kind == "M" else "")
        if heading and heading not in headings:
            headings.append(heading)
            columns.append(_pandas_column(values))
    return FrameGrid(name, headings, columns)


def _pandas_column(values: Any) -> Any:
    # Arrow would give a column of objects the type of its first, dropping zones and times of day from the rest.
    if values.dtype != object:
        try:
            array = pa.array(values, from_pandas=True)
        except (pa.ArrowException, TypeError):
            pass
        else:
            if not isinstance(array.type, pa.BaseExtensionType):
                return array
    return list(values)


def _rows(headings: list[str], batches: Iterable[list[Any]]) -> Iterator[Row]:
    kept = [at for at, heading in enumerate(headings) if heading.strip()]
    if not kept:
        return
    yield 0, [headings[at].strip() for at in kept]
    number = 0
    for columns in batches:
        for cells in zip(*(_texts(columns[at]) for at in kept), strict=True):
            number += 1
            if any(cells):
                yield number, list(cells)


def _texts(column: Any) -> list[str]:
    if isinstance(column, list):
        return [cell_text(value) for value in column]
    array = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    # Through text, a float32 becomes the float64 with the same shortest decimal.
    for narrow_floats in (pa.string(), pa.float64()):
        if (wanted := _readable(column.type, narrow_floats)) != array.type:
            array = array.cast(wanted, safe=False)
    try:
        # Rows repeat their names, times and nulls, so each value is converted once.
        coded = array.dictionary_encode(null_encoding="encode")
    except pa.ArrowNotImplementedError:
        return ["" if value is None else cell_text(value) for value in array.to_pylist()]
    texts = [_scalar_text(scalar) for scalar in coded.dictionary]
    return ["" if code is None else texts[code] for code in coded.indices.to_pylist()]


def _scalar_text(scalar: Any) -> str:
    try:
        return cell_text(scalar.as_py())
    except OverflowError:  # a year past 9999, which is refused if its column is read
        return f"{scalar.value} ({scalar.type})"


def _readable(kind: Any, narrow_floats: Any) -> Any:
    """The type with `narrow_floats` for float32, and with no unit of time finer than Python's."""
    if pa.types.is_float32(kind) or pa.types.is_float16(kind):
        return narrow_floats
    if pa.types.is_timestamp(kind):
        return pa.timestamp("us", kind.tz)
    if pa.types.is_time64(kind):
        return pa.time64("us")
    if pa.types.is_duration(kind):
        return pa.duration("us")
    if pa.types.is_dictionary(kind) and not pa.types.is_string_view(kind.value_type):
        return _readable(kind.value_type, narrow_floats)
    if pa.types.is_struct(kind):
        return pa.struct([(field.name, _readable(field.type, narrow_floats)) for field in kind])
    if pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind):
        return pa.large_list(_readable(kind.value_type, narrow_floats))
    return kind
