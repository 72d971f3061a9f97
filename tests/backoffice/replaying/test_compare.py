import csv
import io
import json
from decimal import Decimal

import pytest

from tests.cases import events_of, read_case
from tests.support.command_line import run
from tests.support.logs import close, flat, meter, settle, without, worked_example, write_log

OAKMONT = events_of(read_case("core-oakmont"))


@pytest.fixture
def compare(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def compare(events, rules="status-quo trld", options=""):
        chosen = [part for name in rules.split() for part in ("--rules", name)]
        return run("compare", write_log(tmp_path / "log.jsonl", events), *chosen, *options.split())

    return compare


def rows(done):
    return list(csv.DictReader(io.StringIO(done.stdout)))


def test_oakmont_without_day_ahead_operating_reserve(compare):
    done = compare(OAKMONT, "status-quo status-quo-no-da")
    assert (done.returncode, done.stderr) == (0, "")
    printed = [line.split() for line in done.stdout.splitlines()]
    assert printed[2:4] == [
        ["OAKMONT", "da_operating_reserve", "18,180.00", "0.00", "-18,180.00"],
        ["OAKMONT", "balancing_operating_reserve", "0.00", "17,034.00", "17,034.00"],
    ]
    assert ["(fleet)", "total", "104,506.00", "103,360.00", "-1,146.00"] in printed
    assert "Net change from status-quo to status-quo-no-da: -1,146.00" in done.stdout


def test_csv_and_json_hold_the_same_on_standard_output_and_in_files(compare, tmp_path):
    as_csv, as_json = (compare(OAKMONT, "trld trld-no-da", f"--format {name}") for name in ("csv", "json"))
    records = json.loads(as_json.stdout)
    assert rows(as_csv) == [{name: str(value) for name, value in record.items()} for record in records]
    assert (records[-1]["row"], records[-1]["change"]) == ("fleet_total", "-1146.00")
    for name, done in (("new/a.CSV", as_csv), ("a.json", as_json)):
        assert compare(OAKMONT, "trld trld-no-da", f"--out {name}").returncode == 0
        assert (tmp_path / name).read_bytes() == done.stdout.encode()


@pytest.mark.parametrize("rules", ["status-quo trld trld-no-da", "trld-no-da trld status-quo"])
def test_each_column_is_what_replay_gives(compare, rules):
    # Runs that cross midnight would show any state carried from one rulebook into the next.
    events = [
        {**event, **{name: case for name in ("resource", "pnode") if name in event}}
        for case in ("core-across-midnight", "core-called-before-midnight", "core-corrected-after-close")
        for event in events_of(read_case(case))
    ]
    table = rows(compare(events, rules, "--format csv"))
    lines = [row for row in table if row["row"] == "line"]
    first, *others = rules.split()
    for name in rules.split():
        owed = settle(events, name).owed()
        for row in lines:
            key = row["resource"], row["line"]
            assert Decimal(row[name]) == sum(amount for (who, _, line), amount in owed.items() if (who, line) == key)
        for kind in ("line", "resource_total", "fleet_line", "fleet_total"):
            assert sum(Decimal(row[name]) for row in table if row["row"] == kind) == sum(owed.values())
    assert all(
        Decimal(row[f"change: {name}"]) == Decimal(row[name]) - Decimal(row[first]) for row in table for name in others
    )
    sizes = [max(abs(Decimal(row[f"change: {name}"])) for name in others) for row in lines]
    assert sizes == sorted(sizes, reverse=True)
    assert sizes[0] > sizes[-1]


def test_the_log_is_read_once_so_it_may_be_a_pipe(trueup, tmp_path):
    text = write_log(tmp_path / "log", OAKMONT).read_text()
    done = trueup("compare", "-", "--rules", "trld", "--rules", "trld-no-da", "--format", "json", input=text)
    assert json.loads(done.stdout)[-1]["change"] == "-1146.00"


def test_an_open_day_is_left_out_and_counted(compare):
    done = compare([worked_example(), close(), meter({"24:00": 0}, "25:00")], options="--format csv")
    assert (done.returncode, done.stderr) == (0, "Left out: 1 open resource-day, with no day_close yet.\n")
    assert [rows(done)[-1][name] for name in ("trld", "days", "days_left_out")] == ["1553.33", "1", "1"]


def test_a_day_that_one_rulebook_cannot_finish_is_left_out_of_every_column(compare):
    # Today's rules need no offer for a unit that follows its basepoint for the company. Tracking does.
    company = [
        {**each, "kind": "company"} if each.get("kind") == "pjm_future" else each for each in worked_example("B")
    ]
    events = flat(worked_example(), without(company, "offer"), close())
    assert settle(events, "status-quo").statuses() == ["final", "final"]
    done = compare(events, options="--format csv")
    assert done.returncode == 1
    assert "B 2025-06-10 under trld: missing offer" in done.stderr
    fleet = rows(done)[-1]
    assert [fleet[name] for name in ("status-quo", "trld", "days_left_out")] == ["1620.00", "1553.33", "1"]


def test_a_refused_event_needs_attention(compare):
    done = compare([b"{}", OAKMONT])
    assert done.returncode == 1
    assert "log.jsonl, line 1: refused: type: is required" in done.stderr


def test_files_of_one_name_are_told_apart_by_their_paths(compare, tmp_path):
    for folder in "ab":
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "ours.toml").write_text('extends = "trld"')
    assert list(rows(compare(OAKMONT, "a/ours.toml b/ours.toml", "--format csv"))[0])[3:5] == [
        "a/ours.toml",
        "b/ours.toml",
    ]


@pytest.mark.parametrize(
    ("rules", "options", "message"),
    [
        ("trld", "", "--rules: give it two or more times"),
        ("trld trld", "", "give each rulebook once"),
        ("trld status-quo", "--format xml", "--format: must be one of table, csv, json"),
        ("trld status-quo", "--out a.pdf", "must end in one of"),
        ("trld status-quo", "--out a.csv --format json", "does not fit --format json"),
        ("trld status-quo", "--out log.jsonl --format json", "is one of the input files"),
        ("trld status-quo", "--out . --format csv", "is a folder"),
        ("trld status-quo", "--out log.jsonl/a.csv", "cannot be written"),
    ],
)
def test_bad_options_are_refused(compare, rules, options, message):
    done = compare(OAKMONT, rules, options)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr


def test_with_no_final_day_there_is_no_table_of_zeros(compare):
    done = compare(worked_example())
    assert (done.returncode, done.stdout) == (2, "")
    assert "nothing to compare" in done.stderr
