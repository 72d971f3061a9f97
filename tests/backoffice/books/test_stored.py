"""A book of each format opens whole, and takes more runs. Never change a sample.

Each has four runs: `in` with a refused line; `fix.csv` with June closed; 70 MW, passed over; and that with --correct.
"""

import gzip
from pathlib import Path

import orjson
import pytest

import trueup
from backoffice.files.book_file import FORMAT
from tests.support.books import BOOK, add, amounts, changes, copy_spreadsheets, held, meter_table

STORED = Path(__file__).with_name("stored")


@pytest.mark.parametrize("number", range(2, FORMAT + 1))
def test_a_stored_book_opens_and_goes_on(number):
    BOOK.write_bytes(gzip.decompress((STORED / f"format-{number}.book.gz").read_bytes()))
    assert vars(held()) == orjson.loads(gzip.decompress((STORED / f"format-{number}.json.gz").read_bytes()))
    assert [len(each.files) for each in trueup.runs(BOOK)] == [8, 1, 1, 1]
    assert "mw from 60 to 70 (late.csv, row 2, run 4)" in changes(BOOK, "--since", 2)[0]["cause"]
    assert trueup.explain(BOOK, resource="CT1", day="2025-06-10").statement.total == trueup.settle(BOOK).daily[0].total

    copy_spreadsheets()
    assert "Nothing to post" in add("in", "fix.csv", "--restate").stdout
    add(meter_table("back.csv", 50), "--correct")
    assert amounts() == ["4000.00", "400.00", "400.00", "-800.00"]
    assert held().postings[-1]["billing_month"] == "2025-07"
