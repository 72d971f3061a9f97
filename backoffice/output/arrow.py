"""Typed columns, for Parquet files and for frames."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from backoffice.files.parquet import OUR_MARK

# Arrow refuses arithmetic whose result could pass 38 digits, and the product of two of these has 37.
MONEY = pa.decimal128(18, 2)
QUANTITY = pa.decimal128(18, 6)

_TYPES = {str: pa.string(), int: pa.int64(), Decimal: MONEY}


def table_of(columns: Sequence[str], rows: Sequence[Sequence[Any]], kinds: Mapping[str, type]) -> Any:
    """A column has the type that `kinds` gives it, or that of its values. A Decimal in `kinds` is money."""
    arrays = []
    for at, name in enumerate(columns):
        values = [row[at] for row in rows]
        array = pa.array(values, _TYPES[kinds[name]] if name in kinds else None)
        if pa.types.is_null(array.type):
            array = array.cast(pa.string())
        elif pa.types.is_decimal(array.type) and array.type.precision < MONEY.precision:
            array = array.cast(pa.decimal128(MONEY.precision, array.type.scale))
        arrays.append(array)
    return pa.table(arrays, names=list(columns))


def write_parquet(file: BinaryIO, schema: Any, batches: Iterable[Any]) -> None:
    with pq.ParquetWriter(file, schema.with_metadata(OUR_MARK)) as writer:
        for batch in batches:
            writer.write(batch)
