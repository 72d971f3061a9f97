"""The commands take Parquet wherever they take a table."""

import gzip
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.support.command_line import run

TEXT = "PAR1,Unit,Date,HE,Meter MW\nx,A,2025-06-13,1,5.25\nx,A,2025-06-13,2,6.5\n"
COLUMNS = {"Unit": ["A"] * 2, "Date": ["2025-06-13"] * 2, "HE": [1, 2], "Meter MW": [Decimal("5.25"), Decimal("6.5")]}


@pytest.mark.parametrize(("name", "packed"), [("a.parquet", bytes), ("a.csv", bytes), ("a.parquet.gz", gzip.compress)])
def test_parquet_is_known_by_its_content_and_reads_as_the_same_text_does(tmp_path, name, packed):
    (tmp_path / "text.parquet").write_text(TEXT.replace("6.5", "6.50"))
    pq.write_table(pa.table(COLUMNS), path := tmp_path / name)
    path.write_bytes(packed(path.read_bytes()))
    for source, out in ((tmp_path / "text.parquet", "text.jsonl"), (path, "parquet.jsonl")):
        assert run("import", source, "--out", tmp_path / out).returncode == 0
    assert (tmp_path / "parquet.jsonl").read_text() == (tmp_path / "text.jsonl").read_text() != ""


def test_allocate_reads_and_writes_decimals(tmp_path):
    totals, participants, out = (tmp_path / f"{name}.parquet" for name in ("totals", "participants", "out"))
    pq.write_table(pa.table({"line": ["reserves"], "amount": [Decimal("100.00")]}), totals)
    pq.write_table(pa.table({"participant": ["A", "B"], "rt_load": [0.5, 1.5]}), participants)
    assert run("allocate", totals, participants, "--out", out).returncode == 0
    charges = pq.read_table(out)["charge"]
    assert (charges.type, charges.to_pylist()) == (pa.decimal128(18, 2), [25, 75])
    assert "needs --out FILE.parquet" in run("allocate", totals, participants, "--format", "parquet").stderr
