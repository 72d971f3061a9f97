"""A frame reads the same after it has been saved."""

import warnings

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import trueup
from tests.trueup.day import HOURS, others

READS = pd.DataFrame({"unit": "CT 1/2", "meter_mw": range(1, 25), "revision": 1}, index=HOURS.rename("start"))


def reads(*inputs):
    results = trueup.settle(others("meter"), *inputs)
    assert not results.rejected
    found = {(row.resource, row.start): row.meter_mw for row in results.intervals if row.meter_mw}
    assert len(found) == 288
    return found


@pytest.mark.parametrize("frame", [READS, READS.tz_localize(None)], ids=["zoned", "eastern"])
def test_times_of_parquets_older_type_keep_their_zone(tmp_path, frame):
    frame.to_parquet(tmp_path / "a.parquet", use_deprecated_int96_timestamps=True)
    assert reads(tmp_path / "a.parquet") == reads(READS)


def test_sparks_times_are_utc(tmp_path):
    table, path = pa.Table.from_pandas(READS), tmp_path / "a.parquet"
    with pq.ParquetWriter(path, table.schema, use_deprecated_int96_timestamps=True, store_schema=False) as writer:
        writer.write(table)
        writer.add_key_value_metadata({"org.apache.spark.version": "3.5.0"})
    assert reads(path) == reads(READS)


@pytest.mark.parametrize("unit", ["s", "5min", "h"])
def test_a_period_is_its_beginning(tmp_path, unit):
    READS.tz_localize(None).to_period(unit).to_parquet(tmp_path / "a.parquet")
    assert reads(tmp_path / "a.parquet") == reads(READS)


def test_an_index_of_hours_is_a_column(tmp_path):
    READS.set_axis(pd.RangeIndex(1, 25, name="HE")).assign(date="2025-06-10").to_parquet(tmp_path / "a.parquet")
    assert reads(tmp_path / "a.parquet") == reads(READS)


def test_a_table_in_parts_takes_columns_from_its_folders(tmp_path):
    both = pd.concat([READS, READS.assign(meter_mw=99, revision=0)]).assign(source=None).astype({"source": "string"})
    both.to_parquet(tmp_path / "reads", partition_cols=["unit", "revision", "source"])
    assert reads(tmp_path / "reads") == reads(READS)


def test_reading_a_workbook_leaves_the_callers_warning_filters(tmp_path):
    READS.tz_localize(None).to_excel(tmp_path / "a.xlsx")
    expected, before = reads(READS), list(warnings.filters)
    assert reads(tmp_path / "a.xlsx") == expected
    assert warnings.filters == before
