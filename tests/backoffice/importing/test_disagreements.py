"""Whatever else a table says of a row, in a column, a title or its name, is not overruled in silence."""

import pytest

from backoffice.importing.columns.options import Options
from backoffice.importing.to_log import import_files
from backoffice.output.console import InputWarning
from models.errors import TrueupError
from tests.support.importing import imported

HOUR, AT = "Unit,Date,Hour Ending", "A,2025-06-10,3"
OFFER, OFFERED = "Unit,Date,mw1,bid1,Eco Min,Eco Max", "A,2025-06-10,100,30,10,100"
HOURS, FIVES = ",".join(f"HE {hour}" for hour in range(1, 25)), ",".join("5" * 24)


@pytest.mark.parametrize(
    ("table", "named"),
    [
        (f"{OFFER},,Startup Cost\n{OFFERED},500,4000", "column 7"),
        (f"{OFFER},???,Startup Cost\n{OFFERED},500,4000", "column 7"),
        (f"{OFFER},Idling,Startup Cost\n{OFFERED},500,4000", "Idling"),
        (f"{OFFER},No Load,Startup,Cold\n{OFFERED},5,4,9", "Cold"),
        (f"{HOUR},Product,Market,MW,Opp\n{AT},sync,rt,5,9", "Opp"),
        (f",{OFFER},No Load,Startup,Plant ID,Remark\n0,{OFFERED},5,4,77,fine", None),
    ],
)
def test_unread_figures_beside_an_offer_are_a_warning(tmp_path, table, named):
    warnings = [note for note in imported(tmp_path, table).notes if isinstance(note, InputWarning)]
    assert [named in warning for warning in warnings] == ([True] if named else [])


@pytest.mark.parametrize(
    ("table", "column"),
    [
        (f"{HOUR},Hour Beginning,RT MW\n{AT},3,6", "Hour Ending"),
        (f"{HOUR},Interval Ending,RT MW\n{AT},10:05,6", "Hour Ending"),
        (f"{HOUR},Date,RT MW\n{AT},2025-06-11,6", "Date"),
        ("Unit,Date,Hour Beginning,RT MW\nA,2025-06-10,24,7", "Hour Beginning"),
        ("Unit,Start Date,End Date,Hour Ending,DA MW\nA,2025-06-10,2025-06-14,3,50", "Start Date"),
        (f"Unit,Start Date,End Date,{HOURS}\nA,2025-06-10,2025-06-14,{FIVES}", "End Date"),
        ("Unit,Start,End,Product,Market,MW\nA,2025-06-10 10:00,2025-06-10 14:00,sync,da,5", "End"),
        ("Pnode,Start,End,DA LMP\n1,2025-06-10 10:00,2025-06-11 10:00,5", "End"),
        (f"{HOUR},Product,Market,MW,UOM\n{AT},sync,rt,500,kW", "UOM"),
        (f"{OFFER},UOM\n{OFFERED},kW", "UOM"),
        (f"{HOUR},MW,Type\n{AT},500,DA", "Type"),
        (f"Unit,Date,Data Label,{HOURS}\nA,2025-06-10,Bal Value ($),{FIVES}", "Data Label"),
        ("Pnode,Date,Hour Ending,RT Price,Type\n1,2025-06-10,3,50,Congestion", "Type"),
        ("Pnode,Date,Hour Ending,RT LMP,Currency\n1,2025-06-10,3,50,CAD", "Currency"),
        ("Unit,Kind,Effective,Status\nA,pjm_now,2025-06-10 10:00,Cancelled", "Status"),
        (f"{HOUR},RT MW\nErr:502,2025-06-10,3,5", "Unit"),
    ],
)
def test_a_row_that_another_column_belies_is_bad(tmp_path, table, column):
    result = imported(tmp_path, table)
    assert (result.places(), result.events) == ([(2, column)], [])


@pytest.mark.parametrize(
    "table",
    [
        f"{HOUR},Hour Beginning,RT MW\n{AT},2,6",
        f"{HOUR},Interval Ending,RT MW\n{AT},02:05,6\n{AT},03:00,6",
        "Unit,Start Date,End Date,Hour Ending,RT MW\nA,2025-06-10,2025-06-10,3,6",
        f"Printed (UTC): 2025-06-11 10:00\nThe 500 kW engine\n{HOUR},RT MW,Status\n{AT},6,OK",
        f"Start Date:,06/10/2025,End Date:,06/10/2025\nCustomer,12,Run date,2025-06-11\n{HOUR},RT MW\n{AT},6",
        f"{HOUR},RT MW\n{AT},6\nTotal,,3,6",
    ],
)
def test_what_agrees_is_read(tmp_path, table):
    assert imported(tmp_path, table).values("start", "mw")[0] == ("2025-06-10T06:00:00Z", "6")


@pytest.mark.parametrize(
    ("table", "name", "why"),
    [
        (f"Generation (kWh)\n{HOUR},MW\n{AT},500", "meter.csv", "title says 'kwh'"),
        (f"{HOUR},Generation\n{AT},500", "2025-06_kWh.csv", "name says 'kwh'"),
        ("Date,Hour Ending,CT 1,CT 2\n2025-06-10,1,5,6", "meter kWh.csv", "name says 'kwh'"),
        (f"Report (UTC)\n{HOUR},RT MW\n{AT},5", "meter.csv", "title says 'utc'"),
        (f"All times Pacific\n{HOUR},RT MW\n{AT},5", "meter.csv", "title says 'pacific'"),
        (f"{HOUR},RT MW\n{AT},5", "meter_utc.csv", "name says 'utc'"),
        (f"Unit,Date,{HOURS}\nA,2025-06-10,{FIVES}", "da_lmp.csv", "Columns seen"),
        ("Day-ahead prices\nPnode,Date,Hour Ending,LMP\n1,2025-06-10,3,50", "rt.csv", "Market column"),
    ],
)
def test_a_table_that_its_title_or_name_belies_is_refused(tmp_path, table, name, why):
    with pytest.raises(TrueupError, match=why):
        imported(tmp_path, table, name)


@pytest.mark.parametrize(
    ("above", "row"), [("A,2025-06-10,1,5", 1), ("Who,When,What\nA,2025-06-10 10:00,started\n", 2)]
)
def test_rows_above_the_header_are_not_taken_for_a_title(tmp_path, above, row):
    result = imported(tmp_path, f"{above}\n{HOUR},RT MW\n{AT},5")
    assert (result.places(), len(result.events)) == ([(row, None)], 1)


def test_a_row_that_says_no_is_no_close_or_mitigation(tmp_path):
    closes = "Date,Closed\n2025-06-10,No\n2025-06-11,Yes"
    assert imported(tmp_path, closes, "day_close.csv").values("day") == ["2025-06-11"]
    hours = f"{HOUR},Mitigated\n{AT},Y\nA,2025-06-10,4,N\nA,2025-06-10,5,"
    assert imported(tmp_path, hours, "mitigation.csv").values("start") == ["2025-06-10T06:00:00Z"]


def test_a_market_column_does_not_turn_basepoints_into_meter_reads(tmp_path):
    assert imported(tmp_path, f"{HOUR},Market,MW\n{AT},RT,50", "basepoints.csv").values("type") == ["basepoint"]


def test_a_unit_s_column_is_read_whatever_its_brackets_and_first_cells(tmp_path):
    table = "Date,Hour Ending,CT 1 \uff08kWh\uff09,CT 2\n2025-06-10,1,5000,OFF\n2025-06-10,2,6000,7"
    result = imported(tmp_path, table, "meter.csv")
    assert [(each["resource"], each["mw"]) for each in result.events] == [("CT 1", "5"), ("CT 1", "6"), ("CT 2", "7")]
    assert result.places() == [(2, "CT 2")]


def test_an_accounting_format_s_dash_is_zero(tmp_path):
    table = f'{OFFER},No Load,Startup\n{OFFERED}, $-   ," $4,000.00 "'
    assert imported(tmp_path, table).values("no_load", "startup") == [("0", "4000.00")]


def test_a_read_me_sheet_that_was_saved_as_csv_is_passed_over(tmp_path):
    (folder := tmp_path / "june").mkdir()
    (folder / "units-Read me.csv").write_text("How to use this workbook\nReplace the example day with your own.")
    (folder / "units-meter.csv").write_text(f"{HOUR},RT MW\n{AT},6")
    problems = []
    assert import_files([folder], tmp_path / "out.jsonl", Options(), problems.append).events == 1
    assert problems == []
