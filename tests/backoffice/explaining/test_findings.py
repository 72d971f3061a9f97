"""Explain and the evidence give replay's own statement, with its holds and waivers."""

import json
from contextlib import closing
from random import Random

import pytest

from backoffice.explaining.records import Records
from backoffice.files.lines import Lines
from backoffice.reconciling.evidence import _write_inputs
from models.calendar import day_number
from tests.support import logs
from tests.support.command_line import run
from tests.support.logs import DAY, close, flat, log, settle, waiver, worked_example, write_log

CLEAN = [worked_example(), worked_example("Other", "2"), close()]
BAD_LOG = {**log("trip", "10:10"), "kind": "tripp"}


def slipped(event, random):
    field = random.choice(list(event))
    return random.choice(
        [
            json.dumps(event | {field: [1]}),
            json.dumps(event | {"revision": 1, field: ""}),
            json.dumps(event | {"type": event["type"].upper()}),
            json.dumps({name: value for name, value in event.items() if name != field}),
            json.dumps(event)[: -random.randint(1, 30)],
            str(event),
            json.dumps({"type": "bad_row", "reason": "no", "file": "a", "row": 2, "original": "x", "events": [event]}),
        ]
    ).encode()


def replayed(path):
    assert run("replay", path, "--out", path.with_suffix("")).returncode < 2
    statements = map(json.loads, (path.with_suffix("") / "daily.jsonl").read_text().splitlines())
    return next(each for each in statements if (each["resource"], each["day"]) == ("CT", DAY))


@pytest.mark.parametrize("seed", range(25))
def test_random_slips_give_replays_statement(seed, tmp_path):
    random, events = Random(seed), flat(CLEAN)
    lines = [json.dumps(event).encode() for event in events]
    for kind in random.sample(sorted({event["type"] for event in events}), 4):
        place = random.choice([place for place, event in enumerate(events) if event["type"] == kind])
        lines.append(slipped(events[place], random))
        if random.random() < 0.5:
            lines[place] = b""
    path = tmp_path / "log.jsonl"
    path.write_bytes(b"\n".join(lines))
    for finding in replayed(path)["findings"][: seed % 3]:
        lines.append(json.dumps(waiver(random.choice([finding["id"], finding["refusal"] or "none"]))).encode())
    path.write_bytes(b"\n".join(lines))
    expected = replayed(path)

    with closing(Records({"CT"}, refuse=lambda _: None)) as records:
        records.read([Lines("log", 1, lines)])
        (settled,) = records.settle("CT", {day_number(DAY)}, logs.rulebook("trld"))
        _write_inputs((tmp_path / "evidence.jsonl").open("wb"), records, "CT", day_number(DAY))
    assert settled.statement.model_dump(mode="json") == expected == replayed(tmp_path / "evidence.jsonl")
    assert b"Other" not in (tmp_path / "evidence.jsonl").read_bytes()


@pytest.mark.parametrize("view", [[], ["--interval", "10:05"]])
@pytest.mark.parametrize("named_by", ["id", "refusal"])
def test_a_hold_and_its_waiver_are_each_shown_once(view, named_by, tmp_path):
    events = flat(CLEAN, BAD_LOG)
    (hold,) = settle(events).statement()["findings"]
    path = write_log(tmp_path / "log.jsonl", [events, waiver(hold[named_by], by="Ann", reason="sent in error")])

    def explained(*args):
        return " ".join(run("explain", path, "--resource", "CT", "--day", DAY, *view, *args).stdout.split())

    held = explained("--as-of", str(len(events)))
    assert "incomplete (held)" in held
    assert held.count(f"Hold (log.jsonl:{len(events)}): {hold['text']}") == held.count("refused dispatch_log") == 1
    assert f"waiver {hold[named_by]}: by Ann, reason sent in error" in held
    waived = explained()
    assert ": final," in waived
    assert waived.count("Waived by Ann: sent in error") == 1
    assert "have been refused since" in explained("--as-of", str(len(events) - 1))


def test_a_bad_row_holds_the_day_until_it_is_waived_and_then_comes_with_the_difference(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = [write_log(tmp_path / "log.jsonl", [worked_example(), close()]), tmp_path / "da_award.csv"]
    files[1].write_text(f"resource,start,mw\nCT,{logs.at('14:00')},5O\n")
    (tmp_path / "bill.csv").write_text(f"day,unit,item,amount\n{DAY},CT,1205,-1440\n{DAY},CT,2375,13.33\n")

    def reconciled(*args):
        assert run("replay", *files, "--out", "results").returncode < 2
        return run("reconcile", "results", "bill.csv", *args).stdout

    rows = json.loads(reconciled("--format", "json"))
    (hold,) = json.loads((tmp_path / "results" / "daily.jsonl").read_text())["findings"]
    assert {row["finding"] for row in rows} == {"not_compared"}
    assert rows[0]["note"] == f"held: {hold['id']} | CT {DAY}. Hold: {hold['text']}"
    assert " ".join(reconciled().split()).count(hold["text"]) == 1
    assert "Hold (da_award.csv:2)" in run("explain", *files, "--resource", "CT", "--day", DAY).stdout

    files.append(write_log(tmp_path / "waiver.jsonl", [waiver(hold["id"], by="Ann", reason="no award")]))
    (row,) = json.loads(reconciled("--format", "json"))
    assert row["gap"] == "100.00"
    assert "Waived by Ann: no award" in row["note"]
    assert " ".join(reconciled("--evidence", "dispute", "--log", *files).split()).count("Waived by Ann") == 1
    (case,) = (tmp_path / "dispute").glob("*.txt")
    assert " ".join(case.read_text().split()).count("Waived by Ann: no award") == 1
    again = replayed(tmp_path / "dispute" / "inputs" / "1-CT.jsonl")
    assert again == json.loads((tmp_path / "results" / "daily.jsonl").read_text())


def test_a_meter_in_kw_is_not_simply_blamed_on_the_plant(tmp_path):
    path = write_log(tmp_path / "log.jsonl", [CLEAN, logs.meter({"09:50": 60_000}, "09:55", revision=1)])
    text = " ".join(run("explain", path, "--resource", "CT", "--day", DAY).stdout.split())
    assert "of make-whole, unless the slip that holds the day is the cause." in text


STRAY_AWARD = logs.awards("10:00", "11:00", 60, resource="c t")
MISSPELT = log("company", "15:00", already_onlin=True)


@pytest.mark.parametrize(
    ("events", "warning", "count"),
    [
        (STRAY_AWARD, "unit 'c t' has no resource event", 1),
        ([STRAY_AWARD, logs.unit(resource="c t")], "unit 'c t'", 0),
        ([STRAY_AWARD, STRAY_AWARD[0] | {"revision": 1, "void": True}], "unit 'c t'", 0),
        (logs.awards("34:00", "35:00", 60, resource="c t"), "unit 'c t'", 0),
        ([MISSPELT, MISSPELT | {"log_id": "again"}], "unknown field 'already_onlin'", 1),
        ([MISSPELT, log("company", "15:00", revision=1)], "unknown field", 0),
        ([log("company", "39:00", already_onlin=True)], "unknown field", 0),
    ],
)
def test_a_slip_that_is_not_on_the_statement_is_shown_on_its_day_until_it_is_mended(events, warning, count, tmp_path):
    path = write_log(tmp_path / "log.jsonl", [events, CLEAN])
    text = " ".join(run("explain", path, "--resource", "CT", "--day", DAY).stdout.split())
    assert "paid to the unit" in text
    assert text.count(f"Warning (log.jsonl:1): {warning}") == text.count(warning) == count
