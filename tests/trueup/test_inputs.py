"""However a program holds its facts, they settle as the same log does."""

import json
from datetime import UTC, date, datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import trueup
from models.parsing import parse_event
from tests.support.command_line import run
from tests.trueup.day import EVENTS, HOURS, OFFER, RESOURCE, others, statements

METER = others("meter")
MW = [0.1 if hour.hour == 3 else 0 for hour in HOURS]


def meter_reads(*inputs, **options):
    results = trueup.settle(*inputs, **options)
    assert not results.rejected
    return {row.start: row.meter_mw for row in results.intervals if row.meter_mw}


def written(tmp_path, events):
    (path := tmp_path / "log.jsonl").write_text("".join(json.dumps(event) + "\n" for event in events))
    return path


WITH_ONE_START_COST = [event | {"startup": 2000} if event["type"] == "offer" else event for event in EVENTS]


def as_parquet(tmp_path):
    pd.DataFrame(WITH_ONE_START_COST).to_parquet(tmp_path / "events.bin")
    return tmp_path


FORMS = {
    "generator": lambda _: iter(EVENTS),
    "models": lambda _: [parse_event(event) for event in EVENTS],
    "list of paths": lambda folder: written(folder, EVENTS).parent.glob("*.jsonl"),
    "pandas": lambda _: pd.DataFrame(EVENTS),
    "nullable pandas": lambda _: pd.DataFrame(EVENTS).convert_dtypes(),
    "read_json": lambda folder: pd.read_json(written(folder, EVENTS), lines=True, precise_float=True),
    "records with NaN": lambda _: pd.DataFrame(EVENTS).to_dict("records"),
    "polars": lambda folder: pl.read_ndjson(written(folder, EVENTS), infer_schema_length=None),
    "lazy polars": lambda folder: pl.scan_ndjson(written(folder, EVENTS), infer_schema_length=None),
    "arrow": lambda _: pa.Table.from_pandas(pd.DataFrame(EVENTS)),
    "a folder with Parquet under any name": as_parquet,
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_a_log_gives_its_statements(form, tmp_path):
    results = trueup.settle(FORMS[form](tmp_path))
    expected = list(trueup.settle(WITH_ONE_START_COST).daily) if FORMS[form] is as_parquet else statements()
    assert not results.rejected
    assert list(results.daily) == expected


def test_inputs_of_every_kind_mix(tmp_path):
    prices = pl.DataFrame([event for event in EVENTS if event["type"] == "lmp"], infer_schema_length=None)
    log = written(tmp_path, others("lmp", "resource", "offer"))
    assert list(trueup.settle(str(log), RESOURCE, prices, [OFFER]).daily) == statements()


def test_an_event_takes_the_values_that_programs_hold():
    offer = OFFER | {
        "start": pd.Timestamp(OFFER["start"]),
        "end": datetime.fromisoformat(OFFER["end"]).astimezone(UTC),
        "points": np.array(OFFER["points"], dtype="float32"),
        "startup": {state: np.int64(cost) for state, cost in OFFER["startup"].items()},
        "no_load": Decimal("3E+2"),
        "sloped": np.False_,
        "revision": np.float64("nan"),
        "cost_basis": pd.NA,
    }
    resource = RESOURCE | {"pnode": 1001.0, "from_day": pd.Timestamp("2025-01-01")}
    repeat = resource | {"pnode": Decimal("1001.00")}
    closes = [{"type": "day_close", "day": day} for day in (date(2025, 6, 10), np.datetime64("2025-06-10"))]
    results = trueup.settle(others("offer", "resource", "day_close"), [offer, resource, repeat, *closes])
    assert (list(results.daily), len(results.rejected)) == (statements(), 0)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"no_load": float("nan")}, "no_load: must be a number"),
        ({"eco_max": float("inf")}, "eco_max: must be a finite number"),
        ({"eco_max": Decimal("1e999999")}, "eco_max: must be a finite number"),
        ({"start": pd.Timestamp("2025-06-10")}, "has no time zone"),
    ],
)
def test_a_bad_event_is_rejected_with_its_place(change, reason):
    (rejected,) = trueup.settle(EVENTS, [RESOURCE, OFFER | change]).rejected
    assert (rejected.file, rejected.line) == ("input 2", 2)
    assert reason in rejected.reason


def test_a_null_cost_is_absent_only_in_a_frame_of_events():
    offers = pd.DataFrame([OFFER, OFFER | {"resource": "Other", "no_load": None}])
    typed = trueup.settle(offers)
    assert not typed.rejected
    assert any("no_load" in note for note in typed.notes)
    assert [row.line for row in trueup.settle(offers.drop(columns="type")).rejected] == [2]


NAIVE = HOURS.tz_localize(None)
METER_FRAMES = {
    "named index": pd.DataFrame({"unit": "CT", "meter_mw": MW}, index=HOURS.rename("start")),
    "two levels": pd.DataFrame({"unit": "CT", "start": HOURS, "meter_mw": MW}).set_index(["unit", "start"]),
    "index kept as a column": pd.DataFrame({"unit": "CT", "start": HOURS, "meter_mw": MW}).set_index(
        "start", drop=False
    ),
    "naive is Eastern": pd.DataFrame({"unit": "CT", "start": NAIVE.as_unit("ns"), "meter_mw": MW}),
    "naive UTC": pd.DataFrame({"unit": "CT", "start_utc": HOURS.tz_convert(None), "meter_mw": MW}),
    "another zone": pd.DataFrame({"unit": "CT", "start": HOURS.tz_convert("Asia/Tokyo"), "meter_mw": MW}),
    "hour ending": pd.DataFrame({"Unit": "CT", "Date": NAIVE.normalize(), "HE": NAIVE.hour + 1.0, "Meter MW": MW}),
    "float32": pd.DataFrame({"unit": "CT", "start": HOURS, "meter_mw": MW}).astype(
        {"meter_mw": "float32", "unit": "category"}
    ),
    "time since midnight": pd.DataFrame(
        {"unit": "CT", "date": NAIVE.date, "hour ending": pd.to_timedelta(NAIVE.hour + 1, unit="h"), "meter_mw": MW}
    ),
    "decimals": pd.DataFrame({"unit": "CT", "start": HOURS, "meter_mw": [Decimal(str(mw)) for mw in MW]}),
}


@pytest.mark.parametrize("via", ["pandas", "polars", "parquet"])
@pytest.mark.parametrize("shape", METER_FRAMES)
def test_a_frames_times_and_floats_are_read_as_written(shape, via, tmp_path):
    frame = METER_FRAMES[shape]
    if via == "polars":
        frame = pl.from_pandas(frame, include_index="start" not in frame)
    elif via == "parquet":
        frame.to_parquet(frame := tmp_path / "table.parquet")
    expected = dict.fromkeys(pd.date_range("2025-06-10 07:00Z", periods=12, freq="5min"), Decimal("0.1"))
    assert meter_reads(METER, frame) == expected


@pytest.mark.parametrize("library", [lambda frame: frame, pl.from_pandas])
def test_the_repeated_hour_keeps_its_offset(library):
    hours = pd.date_range("2025-11-02", periods=25, freq="h", tz="America/New_York")
    reads = meter_reads(RESOURCE, library(pd.DataFrame({"unit": "CT", "start": hours, "meter_mw": range(1, 26)})))
    assert [reads[hour.tz_convert(UTC)] for hour in hours] == list(range(1, 26))


def test_float32_within_a_list_is_its_shortest_decimal():
    offer = pl.DataFrame([OFFER]).cast({"points": pl.List(pl.List(pl.Float32))})
    results = trueup.settle(EVENTS, offer)
    assert not results.rejected  # other digits would conflict with the log's offer


def test_an_index_of_times_with_no_name_is_not_guessed():
    with pytest.raises(trueup.InputError, match="beginning or the end"):
        trueup.settle(pd.DataFrame({"unit": "CT", "meter_mw": MW}, index=HOURS))


def test_a_cell_that_python_cannot_hold_costs_only_its_row():
    starts = np.array(["2025-06-10", "12000-01-01"], dtype="datetime64[s]")
    results = trueup.settle(pd.DataFrame({"unit": "CT", "start": starts, "minutes": 60, "meter_mw": 1}))
    assert ([row.line for row in results.rejected], len(results.intervals)) == ([2], 12)


def test_a_simulated_fleet_as_one_frame_gives_the_logs_statements(tmp_path):
    run("simulate", "--units", 12, "--days", 1, "--seed", 1, "--out", log := tmp_path / "log.jsonl")
    frame = pd.read_json(log, lines=True, precise_float=True)
    assert {"zone", "reserve_zone", "offer_price"} <= set(frame)
    results = trueup.settle(frame)
    assert not results.rejected
    assert list(results.daily) == list(trueup.settle(log).daily)


def test_a_frames_gap_is_rejected_and_is_not_zero():
    frame = pd.DataFrame({"unit": "CT", "start": HOURS, "meter_mw": [0, None, *MW[2:]]})
    results = trueup.settle(METER, frame)
    assert [(row.file, row.line) for row in results.rejected] == [("input 2", 2)]
    assert results.daily[0].status == "incomplete"


def test_the_importers_options_and_notes():
    frame = pd.DataFrame({"unit": "CT", "start": HOURS, "mw": MW})
    assert "read as meter reads" in trueup.settle(frame).notes[0]
    awards = trueup.settle(RESOURCE, frame, type="da_award", close_days=True)
    assert (max(row.da_mw for row in awards.intervals), awards.notes) == (Decimal("0.1"), ())
    assert trueup.settle(frame[:0]).notes == ("input 1: has no rows",)
    prices = pd.DataFrame({"pnode": 1001, "start": HOURS, "da_lmp": 45})
    assert [row.reason for row in trueup.settle(prices, pnode=[1001, 7]).rejected] == ["no price table has a node '7'"]


def test_a_frame_of_events_holds_voids_with_only_their_keys():
    void = {"type": "da_award", "resource": "CT", "start": "2025-06-10T15:00:00-04:00", "void": True, "revision": 1}
    withdrawn = {"type": "instruction", "resource": "CT", "instruction_id": "A", "void": True}
    results = trueup.settle(pd.DataFrame([*EVENTS, void, withdrawn]))
    assert (results.daily[0].lines["da_energy"], len(results.rejected)) == (Decimal("4500.00"), 0)


def test_slips_in_arguments_are_named():
    with pytest.raises(trueup.OptionError, match="a set has no order"):
        trueup.compare(EVENTS, rules={"status-quo", "trld"})
    assert list(trueup.settle(EVENTS, rt_minutes=pd.NA, type=pd.NA).daily) == statements()
