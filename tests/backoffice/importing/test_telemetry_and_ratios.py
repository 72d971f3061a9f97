"""Telemetry and meter reads are never taken for each other, nor a percentage for a ratio."""

import pytest

from models.errors import TrueupError
from tests.backoffice.importing.test_column_faults import mapping
from tests.support.importing import imported

REGULATION = "Unit,Date,Hour Ending,Cleared MW,{},RMCCP ($/MWh)\n"


def five_minute(heading, cells="6"):
    return f"Unit,Date,Interval Ending,{heading}\nA,2025-06-20,00:05,{cells}\nA,2025-06-20,00:10,{cells}\n"


def scores(*cells, heading="Score"):
    return REGULATION.format(heading) + "".join(f"A,2025-06-20,{n},5,{cell},20\n" for n, cell in enumerate(cells, 1))


@pytest.mark.parametrize(
    ("name", "heading", "options", "expected"),
    [
        ("table.csv", "Telemetry MW", {}, "telemetry"),
        ("meter.csv", "SCADA Net Output (MW)", {"rt_minutes": 60}, "telemetry"),
        ("telemetry.csv", "MW", {}, "telemetry"),
        ("generation_telemetry.csv", "RT Generation (MW)", {}, "telemetry"),
        ("generation_scada.csv", "RT Generation (MW)", {}, "meter"),
        ("historian.csv", "MW", {}, "meter"),
        ("telemetry.csv", "MW", {"event_type": "meter"}, "meter"),
        ("table.csv", "Output MW", {"event_type": "telemetry"}, "telemetry"),
        ("table.csv", "Output MW", {}, "meter"),
        ("meter.csv", "MW", {}, "meter"),
        ("scada_basepoints.csv", "MW", {}, "basepoint"),
    ],
)
def test_a_heading_or_a_name_says_which(tmp_path, name, heading, options, expected):
    result = imported(tmp_path, five_minute(heading), name, **options)
    assert result.values("type", "start") == [(expected, "2025-06-20T04:00:00Z"), (expected, "2025-06-20T04:05:00Z")]


@pytest.mark.parametrize(
    ("name", "table", "options"),
    [
        ("meter_telemetry.csv", five_minute("MW"), {}),
        ("telemetry.csv", five_minute("Metered MW"), {}),
        ("meter.csv", five_minute("MW"), {"event_type": "telemetry"}),
        ("meter.csv", "Telemetry export\n" + five_minute("MW"), {}),
        ("table.csv", five_minute("Source,MW", "Telemetry,6"), {}),
    ],
)
def test_a_table_that_says_both_is_refused(tmp_path, name, table, options):
    with pytest.raises(TrueupError, match="meter reads or telemetry"):
        imported(tmp_path, table, name, **options)


def test_side_by_side_by_sheet_and_by_unit(tmp_path):
    both = imported(tmp_path, five_minute("Meter MW,Telemetry kWh", "6,500"), "telemetry.csv")
    assert both.values("type", "mw", "minutes")[:2] == [("meter", "6", 5), ("telemetry", "6", None)]
    rows = [line.split(",") for line in five_minute("MW").splitlines()]
    book = imported(tmp_path, {"meter": rows, "Sheet2": rows}, "telemetry.xlsx")
    assert book.values("type") == ["meter"] * 2 + ["telemetry"] * 2
    by_unit = imported(tmp_path, "Date,Interval Ending,CT 1,CT 2\n2025-06-20,00:10,5,7\n", "telemetry.csv")
    assert by_unit.values("type", "resource") == [("telemetry", "CT 1"), ("telemetry", "CT 2")]


def test_a_mapping_can_say_that_scada_gives_meter_reads(tmp_path):
    named = mapping(tmp_path, '[columns]\nVal = "RT Generation (MW)"')
    assert imported(tmp_path, five_minute("Val"), "scada.csv", mapping=named).values("type") == ["meter"] * 2
    assert imported(tmp_path, five_minute("Val"), "telemetry.csv", mapping=named).values("type") == ["telemetry"] * 2
    typed = mapping(tmp_path, '[values]\ntype = "meter"')
    assert imported(tmp_path, five_minute("MW"), "telemetry.csv", mapping=typed).values("type") == ["meter"] * 2


def test_hourly_telemetry_is_refused(tmp_path):
    with pytest.raises(TrueupError, match="must be five-minute"):
        imported(tmp_path, "Unit,Date,Hour Ending,MW\nA,2025-06-20,1,6", "telemetry.csv")
    result = imported(tmp_path, five_minute("Telemetry MW").replace("00:05", "01:00").replace("00:10", "02:00"))
    assert (result.events, len(result.problems)) == ([], 2)
    assert "always for 5 minutes" in str(result.problems[0])
    beside = imported(tmp_path, "Unit,Date,Hour Ending,Meter MW,Telemetry MW\nA,2025-06-20,1,6,7")
    assert beside.values("type", "mw") == [("meter", "6")]


@pytest.mark.parametrize(
    ("heading", "cells", "read"),
    [
        ("Score", ["0.85", "1", "85%", "0.5 %"], ["0.85", "1", "0.85", "0.005"]),
        ("Score", ["0.85", "0.95", "85"], ["0.85", "0.95"]),
        ("Score", ["85", "92", "1"], []),
        ("Performance Score (%)", ["85", "100", "0", "1%", "0.85", "101"], ["0.85", "1", "0", "0.01"]),
    ],
)
def test_a_percentage_is_read_rightly_or_refused(tmp_path, heading, cells, read):
    result = imported(tmp_path, scores(*cells, heading=heading))
    assert [(event["type"], event["score"]) for event in result.events] == [("regulation_award", each) for each in read]
    assert [problem.column for problem in result.problems] == [heading] * (len(cells) - len(read))


def test_regulation_is_not_read_as_energy(tmp_path):
    for name, columns in [("regulation.csv", "Cleared MW,Other"), ("table.csv", "MW,Performance Score")]:
        with pytest.raises(TrueupError, match="Columns seen"):
            imported(tmp_path, f"Unit,Date,Hour Ending,{columns}\nA,2025-06-20,1,5,0.9", name)
    result = imported(tmp_path, scores("0.9,2", heading="Score,RMPCP"))
    assert result.values("mw", "capability_price", "performance_price", "minutes") == [("5", "20", "2", 60)]
    assert "no mileage ratio" in result.notes[0]


def test_assessments(tmp_path):
    columns = "Committed MW,Balancing Ratio,Charge Rate ($/MWh),Excused MW,Actual MW"
    result = imported(tmp_path, five_minute(columns, "100,85.5%,3650,10,70"))
    fields = ("type", "minutes", "committed_mw", "balancing_ratio", "rate", "excused_mw")
    assert result.values(*fields) == [("performance_assessment", 5, "100", "0.855", "3650", "10")] * 2
    assert "'Actual MW'" in result.notes[0]


def test_regions(tmp_path):
    table = "Unit,Pnode,Technology,Soak,Ramp Rate,Notification Minutes,Startup Minutes,Min Run Minutes,Region\n"
    table += "A,1,ct,no,5,5,5,60,{}\nB,1,ct,no,5,5,5,60,{}\n"
    assert imported(tmp_path, table.format("Eastern", "")).values("type", "region")[0] == ("resource", "east")
    assert imported(tmp_path, table.format("West", "Esat")).places() == [(3, "Region")]
    assert imported(tmp_path, table.format("PJM East", "PJM West")).values("region") == ["east", "west"]
    for regions in [("Ohio", "Gulf"), ("Western PA", "West Virginia"), ("East", "South")]:
        own = imported(tmp_path, table.format(*regions))
        assert own.values("type", "region") == [("resource", None)] * 2
        assert ["no regional deviation rate" in note for note in own.notes] == [True]


def test_rates_may_name_one_region(tmp_path):
    table = "Day,Region,Rate\n2025-06-20,RTO,1.5\n"
    assert imported(tmp_path, table + "2025-06-21,RTO,2").values("rate") == ["1.5", "2"]
    with pytest.raises(TrueupError, match="a row for each region"):
        imported(tmp_path, table + "2025-06-20,East,2")


def test_a_charge_rate_for_each_mw_could_be_for_five_minutes(tmp_path):
    with pytest.raises(TrueupError, match="12 times"):
        imported(tmp_path, five_minute("Committed MW,Balancing Ratio,Rate ($/MW)", "70,0.9,270"))


HOURS = "Unit,Start,Meter MW,SCADA MW\nA,2025-06-20 00:00,6,7\nA,2025-06-20 01:00,6,7"


@pytest.mark.parametrize(
    ("name", "table", "expected"),
    [
        ("meter.csv", five_minute("MW,SCADA MW", "6,7"), {"meter": "6"}),
        ("basepoints.csv", five_minute("MW,Telemetry MW", "6,7"), {"basepoint": "6"}),
        ("telemetry.csv", five_minute("MW,Telemetry MW", "6,7"), {"telemetry": "7"}),
        ("meter.csv", five_minute("Meter MW,EMS", "6,on"), {"meter": "6"}),
        ("meter.csv", five_minute("MW,Telemetry Status", "6,ok"), {"meter": "6"}),
        ("table.csv", five_minute("Generation MW,Telemetry Flag", "6,ok"), {"meter": "6"}),
        ("table.csv", HOURS, {"meter": "6"}),
        ("table.csv", "Unit,Start,Minutes,Meter MW,SCADA MW\nA,2025-06-20 00:00,60,6,7", {"meter": "6"}),
        ("table.csv", "Unit,Date,Hour Ending,DA MW,SCADA MW\nA,2025-06-20,1,6,7", {"da_award": "6"}),
        ("meter.csv", five_minute("MW,Score,RMCCP", "6,1,20"), {"meter": "6"}),
        ("meter.csv", five_minute("MW,Performance Score", "6,1"), {"meter": "6"}),
        ("awards.csv", five_minute("MW,Score,RMCCP", "7,1,20"), {"regulation_award": "7"}),
        ("meter.csv", five_minute("Meter MW,Reg MW,Score,RMCCP", "6,7,1,20"), {"meter": "6", "regulation_award": "7"}),
        (
            "table.csv",
            scores("1,6", heading="Score,DA MW").replace("Cleared", "Reg"),
            {"da_award": "6", "regulation_award": "5"},
        ),
        (
            "table.csv",
            five_minute("Meter MW,Committed MW,Balancing Ratio,Rate", "6,7,1,3650"),
            {"meter": "6", "performance_assessment": None},
        ),
    ],
)
def test_a_column_of_another_kind_does_not_displace_energy(tmp_path, name, table, expected):
    assert dict(imported(tmp_path, table, name).values("type", "mw")) == expected
