"""Names in tables that differ from a known one only in case or spacing."""

import io
import json
import sys
from itertools import permutations
from pathlib import Path

import pytest

from backoffice.importing.inputs import Options, read_inputs

UNITS = "Unit,Pnode,Technology,Soak,Ramp Rate,Notification Minutes,Startup Minutes,Min Run Minutes\n"


def units(*pairs):
    return UNITS + "".join(f"{unit},{node},ct,no,5,5,5,60\n" for unit, node in pairs)


def awards(*names, mw="5"):
    return "Unit,Date,Hour Ending,DA MW\n" + "".join(f"{name},2025-06-10,1,{mw}\n" for name in names)


def prices(*nodes):
    return "Pnode,Date,Hour Ending,DA LMP\n" + "".join(f"{node},2025-06-10,1,20\n" for node in nodes)


def line(**fields):
    return json.dumps(fields) + "\n"


LOGGED_UNIT = line(type="resource", resource="CT1", pnode="WEST HUB", technology="ct")


def events_of(paths):
    batches = read_inputs(paths, Options(), bad_rows_as_lines=True)
    lines = [json.loads(each) for batch in batches for each in batch.lines]
    return [event for each in lines for event in each.get("events", [each])]


@pytest.mark.parametrize(
    ("files", "field", "names"),
    [
        ([units(("CT1", 7)), awards("ct1", "C T1", "CT-1")], "resource", ["CT-1", "CT1"]),
        ([units(("CT1", 7)), awards("ct1", mw="5O")], "resource", ["CT1"]),
        ([LOGGED_UNIT, awards("ct 1")], "resource", ["CT1"]),
        ([LOGGED_UNIT, units(("ct1", 7)), awards("CT1", "ct1", "Ct1")], "resource", ["CT1", "Ct1", "ct1"]),
        ([units(("CT1", 7)), line(type="da_award", resource="ct1")], "resource", ["CT1", "ct1"]),
        ([LOGGED_UNIT, prices("West Hub")], "pnode", ["WEST HUB"]),
        ([units(("CT1", "WEST HUB")), prices("WEST HUB", "westhub")], "pnode", ["WEST HUB"]),
        ([units(("CT1", "west hub"), ("CT2", "WEST HUB")), prices("WEST HUB")], "pnode", ["WEST HUB"]),
        ([units(("CT1", "west hub")), line(type="lmp", pnode="WEST HUB")], "pnode", ["WEST HUB"]),
        ([units(("CT1", "Hub"), ("CT2", "HUB")), prices("Hub", "HUB")], "pnode", ["HUB", "Hub"]),
    ],
)
def test_names_in_any_order_of_the_files(tmp_path, files, field, names):
    paths = [tmp_path / f"{number}.txt" for number in range(len(files))]
    for path, content in zip(paths, files, strict=True):
        path.write_text(content)
    for order in permutations(paths):
        assert sorted({event[field] for event in events_of(order)}) == names


def test_a_piped_log_names_units_too_and_the_change_is_noted_once(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(LOGGED_UNIT.encode())))
    (tmp_path / "awards.csv").write_text(awards("ct1", "ct1"))
    assert [event["resource"] for event in events_of([tmp_path / "awards.csv", Path("-")])] == ["CT1"] * 3
    assert capsys.readouterr().err.count("the unit 'ct1' is read as 'CT1'") == 1
