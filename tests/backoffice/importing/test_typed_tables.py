"""Tables as an analyst types them, where a misreading would give a wrong amount that looks right."""

from datetime import date
from functools import partial

import pytest

from models.errors import TrueupError
from tests.support.importing import imported

OFFER = "Unit,Date,Eco Min,Eco Max,MW1,Price1"
ROW = "2025-06-13,50,100,100,30"


@pytest.fixture
def load(tmp_path):
    return partial(imported, tmp_path)


def hours(result):
    """Eastern hours ending, counted on from 13 June."""
    return [(int(start[8:10]) - 13) * 24 + int(start[11:13]) - 3 for start in result.values("start")]


@pytest.mark.parametrize(
    ("costs", "filled", "lacking", "column"),
    [
        ("No Load,Start Cost", "300,2000", ",2000", "No Load"),
        ("No Load Offer,Startup Price", "300,2000", "300,", "Startup Price"),
        ("No Load,Start Fee", "0,0", "NaN,0", "No Load"),
        ("No Load,Hot Start,Warm Start,Cold Start", "300,1,2,3", "300,,,", "Hot Start"),
    ],
)
def test_an_empty_cost_beside_filled_ones_is_refused(load, costs, filled, lacking, column):
    result = load(f"{OFFER},{costs}\nA,{ROW},{lacking}\nB,{ROW},{filled}\n")
    assert [event["resource"] for event in result.events] == ["B"]
    assert result.places() == [(2, column)]


def test_one_offer_with_only_one_of_its_costs_is_refused(load):
    assert load(f"{OFFER},No Load,Startup\nA,{ROW},,2000\n").places() == [(2, "No Load")]


def test_an_empty_reserve_cost_is_refused_only_if_its_column_is_in_use(load):
    result = load(
        "Unit,Date,HE,Product,DA MW,Offer Price,LOC\nA,2025-06-13,1,Spin,10,,\nA,2025-06-13,2,Spin,10,2,\n",
    )
    assert (result.places(), len(result.events)) == ([(2, "Offer Price")], 1)


@pytest.mark.parametrize(("heading", "cells"), [("", ""), (",No Load,Startup", ",,")])
def test_a_table_with_no_costs_at_all_says_so(load, heading, cells):
    result = load(f"{OFFER}{heading}\nWind,{ROW}{cells}\n")
    assert result.values("resource") == ["Wind"]
    assert sum("that cost is 0" in note for note in result.notes) == 2


@pytest.mark.parametrize("heading", ["Min Load Cost", "No Load (est.)", "SU Cost", "Start-up Fuel Cost"])
def test_an_unread_column_that_may_be_a_cost_stops_the_table(load, heading):
    with pytest.raises(TrueupError, match="may be the"):
        load(f"{OFFER},{heading}\nA,{ROW},300\n")


@pytest.mark.parametrize(
    ("headings", "cells", "expected"),
    [
        ("Start HE,End HE", "15,18", [15, 16, 17, 18]),
        ("First Hour Ending,Last Hour Ending", "24,24", [24]),
        ("From HE,To HE", "24,1", [24, 25]),
        ("Hour Beginning,Hour Ending", "14,16", [15, 16]),
        ("Start Time,Stop Time", "14:00,16:00", [15, 16]),
        ("Start Time,End Time", "23:00,01:00", [24, 25]),
        ("Start Time,End Time", "22:00,00:00", [23, 24]),
    ],
)
def test_a_block_of_awards_covers_its_hours(load, headings, cells, expected):
    assert hours(load(f"Unit,Date,{headings},DA MW\nA,2025-06-13,{cells},100\n")) == expected


def test_a_block_of_hours_ending_takes_in_the_repeated_hour(load):
    assert len(load("Unit,Date,Start HE,End HE,DA MW\nA,2025-11-02,1,4,100\n").values("start")) == 5


@pytest.mark.parametrize("end", ["", "13:00", "14:00"])
def test_a_block_with_no_likely_end_is_refused(load, end):
    result = load(
        f"Unit,Date,Start Time,End Time,DA MW\nA,2025-06-13,14:00,{end},100\nB,2025-06-13,14:00,15:00,100\n",
    )
    assert (result.places(), len(result.events)) == ([(2, "End Time")], 1)


def test_a_blocks_length_is_not_passed_over(load):
    with pytest.raises(TrueupError, match="length of a block"):
        load("Unit,Date,Start HE,Hours,DA MW\nA,2025-06-13,15,4,100\n")


def test_an_offer_from_one_hour_ending_to_another(load):
    result = load(f"{OFFER},From HE,To HE\nA,{ROW},7,22\n")
    assert result.values("start", "end") == [("2025-06-13T10:00:00Z", "2025-06-14T02:00:00Z")]


def test_a_logs_time_joins_its_date(load):
    result = load("Unit,Effective Date,Time,Event\nA,2025-06-13,14:10,Tripped\n")
    assert result.values("kind", "effective") == [("trip", "2025-06-13T18:10:00Z")]


def test_a_log_with_only_a_day_is_not_put_at_midnight(load):
    rows = [["Unit", "Date", "Called", "Kind"], ["A", date(2025, 6, 13), "14:10", "pjm_now"]]
    assert load("\n".join(",".join(map(str, row)) for row in rows)).places() == [(2, "Date")]
    assert load({"logs": rows}, name="logs.xlsx").places() == [(2, "Date")]


def test_meter_reads_with_a_type_column_are_not_logs(load):
    result = load("Unit,Type,Date,HE,Net MWh\nA,CT,2025-11-02,2,5\nA,CT,2025-11-02,2X,6\n")
    assert result.values("type", "start") == [("meter", "2025-11-02T05:00:00Z"), ("meter", "2025-11-02T06:00:00Z")]


@pytest.mark.parametrize(
    ("name", "more", "cells"), [("table.csv", ",Price,No Load", ",30,300"), ("wind forecast.csv", "", "")]
)
def test_other_mw_are_not_meter_reads(load, name, more, cells):
    with pytest.raises(TrueupError, match="not a file that can be imported"):
        load(f"Unit,Date,HE,MW{more}\nA,2025-06-13,1,50{cells}\n", name=name)


@pytest.mark.parametrize(("column", "agrees", "differs"), [("Time Zone", "EPT", "UTC"), ("UOM", "MWh", "kWh")])
def test_a_zone_or_unit_in_its_own_column_must_agree_with_the_headings(load, column, agrees, differs):
    result = load(f"Unit,Date,HE,RT MW,{column}\nA,2025-06-13,1,5,{agrees}\nA,2025-06-13,2,5,{differs}\n")
    assert (result.places(), len(result.events)) == ([(3, column)], 1)


@pytest.mark.parametrize("title", ["All times are UTC", "Values in kWh"])
def test_a_zone_or_unit_in_the_title_must_agree_with_the_headings(load, title):
    with pytest.raises(TrueupError, match="the title says"):
        load(f"{title}\nUnit,Date,HE,Generation\nA,2025-06-13,1,5000\n")
    agreeing = load(f"{title}\nUnit,Hour Beginning UTC,Generation kWh\nA,2025-06-13 04:00,5000\n")
    assert agreeing.values("start", "mw") == [("2025-06-13T04:00:00Z", "5")]
