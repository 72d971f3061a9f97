import csv
import json

import pytest

from models.parsing import parse_event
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


@pytest.mark.parametrize(
    ("table", "relief", "said"),
    [
        (SUPPLY, None, "give the relief needed"),
        (SUPPLY, 0, "--relief: must be at least"),
        (SUPPLY.replace("A2,A", "A2,a"), 60, "row 3: owner: 'a' is written 'A' above"),
        (SUPPLY.replace("A2", "A1"), 60, "row 3: 'A1' is listed twice"),
        (SUPPLY.replace("25,no", "-25,no"), 60, "row 3: effective_mw"),
        (SUPPLY.replace("25,no", "25,"), 60, "row 3: raised_offer"),
        (SUPPLY + "2025-11-02,02*,Total,All,200,no", 60, "looks like a total"),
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
