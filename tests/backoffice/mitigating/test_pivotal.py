import csv
import json

import pytest

from models.parsing import parse_event
from tests.support import logs
from tests.support.command_line import run

HEADER = "Date,Hour Ending,Unit Name,Owner,Effective MW,Raised Offer\n"
# 200 MW in all. A, B and C each leave 50 MW, D leaves 60 and E leaves 70.
UNITS = ["A1,A,35,yes", "A2,A,25,no", "B1,B,50,no", "C1,C,40,yes", "D1,D,30,yes", "E1,E,20,yes"]
SUPPLY = HEADER + "".join(f"2025-11-02,02*,{unit}\n" for unit in UNITS)


@pytest.fixture
def pivotal(tmp_path):
    def tested(table, *args):
        (tmp_path / "supply.csv").write_text(table)
        done = run("pivotal", tmp_path / "supply.csv", "--format", "csv", *args)
        done.rows = list(csv.DictReader(done.stdout.splitlines()))
        return done

    return tested


def test_an_owner_fails_at_one_and_its_raised_offers_are_mitigated(pivotal, tmp_path):
    done = pivotal(SUPPLY, "--relief", 60, "--events", tmp_path / "new.jsonl")
    assert [(row["owner"], row["index"], row["result"], row["mitigated"]) for row in done.rows] == [
        ("A", "0.833", "fails", "A1"),
        ("B", "0.833", "fails", ""),
        ("C", "0.833", "fails", "C1"),
        ("D", "1.000", "fails", "D1"),
        ("E", "1.167", "passes", ""),
    ]
    events = [parse_event(json.loads(line)) for line in (tmp_path / "new.jsonl").read_text().splitlines()]
    assert [(each.type, each.resource, each.start.isoformat()) for each in events] == [
        ("mitigation", unit, "2025-11-02T06:00:00+00:00") for unit in ("A1", "C1", "D1")
    ]
    assert pivotal(SUPPLY, "--relief", "59.999").rows[3]["result"] == "passes"


def test_each_hour_and_constraint_is_tested_by_itself(pivotal, tmp_path):
    tests = [
        ("2025-06-10 14:00", "North", "50,5"),
        ("2025-06-10 14:00", "South", 50),
        ("2025-06-10 15:00", "North", 49),
    ]
    table = "Start;Constraint;Relief MW;Resource;Supplier;Effective MW;Raised\n"
    table += "".join(f"{at};{name};{mw};{unit.replace(',', ';')}\n" for at, name, mw in tests for unit in UNITS)
    done = pivotal(table, "--events", tmp_path / "new.jsonl")
    failed = [(row["hour_ending"], row["constraint"]) for row in done.rows if row["result"] == "fails"]
    assert failed == [("15", "North")] * 3 + [("15", "South")] * 3
    assert "Wrote 2 mitigation events" in done.stderr


def test_a_lone_owner_fails_and_needs_no_hour(pivotal):
    assert [row["index"] for row in pivotal("Unit,Owner,Effective MW\nA1,A,500", "--relief", 1).rows] == ["0.000"]


def test_tied_owners_fare_alike_and_a_name_may_resemble_a_total(pivotal):
    table = "Unit,Owner,Effective MW\n1-11,Total Energy,50\n11-1,Allied,50\nSummit,Sum Power,50\nD,Tesco,50\nE,Tes,10"
    assert [row["result"] for row in pivotal(table, "--relief", 60).rows] == ["fails"] * 4 + ["passes"]


@pytest.mark.parametrize(
    ("table", "relief", "said"),
    [
        (SUPPLY, None, "give the relief needed"),
        (SUPPLY, 0, "--relief: must be at least"),
        (SUPPLY.replace("A2,A", "A2,a"), 60, "row 3: owner: 'a' is written 'A' above"),
        (SUPPLY.replace("A2", "A1"), 60, "row 3: 'A1' is listed twice"),
        (SUPPLY.replace("25,no", "-25,no"), 60, "row 3: effective_mw"),
        (SUPPLY.replace("25,no", "25,"), 60, "row 3: raised_offer"),
        *(
            (SUPPLY + f"2025-11-02,02*,{names},200,no", 60, "looks like a total")
            for names in ("Total,All", "Total supply,X", "X,A Total", "Sum,X", "X,All owners", "Sub-total:,A")
        ),
        *(
            (SUPPLY.replace("A1,A", "A1,N & S Power").replace("A2,A", f"A2,{name}"), 60, "use one spelling")
            for name in ('"N&S Power, Inc."', "N and S Power L.L.C.", "N&S-Power")
        ),
        (SUPPLY.replace("02*", "02"), 60, "row 2: hour_ending"),
        (SUPPLY.replace("02*", "25"), 60, "row 2: hour_ending"),
        (SUPPLY.replace("Hour Ending", "Hour"), 60, "Date and Hour Ending"),
        ("Unit,Owner,Effective MW\nA1,A,500", 60, "--events needs"),
    ],
)
def test_a_slip_stops_all(pivotal, tmp_path, table, relief, said):
    done = pivotal(table, "--events", tmp_path / "new.jsonl", *(() if relief is None else ("--relief", relief)))
    assert (done.returncode, done.stdout, (tmp_path / "new.jsonl").exists()) == (2, "", False)
    assert said in done.stderr


def test_the_events_mitigate_the_unit_in_a_replay(pivotal, tmp_path):
    pivotal(HEADER + f"{logs.DAY},11,CT,A,60,yes", "--relief", 10, "--events", tmp_path / "new.jsonl")
    log = logs.write_log(tmp_path / "log.jsonl", [logs.worked_example(), logs.close()])
    asked = "--resource", "CT", "--day", logs.DAY, "--interval", "10:00"
    assert "mitigat" not in run("explain", log, *asked).stdout
    done = run("explain", log, tmp_path / "new.jsonl", *asked)
    assert (done.returncode, "mitigat" in done.stdout) == (0, True)
