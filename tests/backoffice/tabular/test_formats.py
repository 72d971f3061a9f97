"""Each kind of file gives the same reads, and a cell with no value is never taken for an empty one."""

import gzip
import io
import json
from functools import partial

import pytest
import xlsxwriter
from openpyxl import load_workbook

from backoffice.output.console import InputWarning
from backoffice.tabular.cells import read_decimal, read_whole
from backoffice.tabular.records import Columns, read_records
from models.errors import TrueupError
from tests.support.importing import TABLES, imported
from tests.support.packing import METER, ods, xlsx, zipped

LOGS = "Unit Name,Kind,Effective,Start State\nCT,pjm_future,2025-06-10 14:00,{}\n"
READ = ("CT", "2025-06-10T14:00:00Z", "60")
POWER_METER = """<?xml version="1.0" encoding="{encoding}"?>
<pm:{root} xmlns:pm="http://www.pjm.com/soa/schemas/external/pm/v1"><meterAccount>{account}<meterValues>
<intervalValue><startDate>2025-06-10T10:00:00-04:00</startDate><endDate>2025-06-10T11:00:00-04:00</endDate>
<mw>60</mw>{more}</intervalValue></meterValues></meterAccount></pm:{root}>"""
NAMED = "<meterAccountID>77</meterAccountID><meterAccountName>CT</meterAccountName>"


def power_meter(root="MeterValues", account=NAMED, more="", encoding="UTF-8"):
    return POWER_METER.format(root=root, account=account, more=more, encoding=encoding).encode(encoding)


@pytest.fixture
def load(tmp_path):
    return partial(imported, tmp_path, name="download")


KINDS = {
    "xlsx": xlsx,
    "ods": ods,
    "zip": lambda: zipped({"a/b.csv": METER, "__MACOSX/a/._b.csv": "\0\5", ".DS_Store": "\0\1"}),
    "workbook in a zip": lambda: zipped({"b.xlsx": xlsx()}),
    "zip in a zip": lambda: zipped({"b.zip": zipped({"c.csv.gz": gzip.compress(METER.encode())})}),
    "name that leads out": lambda: zipped({"../../b.csv": METER}),
    "gzipped zip": lambda: gzip.compress(zipped({"b.csv": METER})),
    "power meter": power_meter,
    "power meter in utf-16": lambda: power_meter(encoding="UTF-16"),
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_file_is_known_by_its_content(load, tmp_path, kind):
    assert load(KINDS[kind]()).values("resource", "start", "mw") == [READ]
    (record,) = read_records(tmp_path / "download", Columns(["unit_name"]), "")
    assert record.name("unit_name") == "CT"


def test_each_file_of_an_archive_is_read_or_reported(load, tmp_path):
    log = json.dumps({"type": "day_close", "resource": "CT", "day": "2025-06-10"})
    members = {"a.csv": METER + "CT,2025-06-10,12,x\n", "b.jsonl": log, "c.csv": "a,b\n1,2\n", "d.pdf": "%PDF"}
    result = load(zipped(members), name="in.zip")
    assert [event["type"] for event in result.events] == ["meter", "day_close"]
    assert {each.file for each in result.problems} == {f"{tmp_path}/in.zip/{name}" for name in ("a.csv", "c.csv")}
    assert any(note.startswith(f"{tmp_path}/in.zip/d.pdf: is passed over") for note in result.notes)


def test_an_archives_name_can_say_that_prices_are_unverified(load):
    prices = "datetime_beginning_utc,pnode_id,total_lmp_rt\n2025-06-10 14:05,1,30\n"
    assert load(zipped({"data.csv": prices}), name="rt_unverified.zip").values("verified") == [False]


@pytest.mark.parametrize(
    ("root", "account"), [("SubmittedMeterValues", NAMED.split("<meterAccountName")[0]), ("MeterValues", NAMED)]
)
def test_an_accounts_id_goes_through_the_mapping(load, tmp_path, root, account):
    (mapping := tmp_path / "m.toml").write_text('[names]\n77 = "RIVERSIDE"')
    result = load(power_meter(root, account), name="awards.xml", mapping=mapping)
    assert result.values("type", "resource") == [("meter", "RIVERSIDE")]


def test_other_xml_elements_are_reported(load):
    (warning,) = [each for each in load(power_meter(more="<mvar>3</mvar>")).notes if isinstance(each, InputWarning)]
    assert warning.text == "XML not read: mvar"


def test_xls_has_dates_numbers_and_errors(load):
    result = load((TABLES / "meter.xls.gz").read_bytes())
    assert [(each["start"][:13], each["mw"]) for each in result.events] == [
        ("2025-06-10T14", "60.5"),
        ("2025-06-10T16", "0.3"),
    ]
    assert result.places() == [(4, "RT MW")]
    assert "#N/A" in result.problems[0].reason


def test_a_damaged_xls_is_refused(load):
    with pytest.raises(TrueupError, match="download: has a password, is damaged"):
        load(gzip.decompress((TABLES / "meter.xls.gz").read_bytes())[:2000])


def test_ods_has_typed_and_repeated_cells(load):
    row = """<t:table-row t:number-rows-repeated="5"><t:table-cell t:number-columns-repeated="16384"/></t:table-row>
    <t:table-row><t:table-cell><p>CT<s/>2</p></t:table-cell>
    <t:table-cell o:value-type="date" o:date-value="2025-06-10"/>
    <t:table-cell o:value-type="float" o:value="12" t:number-columns-repeated="2"><p>12,0</p></t:table-cell>
    </t:table-row>"""
    assert load(ods(more_rows=row)).values("resource", "start", "mw") == [READ, ("CT 2", "2025-06-10T15:00:00Z", "12")]


def by_xlsxwriter(text):
    """It saves 0 for every formula."""
    with xlsxwriter.Workbook(content := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for number, line in enumerate(text.splitlines()):
            sheet.write_row(number, 0, line.split(","))
    return content.getvalue()


@pytest.mark.parametrize(
    ("build", "reason"),
    [
        (lambda: xlsx(LOGS.format("=Z1")), "no saved value"),
        (lambda: by_xlsxwriter(LOGS.format("=Z1")), "no saved value"),
        (lambda: xlsx(LOGS.format("#REF!")), "#REF!"),
        (lambda: ods(LOGS.format("#N/A")), "#N/A"),
        (lambda: LOGS.format("#N/A"), "#N/A"),
    ],
)
def test_a_cell_with_no_value_is_a_bad_row_that_holds_its_day(load, build, reason):
    result = load(build())
    assert (result.events, result.places()) == ([], [(2, "Start State")])
    assert reason in result.problems[0].reason
    assert "save it" in result.problems[0].reason
    assert result.problems[0].events[0]["resource"] == "CT"


def test_a_formula_with_a_saved_value_is_read(load):
    texts = "".join(f'<c t="str"><f>Z1</f><v>{text}</v></c>' for text in ("CT", "pjm_future", "2025-06-10 14:00", ""))
    assert load(xlsx(LOGS.splitlines()[0], f"<row>{texts}</row>")).values("kind") == ["pjm_future"]


def test_a_hidden_sheet_is_read(load):
    book, content = load_workbook(io.BytesIO(xlsx())), io.BytesIO()
    book.active.sheet_state = "veryHidden"
    book.active = book.create_sheet("front")
    book.save(content)
    assert load(content.getvalue()).values("resource", "start", "mw") == [READ]


def test_a_key_of_the_last_json_record_alone_is_read(load):
    record = {"Unit Name": "CT", "Kind": "pjm_future", "Effective": "2025-06-10 14:00"}
    assert load(json.dumps([record] * 1500 + [record | {"Start State": "cold"}])).events[-1]["start_state"] == "cold"


@pytest.mark.parametrize(
    "text",
    ["60 5", "50 60", "6'0", "1 2345", "1$2", "1USD2", "1. 5", "1 000'000", "1,000 000", "0 500", "1e 3", "1,23", "5'"],
)
def test_separators_in_the_wrong_places_are_refused(text):
    with pytest.raises(ValueError, match="must be a number"):
        read_decimal(text, ".")
    with pytest.raises(ValueError, match="must be a whole number"):
        read_whole(text)


@pytest.mark.parametrize(
    "text", ["-1 037.25", "-1'037.25", "$ (1,037.25)", "- $1\u202f037.25", "1037.25 USD-", "'-1037.25"]
)
def test_separators_of_thousands_are_read(text):
    assert read_decimal(text, ".") == "-1037.25"


def test_joined_digits_are_bad_rows(load):
    rows = "CT,2025-06-10,12,60 5\nCT,2025-06-10,13,50 60\nCT,2025-06-10,14,6'0\n"
    assert load(METER + rows).places() == [(3, "RT MW"), (4, "RT MW"), (5, "RT MW")]


def test_a_second_table_is_refused_but_an_empty_column_is_not(load):
    beside = "Unit Name,Date,Hour Ending,RT MW,,Resource,Day,HE,DA MW\nCT,2025-06-10,11,60,,CT2,2025-06-11,12,5\n"
    with pytest.raises(TrueupError, match="row 1: has a second table beside the first"):
        load(xlsx(beside))
    with pytest.raises(TrueupError, match="row 4: begins a table with other columns"):
        load(xlsx(METER + "\n" + LOGS.format("hot")))
    assert load("Unit Name,Date,Hour Ending,,RT MW\nCT,2025-06-10,11,,60\n").values("mw") == ["60"]
