"""Input past a limit is refused by name, whatever it is packed in."""

import gzip
import io
from zipfile import ZIP_BZIP2, ZipFile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

from backoffice.files.json_limits import JsonLimits
from backoffice.files.limits import MIB, PastLimit
from backoffice.importing.columns.mapping import load_mapping
from backoffice.replaying.rulebooks import load_rulebook
from backoffice.tabular import records
from backoffice.tabular.records import Columns, read_records
from models.errors import TrueupError
from tests.support.importing import imported
from tests.support.packing import METER, ods, xlsx, zipped

ROW = METER.splitlines(keepends=True)[1]


def parquet(**columns):
    pq.write_table(pa.table(columns), content := io.BytesIO(), compression="zstd", store_schema=False)
    return content.getvalue()


def nested(depth):
    return zipped({"a.zip": nested(depth - 1)} if depth else {"a.csv": METER})


def repeated_in_ods(rows, columns):
    cell = f'<t:table-cell t:number-columns-repeated="{columns}"><p>1</p></t:table-cell>'
    return ods(more_rows=f'<t:table-row t:number-rows-repeated="{rows}">{cell}</t:table-row>')


PAST = {
    "long integer": (lambda: '[{"mw": ' + "9" * 5000 + "}]", "number that is too long"),
    "long exponent": (lambda: '[{"mw": 1e99999999999999999999}]', "number that is too long"),
    "deep json": (lambda: '[{"mw": ' + "[" * 5000 + "]" * 5000 + "}]", "nested too deeply"),
    "long string": (lambda: '[{"mw": "' + "a" * 5 * MIB + '"}]', "record that is too long"),
    "many keys": (lambda: "[" + ",".join(f'{{"k{n}": 1}}' for n in range(8000)) + "]", "different keys"),
    "gzipped string": (lambda: gzip.compress(b'[{"mw": "' + b"a" * 20 * MIB), "unpacks to far more"),
    "gzipped line": (lambda: gzip.compress(b"a" * 20 * MIB), "unpacks to far more"),
    "endless line": (lambda: METER + "a" * MIB, "longer than the limit"),
    "endless quoted cell": (lambda: METER + '"' + "a," * MIB, "longer than the limit"),
    "empty lines": (lambda: METER + "\n" * 2 * MIB + ROW, "empty rows"),
    "8,000 columns": (lambda: ",".join(f"c{n}" for n in range(8000)), "2,000 columns"),
    "zip bomb": (lambda: zipped({"a.csv": "a" * 20 * MIB}), "unpacks to far more"),
    "gzips in a zip": (lambda: zipped({f"{n}.gz": gzip.compress(b"a" * 6 * MIB) for n in range(3)}), "unpacks to far"),
    "bzip2 in a zip": (lambda: zipped({"a.csv": METER}, ZIP_BZIP2), "unzip it first"),
    "nested archives": (lambda: nested(5), "inside too many others"),
    "many members": (lambda: zipped({str(n): "" for n in range(10_001)}), "too many files"),
    "workbook bomb": (lambda: xlsx(more_rows="<row/>" * 3 * MIB), "unpacks to far more"),
    "far row": (lambda: xlsx(more_rows='<row r="2000000000"><c><v>1</v></c></row>'), "too far down"),
    "far column": (lambda: xlsx(more_rows='<row><c r="XFD3"><v>1</v></c></row>'), "too far to the right"),
    "long cell": (lambda: xlsx(more_rows=f'<row><c t="str"><v>{"a" * MIB}</v></c></row>'), "cell that is too long"),
    "deep sheet": (lambda: xlsx(more_rows="<a>" * 5000 + "</a>" * 5000), "nested too deeply"),
    "repeated ods rows": (lambda: repeated_in_ods(10**9, 4), "unpacks to far more"),
    "repeated ods cells": (lambda: repeated_in_ods(1, 10**9), "too far to the right"),
    "xml entities": (lambda: '<!DOCTYPE a [<!ENTITY b "c">]><MeterValues>&b;</MeterValues>', "DOCTYPE"),
    "deep xml": (lambda: "<MeterValues>" + "<a>" * 5000, "nested too deeply"),
    "endless xml attribute": (lambda: '<MeterValues a="' + "a" * 5 * MIB, "element that is too long"),
    "parquet of one value": (lambda: parquet(mw=pa.repeat(1, 5_000_000)), "unpacks to far more"),
    "parquet of one long text": (
        lambda: parquet(unit=pa.DictionaryArray.from_arrays([0] * 10_000, ["a" * 500_000])),
        "cell that is too long",
    ),
    "wide parquet": (lambda: parquet(**{f"c{n}": [1] for n in range(2001)}), "too many columns"),
}
PAST_IN_TOML = {
    "deep list": "a = " + "[" * 5000 + "]" * 5000,
    "less deep list": "a = " + "[" * 100 + "]" * 100,
    "deep key": "a." * 100_000 + "a = 1",
    "deep section": "[" + "a." * 5000 + "a]",
    "long integer": "a = " + "9" * 5000,
    "long exponent": "a = 1e99999999999999999999",
}


@pytest.mark.parametrize("case", PAST)
def test_a_file_past_a_limit_is_refused(tmp_path, case):
    build, cause = PAST[case]
    with pytest.raises(TrueupError, match=f"download.*{cause}"):
        imported(tmp_path, build(), "download")


@pytest.mark.parametrize("load", [load_mapping, lambda path: load_rulebook(str(path))])
@pytest.mark.parametrize("case", PAST_IN_TOML)
def test_toml_past_a_limit_is_refused(tmp_path, load, case):
    (path := tmp_path / "a.toml").write_text(PAST_IN_TOML[case])
    with pytest.raises(PastLimit, match=r"a\.toml: "):
        load(path)


def test_a_bill_is_measured_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(records, "MAX_BYTES", MIB)
    (path := tmp_path / "bill.gz").write_bytes(gzip.compress((METER + ROW * 60_000).encode()))
    with pytest.raises(PastLimit, match=r"bill\.gz: is too large once it is unpacked"):
        read_records(path, Columns(["unit_name"]), "")


def test_empty_cells_far_out_are_nothing(tmp_path):
    rows = "".join(f'<row r="{n}"><c r="XFD{n}" s="0"/></row>' for n in (*range(3, 5000), 2_000_000_000))
    assert imported(tmp_path, xlsx(more_rows=rows)).values("mw") == ["60"]
    assert imported(tmp_path, METER.replace("\n", "," * 16_380 + "\n")).values("mw") == ["60"]


def test_brackets_in_json_strings_are_not_depth_wherever_a_chunk_ends():
    limits = JsonLimits("a.json")
    for byte in b'["\\\\", "\\"' + b"[" * 100 + b'", ' + b"[" * 63:
        limits.check(bytes([byte]))
    with pytest.raises(PastLimit):
        limits.check(b"[")


def test_a_bill_has_a_limit_of_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(records, "MAX_ROWS", 10)
    (path := tmp_path / "bill.zip").write_bytes(zipped({"a.csv": METER + ROW * 5, "b.csv": METER + ROW * 5}))
    with pytest.raises(PastLimit, match=r"bill\.zip/b\.csv: has too many rows"):
        read_records(path, Columns(["unit_name"]), "")


def test_a_workbooks_shared_text_has_a_limit(tmp_path):
    with xlsxwriter.Workbook(content := io.BytesIO()) as book:
        book.add_worksheet().write(0, 0, "LONG")
    with ZipFile(content) as archive:
        parts = {name: archive.read(name).replace(b"LONG", b"a" * 5 * MIB) for name in archive.namelist()}
    with pytest.raises(PastLimit, match=r"a\.xlsx: has a row or element that is too long"):
        imported(tmp_path, zipped(parts), "a.xlsx")
