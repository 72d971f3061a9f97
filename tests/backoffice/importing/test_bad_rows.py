"""A table's bad row holds its days, and the mended row releases them."""

import json
from datetime import UTC, datetime

import pyarrow.parquet
import pytest

from backoffice.importing.inputs import Options, read_inputs
from backoffice.importing.to_log import import_files
from models.calendar import day_text
from models.fields import MAX_LINE_BYTES
from settlement.book.refused_lines import read_refused
from settlement.book.storing import read_fact

DAY = "2025-06-10"
AWARDS = f"Unit,Date,Hour Ending,DA MW\nCT1,{DAY},14,50\nCT1,{DAY},15,50\n"
HOURS = ",".join(f"HE{hour}" for hour in range(1, 25))


def lines_of(*paths):
    batches = read_inputs(paths, Options(), refuse=pytest.fail, bad_rows_as_lines=True)
    return [line for batch in batches for line in batch.lines]


def lines_in(folder, text, name="awards.csv"):
    (folder / name).write_text(text)
    return lines_of(folder / name)


def refused_in(lines):
    return [each for line in lines if json.loads(line)["type"] == "bad_row" for each in read_refused(line, "")[1]]


def keys_in(lines):
    facts = [read_fact(line, pytest.fail) for line in lines if json.loads(line)["type"] != "bad_row"]
    return {(fact.type, fact.owner, (fact.part, fact.layer, fact.slot)) for fact in facts}


def held(lines):
    return {(each.event_type, each.owner, day_text(day)) for each in refused_in(lines) for day in each.days}


@pytest.mark.parametrize(
    ("table", "bad", "good"),
    [
        (AWARDS + f"CT1,{DAY},16,@", "5O", "50"),
        (AWARDS + f"CT1,{DAY},16@", "", ",50"),
        (AWARDS + f"CT1,{DAY},16,@", "1,000", "1000"),
        (AWARDS + f"@CT1,{DAY},16,50", ",", ""),
        (AWARDS + f"@{DAY},16,50", "", "CT1,"),
        (AWARDS + f"@,{DAY},16,50\nCT2,{DAY},16,50\nCT2,{DAY},17,50", "", "CT1"),
        (f'Unit,Date,Hour Ending,DA MW\n"A, 1",{DAY},15,50\n@,{DAY},16,50', "A, 1", '"A, 1"'),
        (f"Unit,Start,End,DA MW\nCT1,{DAY} 22:00,2025-06-11 03:00,@", "x", "50"),
        (f"Unit,Date,{HOURS}\nCT1,{DAY},@{',50' * 23}", "x", "50"),
        (f"Unit,Date,Self Scheduled,{HOURS}\nCT1,{DAY},@{',50' * 24}", "perhaps", "no"),
        (f"Unit,Interval Ending,Meter MWh\nCT1,{DAY} 14:05,4\nCT1,{DAY} 14:10,@", "x", "4"),
        (f"Pnode,Date,Hour Ending,DA LMP,RT LMP\n7,{DAY},1,20,21\n7,{DAY},2,20,@", "x", "4"),
        (f"Unit,Kind,Effective,Start State\nCT1,pjm_now,{DAY} 14:00,@", "tepid", "hot"),
        (f"Unit,Kind,Effective\nCT1,pjm_now,{DAY} 14:00\nCT1,@,{DAY} 18:00", "pjm_relese", "pjm_release"),
        (f"Unit,Date,Eco Min,Eco Max,mw1,bid1\nCT1,{DAY},@,100,100,30", "x", "50"),
        (f"type,resource,start,mw\nda_award,CT1,{DAY} 13:00,5\n@,CT1,{DAY} 14:00,5", "da_awrd", "da_award"),
        (f"Unit,Date,Hour Ending,DA MW,UOM\nCT1,{DAY},15,5,MW\nCT1,{DAY},16,5,@", "kW", "MW"),
        (f"Unit,Date,Hour Ending,DA MW,Time Zone\nCT1,{DAY},15,5,EPT\nCT1,{DAY},16,5,@", "EPY", "EPT"),
    ],
)
def test_a_bad_row_has_the_keys_of_the_events_that_it_lost(tmp_path, table, bad, good):
    lines = lines_in(tmp_path, table.replace("@", bad))
    lost = keys_in(lines_in(tmp_path, table.replace("@", good))) - keys_in(lines)
    assert lost
    assert {(each.event_type, each.owner, each.key) for each in refused_in(lines)} == lost


@pytest.mark.parametrize(
    ("table", "days"),
    [
        (AWARDS + f"CT1,{DAY},l6,50", [DAY]),
        (AWARDS + f"CT1,{DAY},50", [DAY]),
        ("Unit,Date,Hour Ending,DA MW\nCT1,13/06/2025,1,5\nCT1,10/06/2025,,5", [DAY]),
        (f"Unit,Start UTC,DA MW\nCT1,{DAY} 01:00,5\nCT1,{DAY} O2:00,5", ["2025-06-09", DAY]),
        (f"Unit,Start,End,DA MW\nCT1,{DAY} 22:00,2025-06-11 O3:00,5", [DAY, "2025-06-11"]),
    ],
)
def test_a_row_with_a_bad_time_holds_the_days_that_it_may_be_of(tmp_path, table, days):
    assert held(lines_in(tmp_path, table)) == {("da_award", "CT1", day) for day in days}


def test_where_units_take_turns_a_row_without_one_may_be_of_any(tmp_path):
    rows = [f"{unit},{DAY},{hour},5" for hour in (1, 2, 3) for unit in ("CT1", "CT2")]
    table = "\n".join(["Unit,Date,Hour Ending,DA MW", *rows[:-1], f",{DAY},3,5"])
    assert ("da_award", "CT2", DAY) in held(lines_in(tmp_path, table))


def test_the_lines_of_a_huge_row_are_within_the_limit(tmp_path):
    lines = lines_in(tmp_path, f"Unit,Start,End,DA MW\nCT1,{DAY} 00:00,2025-06-17 00:00,{'é' * 20_000}")
    assert max(map(len, lines)) <= MAX_LINE_BYTES
    assert len(refused_in(lines)) == 168


def test_bad_rows_come_before_the_closes(tmp_path):
    (tmp_path / "a_close.csv").write_text(f"Day\n{DAY}\n")
    (tmp_path / "awards.csv").write_text(AWARDS + f"CT1,{DAY},16,5O")
    assert [json.loads(line)["type"] for line in lines_of(tmp_path)][-2:] == ["bad_row", "day_close"]


@pytest.mark.parametrize(
    ("name", "table", "event_type"),
    [
        ("june.csv", f"Unit,When,Which,DA MW\nCT1,{DAY},3,5\n,{DAY},4,5", "da_award"),
        ("awards.csv", "Unit,Date,Hour Ending,Amount\nCT1,06/10/2025,3,5", "da_award"),
        ("dispatch_log.csv", f"Unit,What,Effective,Created\nCT1,trip,{DAY} 14:00,2025-06-09 10:00", "dispatch_log"),
        ("june.csv", f"Unit,Date,mw1,bid1\nCT1,{DAY},100,30", "offer"),
        ("bill.csv", f"Unit,Date,Line Item,Amount\nCT1,{DAY},DA Operating Reserve,5", None),
        ("outage log.csv", f"Unit,Date,ID,Cause\nCT1,{DAY},3,Boiler", None),
    ],
)
def test_a_table_that_is_refused_whole_holds_its_days_if_it_is_plainly_an_input(tmp_path, name, table, event_type):
    (tmp_path / "good.csv").write_text(AWARDS)
    (tmp_path / name).write_text(table)
    refused = []
    batches = read_inputs([tmp_path], Options(), refuse=refused.append, bad_rows_as_lines=True)
    lines = [line for batch in batches for line in batch.lines]
    assert (held(lines), len(refused)) == (({(event_type, "CT1", DAY)}, 0) if event_type else (set(), 1))


@pytest.mark.parametrize("as_null", [False, True])
def test_a_bad_row_of_parquet_holds_its_day(tmp_path, as_null):
    columns = {"type": ["da_award"], "resource": ["CT1"], "start": [datetime(2025, 6, 10, 18, tzinfo=UTC)]}
    mw = pyarrow.array([None if as_null else float("inf")], pyarrow.float64())
    pyarrow.parquet.write_table(pyarrow.table(columns | {"mw": mw}), tmp_path / "events.parquet")
    assert held(lines_of(tmp_path)) == {("da_award", "CT1", DAY)}


def test_an_imported_log_keeps_its_holds_in_a_companion_until_they_are_mended(tmp_path):
    table, bad_log, log = tmp_path / "awards.csv", tmp_path / "logs.txt", tmp_path / "june.jsonl"
    companion = tmp_path / "june.refused.jsonl"
    table.write_text(AWARDS + f"CT1,{DAY},16,5O")
    bad_log.write_text('{"type": "da_award", "resource": "CT2"}')
    for _ in range(2):
        assert import_files([tmp_path], log, Options(), lambda _: None).problems == 2
    assert len(log.read_bytes().splitlines()) == 2
    for paths in ([log], [log, companion], [companion, log]):
        lines = lines_of(*paths)
        assert (held(lines[:1]), lines[1], len(lines)) == ({("da_award", "CT1", DAY)}, bad_log.read_bytes(), 4)
    table.write_text(AWARDS)
    import_files([table], log, Options(), pytest.fail)
    assert not companion.exists()


@pytest.mark.parametrize(
    ("span", "reason"),
    [
        (f"{DAY} 14:00,{DAY} 13:00", f"{DAY} 13:00 EDT is not after start, {DAY} 14:00 EDT"),
        (f"{DAY} 14:30,{DAY} 16:00", f"{DAY} 14:30 EDT is not on a whole hour"),
    ],
)
def test_a_bad_span_is_described_in_eastern_time(tmp_path, span, reason):
    [line] = lines_in(tmp_path, f"Unit,Start,End,Eco Min,Eco Max,mw1,bid1\nCT1,{span},1,2,2,30")
    assert json.loads(line)["reason"].endswith(reason)
