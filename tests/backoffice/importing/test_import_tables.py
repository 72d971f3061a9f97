"""Tables of every type, in every layout and however they were saved."""

import csv
import gzip
import io
import json
from datetime import date, datetime, time
from functools import partial

import pytest
from openpyxl import load_workbook

from models.errors import TrueupError
from tests.support import logs
from tests.support.importing import TABLES, facts, imported

METER = "Unit Name,EPT Hour Ending,RT Generation (MWh)\n"


@pytest.fixture
def load(tmp_path):
    return partial(imported, tmp_path)


def expected(name):
    return facts(map(json.loads, (TABLES / f"{name}.expected.jsonl").read_text().splitlines()))


def rewritten(text, change=lambda cell: cell, **dialect):
    out = io.StringIO()
    csv.writer(out, **dialect).writerows([change(cell) for cell in row] for row in csv.reader(text.splitlines()))
    return out.getvalue()


SAVED = {
    "clean": lambda text: text,
    "utf-16": lambda text: text.encode("utf-16"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "padded": lambda text: text.replace("CT 1", "CT 1\0") + "\x1a",
    "gzip": lambda text: gzip.compress(text.encode("utf-8-sig")),
    "decimal commas": lambda text: rewritten(text, lambda cell: cell.translate({44: 46, 46: 44}), delimiter=";"),
    "spaces": lambda text: rewritten(text, lambda cell: f" {cell} ", quoting=csv.QUOTE_ALL),
    "title": lambda text: '"Meter reads,\nNovember"\n,,\n' + text.replace("\n", ",,\n\n"),
    "accounting": lambda text: text.replace("-0.25", "(0.25)"),
    "trailing minus": lambda text: text.replace("-0.25", "0.25-"),
    "month names": lambda text: text.replace("11/02/2025", "2-Nov-25").replace("11/03/2025", "3-Nov-25"),
    "day first": lambda text: text.replace("11/02/2025", "02/11/2025").replace("11/03/2025", "03/11/2025"),
    "workbook": lambda text: {"Sheet1": list(csv.reader(text.splitlines()))},
}


@pytest.mark.parametrize("how", SAVED)
@pytest.mark.parametrize("name", ["meter_long", "meter_hour_ending", "meter_wide"])
def test_every_meter_layout_gives_the_same_reads_however_it_was_saved(load, name, how):
    result = load(SAVED[how]((TABLES / f"{name}.csv").read_text(encoding="utf-8")), name="data")
    assert result.problems == []
    assert facts(result.events) == expected("meter")


def test_a_gridstatus_table(load):
    events = load((TABLES / "lmp_gridstatus.csv").read_bytes()).events
    assert events[0]["energy"] == "31.5"
    assert facts({**event, "energy": None, "congestion": None, "loss": None} for event in events) == expected("lmp")


def test_the_contracts_fields_as_columns_give_the_same_events(load):
    events = logs.flat(
        logs.worked_example(),
        logs.unit(resource="007", from_day="2025-01-01", ramp_mw_per_min=[[50, 1], [120, 2.5]]),
        logs.offer(resource="007", no_load=0, startup={"hot": 1, "intermediate": 2, "cold": 3}, sloped=True),
        logs.awards("10:00", "11:00", 60, self_scheduled=True),
        logs.instruction("reactive_increase", "10:00", "10:30"),
        {"type": "meter", "resource": "CT", "start": logs.at("01:00"), "minutes": 5, "revision": 2, "void": True},
        {"type": "reserve_award", "resource": "CT", "product": "sync", "market": "da", "start": logs.at(0), "mw": 5},
        {"type": "reserve_price", "product": "sync", "market": "da", "start": logs.at(0), "price": 5},
        {"type": "mitigation", "resource": "CT", "start": logs.at(0)},
        {"type": "deviation_rate", "day": logs.DAY, "rate": 0.5},
        logs.close(),
    )

    def table(rows, without=""):
        out, columns = io.StringIO(), {name: None for row in rows for name in row if name != without}
        writer = csv.DictWriter(out, columns, extrasaction="ignore")
        writer.writeheader()
        writer.writerows(rows)
        return out.getvalue()

    assert facts(load(table(events)).events) == facts(events)
    for event_type in {event["type"] for event in events}:
        own = [event for event in events if event["type"] == event_type]
        assert facts(load(table(own, without="type"), name=f"{event_type}.csv").events) == facts(own)


@pytest.mark.parametrize(
    ("ending", "start"),
    [
        ("06/13/2025 24", "2025-06-14T03:00:00Z"),
        ("6/14/2025 0:00", "2025-06-14T03:00:00Z"),
        ("03/09/2025 02", "2025-03-09T06:00:00Z"),
        ("03/09/2025 04", "2025-03-09T07:00:00Z"),
        ("11/02/2025 02*", "2025-11-02T06:00:00Z"),
        ('"Friday, June 13, 2025 1:00 PM"', "2025-06-13T16:00:00Z"),
        ("45821.54166667", "2025-06-13T16:00:00Z"),
        ("2025-11-02 02:00 EST", "2025-11-02T06:00:00Z"),
    ],
)
def test_an_hour_ending(load, ending, start):
    assert load(f"{METER}A,{ending},5\n").values("start", "minutes", "mw") == [(start, 60, "5")]


@pytest.mark.parametrize(
    ("endings", "rows", "reason"),
    [
        (["03/09/2025 03"], [2], "has no hour ending 03"),
        (["11/02/2025 01", "11/02/2025 02", "11/02/2025 02", "11/02/2025 03"], [3, 4], "came twice"),
        (["06/13/2025 25", "06/13/2025 06"], [2], "must be a time"),
        (["06/13/2025 02*"], [2], "marks the repeated hour"),
        ([f"11/02/2025 {hour:02}" for hour in range(1, 26)], list(range(3, 27)), "hour 25"),
        ([f"03/09/2025 {hour:02}" for hour in range(1, 24)], list(range(4, 25)), "counted from 1 to 23"),
    ],
)
def test_an_hour_that_cannot_be_placed_is_refused_with_the_cause(load, endings, rows, reason):
    result = load(METER + "".join(f"A,{ending},5\n" for ending in endings))
    assert result.places() == [(row, "EPT Hour Ending") for row in rows]
    assert any(reason in problem.reason for problem in result.problems)
    assert len(result.events) == len(endings) - len(rows)


@pytest.mark.parametrize(
    ("columns", "start", "mw"),
    [
        ("Interval Ending,RT Generation (MWh)", "2025-06-13T04:00:00Z", "30"),
        ("Interval Beginning,RT Generation (MW)", "2025-06-13T04:05:00Z", "2.5"),
        ("GMT Interval Ending,Meter kWh", "2025-06-13T00:00:00Z", "0.03"),
    ],
)
def test_a_columns_name_gives_the_edge_the_zone_and_the_unit(load, columns, start, mw):
    assert load(f"Unit,{columns}\nA,06/13/2025 00:05,2.5\n").values("start", "minutes", "mw") == [(start, 5, mw)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Unit,Timestamp,MW\nA,2025-06-13 01:00,5\n", "beginning or the end"),
        ("Unit,Date,Hour,MW\nA,2025-06-13,1,5\n", "beginning or the end"),
        ("Unit,Date,HE,Interval,MW\nA,2025-06-13,1,2,5\n", "divides its hours"),
        ("Unit,Date,HE,Gen MW,Net Gen MW\nA,2025-06-13,1,5,4\n", "two columns for mw"),
        ("Unit;Date;HE;MW\nA;2025-06-13;1;1,037\n", "decimals or thousands"),
        ("Unit;Date;HE;MW\nA;01/02/2025;1;5\n", "--day-first"),
        ("Unit,Start,MWh\n" + "".join(f"A,2025-06-13 01:{m:02},5\n" for m in (0, 15, 30, 45)), "15 minutes apart"),
        ('{"customer": "A", "amount": 1}', "Columns seen: 'customer', 'amount'"),
        ("Date,HE,RT Generation\n2025-06-13,1,5\n", "Columns seen: 'Date'.*would also need: resource"),
    ],
)
def test_a_doubtful_table_is_refused_with_the_cause(load, content, cause):
    with pytest.raises(TrueupError, match=cause):
        load(content)


def test_a_date_that_could_be_either_is_read_as_pjm_writes_it_and_says_so(load):
    result = load(f"{METER}A,06/10/2025 01,5\n")
    assert result.values("start") == ["2025-06-10T04:00:00Z"]
    assert "read month first, as 10 June 2025" in result.notes[0]


def test_a_column_for_each_hour_skips_hours_that_the_day_lacks_and_reports_empty_ones(load):
    result = load("Date,Unit,HE 02,HE 02*,HE 03,Total\n03/09/2025,A,1,,0,1\n03/10/2025,A,,,3,3\nTotal,,1,,3,4\n")
    assert [(event["start"], event["mw"]) for event in result.events] == [
        ("2025-03-09T06:00:00Z", "1"),
        ("2025-03-10T06:00:00Z", "3"),
    ]
    assert result.places() == [(3, "HE 02")]


def test_what_plain_mw_are_comes_from_the_name_or_the_option_or_is_noted(load):
    content = "Unit,Date,HE,MW\nA,2025-06-13,1,5\n"
    assert load(content, name="June awards.csv").values("type") == ["da_award"]
    assert load(content, event_type="basepoint").values("type") == ["basepoint"]
    unsaid = load(content)
    assert (unsaid.values("type"), "read as meter reads" in unsaid.notes[0]) == (["meter"], True)


def test_one_row_can_hold_several_facts(load):
    result = load("Unit,Pnode,Date,HE,DA MW,RT MW,DA LMP,RT LMP\nA,7,2025-06-13,1,5,6,20,21\n")
    assert result.values("type", "mw", "price") == [
        ("meter", "6", None),
        ("da_award", "5", None),
        ("lmp", None, "20"),
        ("lmp", None, "21"),
    ]


def test_an_award_with_a_start_and_an_end_is_of_each_hour_between(load):
    result = load("Unit,Start,End,DA MW\nA,2025-06-13 10:00,2025-06-13 12:00,5\n")
    assert result.values("start", "mw") == [("2025-06-13T14:00:00Z", "5"), ("2025-06-13T15:00:00Z", "5")]


def test_a_price_in_dollars_a_mwh_is_not_taken_for_energy(load):
    result = load("Unit,Pnode,Date,HE,DA LMP,DA Energy ($/MWh)\nA,7,2025-06-13,1,20,19\n")
    assert result.values("type", "energy") == [("lmp", "19")]


def test_units_below_the_header_or_beside_a_figure(load):
    assert load("Unit,Interval Ending,Output\n-,EPT,(MWh)\nA,2025-06-13 00:05,2 MWh\n").values("mw") == ["24"]
    assert load("Unit,Interval Ending,Output\nA,2025-06-13 00:05,2 MWh\n").places() == [(2, "Output")]


def test_offers_with_a_column_for_each_point(load):
    result = load(
        "Unit Name,Date,Economic Min,Economic Max,No-Load Cost ($/h),Hot Start,Inter Start,Cold Start,"
        "MW1,MW2,MW3,Bid1,Bid2,Bid3,Fuel\n"
        'A,2025-11-02,60,120,$240.00,"1,000.00",2000,3000,60,120,,($5.00),50,,gas\n'
        "B,2025-11-02,60,120,240,1,2,3,60,120,,30,,,gas\n"
    )
    (offer,) = result.events
    assert (offer["start"], offer["end"]) == ("2025-11-02T04:00:00Z", "2025-11-03T05:00:00Z")
    assert (offer["points"], offer["no_load"]) == ([["60", "-5.00"], ["120", "50"]], "240.00")
    assert offer["startup"] == {"hot": "1000.00", "intermediate": "2000", "cold": "3000"}
    assert result.places() == [(3, "Bid2")]
    assert "columns not read: 'Fuel'" in result.notes[0]
    assert "no submitted_at" in result.notes[1]


def test_a_units_usual_names_and_hours(load):
    result = load(
        "Unit Name,Pnode ID,Unit Type,Soak,Ramp Rate (MW/min),Notification Time (hours),Start-up Time (min),"
        'Minimum Run Time (hrs),Notes\n007,5000000001,Combined Cycle,No,2,0.5,20,2,"two\nlines"\n'
    )
    fields = "resource", "pnode", "technology", "notification_minutes", "startup_minutes", "min_run_minutes"
    assert result.values(*fields) == [("007", "5000000001", "cc", "30", "20", "120")]


def test_a_workbooks_typed_cells(load, tmp_path):
    rows = [
        ["Unit", "Date", "Interval Ending", "RT MW"],
        [7, date(2025, 6, 13), time(0, 5), 0.1 + 0.2],
        [7, datetime(2025, 6, 13), time(0, 10), "1,5"],  # noqa: DTZ001
        [7, date(2025, 6, 13), time(0, 15), "#DIV/0!"],
        [7, date(2025, 6, 13), time(0, 20)],
    ]
    load({"Notes": [["Typed in by hand"]], "June": rows}, name="book.xlsx")
    book = load_workbook(tmp_path / "book.xlsx")
    book["June"]["A2"].number_format = "000"
    book.save(tmp_path / "book.xlsx")
    result = load((tmp_path / "book.xlsx").read_bytes(), name="book.xlsx")
    assert [(event["resource"], event["mw"]) for event in result.events] == [("007", "0.3"), ("7", "1.5")]
    assert result.places() == [(4, "RT MW"), (5, "RT MW")]
    assert result.problems[0].file.endswith("book.xlsx, sheet June")


def test_a_mapping_renames_columns_and_units_and_supplies_values(load, tmp_path):
    mapping = tmp_path / "map.toml"
    mapping.write_text(
        '[columns]\n"Stamp" = "Hour Ending"\n[names]\n"R1" = "RIVERSIDE 1"\n'
        '[files."scada*".columns]\n"Val" = "RT Generation (MWh)"\n[files."scada*".values]\nresource = "R1"\n'
    )
    result = load("STAMP,val\n2025-06-13 01:00,5\n", name="scada-june.csv", mapping=mapping)
    assert result.values("type", "resource", "start") == [("meter", "RIVERSIDE 1", "2025-06-13T04:00:00Z")]
    mapping.write_text("[colums]\n")
    with pytest.raises(TrueupError, match="colums: is unknown"):
        load(METER, mapping=mapping)


def reply(total, feed):
    items = [
        {"datetime_beginning_utc": "2025-06-10T19:00:00", "pnode_id": node, "pnode_name": name, "total_lmp_rt": 20.5}
        for node, name in ((5000000001, "ALPHA"), (2, "BETA"))
    ]
    return {"links": [{"href": f"https://api.pjm.com/api/v1/{feed}?RowCount=2"}], "items": items, "totalRows": total}


@pytest.mark.parametrize("indent", [None, 2])
def test_an_api_reply_names_its_feed_and_says_when_it_is_one_page(load, indent):
    page = load(json.dumps(reply(9, "rt_unverified_fivemin_lmps"), indent=indent))
    assert page.values("pnode", "minutes", "verified", "price")[0] == ("5000000001", 5, False, "20.5")
    assert "it has 2 of 9 rows" in page.notes[0]
    whole = load(json.dumps(reply(2, "rt_hrl_lmps"), indent=indent))
    assert (whole.values("minutes", "verified"), whole.notes) == ([(60, True)] * 2, [])
    with pytest.raises(TrueupError, match="cut short"):
        load(json.dumps(reply(2, "rt_hrl_lmps"), indent=indent)[:-30])


def test_nodes_are_kept_by_id_or_name_and_an_absent_one_needs_attention(load):
    content = json.dumps(reply(2, "rt_hrl_lmps"))
    assert load(content, pnodes=frozenset({"5000000001"})).values("pnode") == ["5000000001"]
    result = load(content, pnodes=frozenset({"beta", "3"}))
    assert [event["pnode"] for event in result.events] == ["2"]
    assert [problem.reason for problem in result.problems] == ["no price table has a node '3'"]


def test_prices_with_no_utc_column(load):
    result = load("datetime_beginning_ept,pnode_name,total_lmp_da\n6/10/2025 1:00:00 AM,WESTERN HUB,20\n")
    assert result.values("pnode", "start") == [("WESTERN HUB", "2025-06-10T05:00:00Z")]


@pytest.mark.parametrize(
    "save",
    [
        lambda events: json.dumps(events, indent=2),
        lambda events: "\n".join(json.dumps(event, indent=2) for event in events),
        lambda events: "\n".join(json.dumps(event, ensure_ascii=False) for event in events).encode("cp1252"),
    ],
    ids=["list", "indented", "windows-1252"],
)
def test_a_log_saved_in_another_way(load, save):
    events = logs.flat(logs.meter(0.1, "99:00"), logs.worked_example("Mühlberg"))
    assert facts(load(save(events), name="log.json").events) == facts(events)
