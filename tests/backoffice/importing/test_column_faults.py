"""Tables that could be misread are read rightly, or reported."""

from pathlib import Path

import pytest

from backoffice.output.console import InputWarning
from models.errors import TrueupError
from tests.support.importing import imported

FAULTS = Path(__file__).with_name("column_faults")
METER = "Unit Name,Date,Hour Ending,RT MW"


def fault(folder, name, **options):
    return imported(folder, (FAULTS / name).read_bytes(), Path(name).name, **options)


def mapping(folder, text):
    (folder / "m.toml").write_text(text)
    return folder / "m.toml"


def test_a_sheet_of_unknown_columns_is_named_unless_the_mapping_skips_it(tmp_path):
    (problem,) = fault(tmp_path, "sheet-taken-for-notes/in/logs.xlsx").problems
    assert "sheet dispatch_log" in problem.file
    assert "'Unit', 'When', 'Status'" in problem.reason
    skipping = mapping(tmp_path, "[files.dispatch_log]\nskip = true")
    assert fault(tmp_path, "sheet-taken-for-notes/in/logs.xlsx", mapping=skipping).values("type") == ["day_close"]


def test_a_refused_workbook_names_each_sheet(tmp_path):
    with pytest.raises(TrueupError, match=r"sheet Settings.*'Setting'.*sheet Prices.*'Hub DA LMP'"):
        fault(tmp_path, "workbook-names-first-sheet-only/book.xlsx")


def test_a_dispatch_price_is_of_real_time(tmp_path):
    assert fault(tmp_path, "dispatch-price-dropped/plain.csv").values("price", "dispatch_price")[10] == ("60", "40")


@pytest.mark.parametrize("name", ["offers.csv", "reserves.csv"])
def test_a_cost_in_another_unit_is_refused(tmp_path, name):
    with pytest.raises(TrueupError, match=r"must be in \$/h"):
        fault(tmp_path, f"cost-unit-ignored/{name}")


def test_reactive_power_is_no_meter_read(tmp_path):
    result = fault(tmp_path, "reactive-uom-read-as-energy/meter.csv")
    assert [event["mw"] for event in result.events] == ["12"]
    assert result.places() == [(3, "UOM"), (4, "UOM")]


@pytest.mark.parametrize("name", ["cell.csv", "column.csv"])
def test_est_in_summer_is_the_eastern_clock(tmp_path, name):
    result = fault(tmp_path, f"est-two-meanings/{name}")
    assert result.values("start") == ["2025-06-10T14:00:00Z", "2025-06-10T15:00:00Z"]
    assert any("EST in summer" in note for note in result.notes)


def test_a_second_row_that_ends_at_one_in_autumn_is_refused(tmp_path):
    result = fault(tmp_path, "autumn-clock-ending-misplaced/meter.csv")
    assert [event["mw"] for event in result.events] == ["10", "11", "14"]
    assert result.places() == [(4, "Hour Ending"), (5, "Hour Ending")]


def test_days_and_months_that_a_spreadsheet_swapped_are_refused(tmp_path):
    with pytest.raises(TrueupError, match="swapped the day and the month"):
        fault(tmp_path, "xlsx-day-month-swapped/da_hrl_lmps.xlsx")


@pytest.mark.parametrize(
    ("table", "column"),
    [
        (
            "datetime_beginning_utc,datetime_beginning_ept,pnode_id,total_lmp_da\n12/6/25 4:00,12/6/25 0:00,1,2",
            "datetime_beginning_ept",
        ),
        ("Pnode ID,Date,Hour Ending,Market,RT LMP\n1,2025-06-10,1,DA,30", "Market"),
        ("Unit,Start,End,Minutes,RT MW\nA,2025-06-10 10:00,2025-06-10 11:00,5,30", "End"),
    ],
)
def test_a_row_whose_columns_disagree_is_bad(tmp_path, table, column):
    assert imported(tmp_path, table).places() == [(2, column)]


def test_a_current_row_needs_no_version_and_outranks_a_superseded_one(tmp_path):
    name = "empty-version-refused/rt_hrl_lmps.csv"
    assert fault(tmp_path, name).values("price") == ["30", "31", "32"]
    table = (FAULTS / name).read_text() + "6/20/2025 3:00:00 PM,7001,99,False,1\n"
    assert imported(tmp_path, table).values("price", "revision")[1::2] == [("31", 2), ("99", 1)]


def test_an_unread_column_of_money_is_a_warning_until_it_is_dismissed(tmp_path):
    table = f"{METER},Fuel Cost,Remark\nA,2025-06-10,1,5,9,fine"
    warning, note = imported(tmp_path, table).notes
    assert isinstance(warning, InputWarning)
    assert "'Fuel Cost'" in warning
    assert not isinstance(note, InputWarning)
    assert "'Remark'" in note
    assert imported(tmp_path, table, mapping=mapping(tmp_path, '[columns]\n"Fuel Cost" = ""')).notes == [note]


@pytest.mark.parametrize("unit", ["MW/h", "MW/hr", "MW per hour"])
def test_a_ramp_may_be_in_mw_an_hour(tmp_path, unit):
    headings = f"Unit,Pnode,Technology,Soak,Ramp Rate ({unit}),Notification Minutes,Startup Minutes,Min Run Minutes"
    assert imported(tmp_path, f"{headings}\nA,1,ct,no,150,5,5,60").values("ramp_mw_per_min") == ["2.5"]
