"""The functions give what the commands give, and leave the caller's process as it was."""

import asyncio
import json
import subprocess
import sys
from datetime import UTC, date, datetime
from decimal import Decimal

import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pytest

import trueup
from backoffice.results.records import TABLES
from tests.support.brokers import ROOT
from tests.support.command_line import run
from tests.trueup.day import EVENTS, others, statements

# 2,000 + 2 x (300 + 100 x (50.10 - 45))
MAKE_WHOLE = Decimal("3620.00")
BILL = {"unit": "CT", "day": date(2025, 6, 10), "item": [1200, 2370], "amount": [-9000.0, 3500.1]}


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    path = tmp_path_factory.mktemp("log") / "log.jsonl"
    path.write_text("".join(json.dumps(event) + "\n" for event in [*EVENTS, {"type": "meter"}]))
    return path


@pytest.fixture(scope="module")
def results(log):
    return trueup.settle(log)


def test_rows_have_typed_attributes(results):
    (statement,) = results.daily
    assert (statement.day, statement.lines["da_operating_reserve"]) == (date(2025, 6, 10), MAKE_WHOLE)
    assert sum(posting.amount for posting in results.postings) == statement.total
    assert (results.segments[0].resource, results.segments[0].start) == ("CT", datetime(2025, 6, 10, 18, tzinfo=UTC))
    assert [row.start.minute for row in results.intervals[-2:]] == [50, 55]
    assert "daily: 1 final" in repr(results)
    assert repr(results.intervals).startswith("intervals: 288 rows\n  resource=CT start=2025-06-10 04:00")


def test_frames_have_decimal_money_and_zoned_times(results):
    daily, intervals = results.daily.to_pandas(), results.intervals.to_pandas()
    assert (daily.da_operating_reserve + daily.da_energy)[0] == daily.total[0] == MAKE_WHOLE + 9000
    assert (intervals.meter_mw * intervals.rt_lmp).max() == Decimal("4230")
    assert str(intervals.start.dt.tz) == "UTC"
    schema = results.segments.to_polars().schema
    assert (schema["credit"], schema["start"]) == (pl.Decimal(18, 2), pl.Datetime("us", "UTC"))


def test_a_line_is_zero_only_where_no_fact_is_missing():
    idle = {"type": "meter", "resource": "Other", "start": "2025-06-10T04:00:00Z", "mw": 0}
    daily = trueup.settle(EVENTS, idle).daily.to_polars()
    assert daily.select("da_operating_reserve", "ct_loc").rows() == [(MAKE_WHOLE, 0), (None, None)]


@pytest.mark.parametrize("name", TABLES)
def test_an_empty_table_keeps_its_columns_and_types(log, name):
    unused_waiver = {"type": "waiver", "resource": "CT", "finding": "2025-06-10-x", "reason": "Draws a finding"}
    empty, full = getattr(trueup.settle([]), name), getattr(trueup.settle(log, unused_waiver), name)
    assert (len(empty), len(full) > 0) == (0, True)
    assert empty.to_polars().schema == full.to_polars().schema
    assert dict(empty.to_pandas().dtypes) == dict(full.to_pandas().dtypes)


def test_replay_writes_the_same_tables_as_parquet_and_does_not_read_them_back(log, results, tmp_path):
    assert run("replay", log, "--out", tmp_path, "--format", "parquet").returncode == 1
    for name in TABLES:
        assert pq.read_table(tmp_path / f"{name}.parquet").equals(getattr(results, name).to_arrow())
    for path in tmp_path.glob("*.jsonl"):
        path.unlink()
    (tmp_path / "log.jsonl").write_bytes(log.read_bytes())
    again = trueup.settle(tmp_path)
    assert (list(again.daily), len(again.rejected)) == (statements(), 1)
    assert again.notes == tuple(
        f"{tmp_path / name}.parquet: is left out: it holds trueup's results" for name in sorted(TABLES)
    )
    with pytest.raises(trueup.InputError, match="holds trueup's results"):
        trueup.settle(tmp_path / "intervals.parquet")


def test_parquet_that_is_cut_short_is_named(tmp_path):
    (tmp_path / "meter.parquet").write_bytes(pd.DataFrame(BILL).to_parquet()[:-20])
    with pytest.raises(trueup.InputError, match=r"meter\.parquet: is Parquet that is damaged"):
        trueup.settle(tmp_path)


def test_explain_gives_the_commands_text(log, results):
    explanation = trueup.explain(log, resource="CT", day=date(2025, 6, 10))
    assert f"{explanation}\n" == run("explain", log, "--resource", "CT", "--day", "2025-06-10").stdout
    assert (explanation.statement, len(explanation.rejected)) == (results.daily[0], 1)
    one = trueup.explain(log, resource="CT", day=pd.Timestamp("2025-06-10"), interval=results.segments[0].start)
    assert one.text + "\n" == run("explain", log, "--resource=CT", "--day=2025-06-10", "--interval=14:00").stdout
    assert trueup.explain(EVENTS, resource="CT", day="2025-06-10", as_of=2).statement is None


def test_compare_gives_the_commands_table(log, tmp_path):
    comparison = trueup.compare(log, rules=["trld", "trld-no-da"])
    run("compare", log, "--rules", "trld", "--rules", "trld-no-da", "--out", tmp_path / "out.parquet")
    assert pq.read_table(tmp_path / "out.parquet").equals(comparison.to_arrow())
    assert repr(comparison) in run("compare", log, "--rules", "trld", "--rules", "trld-no-da").stdout
    total = comparison[-1]
    assert (total.row, total.amounts["trld"]) == ("fleet_total", MAKE_WHOLE + 9000)
    assert total.change == total.amounts["trld-no-da"] - total.amounts["trld"] == comparison.net_changes["trld-no-da"]
    assert comparison.to_polars().schema["change"] == pl.Decimal(18, 2)


def test_reconcile_takes_a_frame_or_parquet_and_gives_the_commands_table(log, results, tmp_path):
    found = trueup.reconcile(results, pd.DataFrame(BILL))
    assert [(row.lines, row.gap) for row in found] == [("da_operating_reserve", Decimal("119.90"))]
    assert not found.agrees
    pd.DataFrame(BILL).to_parquet(bill := tmp_path / "bill.parquet")
    run("replay", log, "--out", tmp_path)
    assert run("reconcile", tmp_path, bill).stdout == f"{found}\n"
    assert run("reconcile", tmp_path, bill, "--format", "parquet", "--out", tmp_path / "gaps").returncode == 1
    assert pq.read_table(tmp_path / "gaps").equals(found.to_arrow())
    within = trueup.reconcile(tmp_path, bill, tolerance=120)
    assert (within.agrees, len(within), within.to_arrow().schema) == (True, 0, found.to_arrow().schema)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: trueup.settle("absent.csv"), trueup.InputError, "absent.csv: No such file"),
        (lambda: trueup.settle("-"), trueup.InputError, "No such file"),
        (lambda: trueup.settle(EVENTS, None), trueup.InputError, "input 2: must be a path, events or a frame"),
        (lambda: trueup.settle(pd.Series([1])), trueup.InputError, "input 1: is one column"),
        (lambda: trueup.settle(pl.LazyFrame().select("a")), trueup.InputError, "input 1: cannot be read as a table"),
        (lambda: trueup.settle(pd.DataFrame({"a": [1]})), trueup.InputError, "Columns seen: 'a'"),
        (lambda: trueup.settle(), trueup.OptionError, "at least one input"),
        (lambda: trueup.settle(""), trueup.OptionError, "must be a path"),
        (lambda: trueup.settle([], close_day=True), trueup.OptionError, "close_day: is unknown"),
        (lambda: trueup.settle([], close_days="false"), trueup.OptionError, "True or False"),
        (lambda: trueup.settle([], rt_minutes=15), trueup.OptionError, "5 or 60"),
        (lambda: trueup.settle([], rules="tlrd"), trueup.RulebookError, "neither a file nor a rulebook"),
        (lambda: trueup.explain(EVENTS, resource="CT", day="June"), trueup.OptionError, "must be a day"),
        (lambda: trueup.explain(EVENTS, resource="ct", day="2025-06-10"), trueup.NotFoundError, "mean CT"),
        (lambda: trueup.compare(EVENTS, rules="trld"), trueup.OptionError, "two or more"),
        (lambda: trueup.compare(others("day_close"), rules=["trld", "status-quo"]), trueup.NotFoundError, "final"),
    ],
)
def test_a_failure_is_a_documented_error(call, error, message):
    with pytest.raises(error, match=message) as raised:
        call()
    assert isinstance(raised.value, trueup.TrueupError)


def test_nothing_is_printed_even_inside_an_event_loop(capfd, tmp_path):
    (tmp_path / "bill.csv").write_text("item,day,amount,name\n2370,2025-06-10,5,é\n2370,2025-06-10,5,é", "cp1252")

    async def work():
        results = trueup.settle(EVENTS, EVENTS[-1] | {"revison": 1})
        return results.notes, trueup.reconcile(results, tmp_path / "bill.csv").notes

    settling, reconciling = asyncio.run(work())
    assert settling == ("input 2, line 1: unknown field 'revison' in day_close is ignored: did you mean 'revision'?",)
    assert len(reconciling) == 3
    assert reconciling[-1].endswith("columns not read: 'name'")
    assert capfd.readouterr() == ("", "")


BARE_PROCESS = """
import decimal, gc, os, signal, sys

class Absent:
    def find_spec(self, name, path, target=None):
        if name.partition(".")[0] in ("faust", "aiokafka", "mode", "pandas", "polars", "numpy"):
            raise ModuleNotFoundError(name, name=name)

sys.meta_path.insert(0, Absent())
del os.fork
decimal.setcontext(decimal.Context(prec=2, rounding=decimal.ROUND_DOWN, Emax=3, traps=list(decimal.getcontext().traps)))
state = lambda: (repr(decimal.getcontext()), gc.get_threshold(), gc.isenabled(), signal.getsignal(signal.SIGINT))
before = state()
import trueup
assert not {"pydantic", "pyarrow", "rich"} & sys.modules.keys()
log, bill = sys.argv[1:]
results = trueup.settle(log)
print(results.daily[0].total, results.daily.to_arrow()["total"][0], results.intervals.to_arrow()["rt_lmp"][0])
print(trueup.compare(log, rules=["trld", "status-quo"])[-1].amounts["trld"], trueup.reconcile(results, bill)[0].gap)
assert "3,620.00" in trueup.explain(log, resource="CT", day="2025-06-10").text
try:
    results.daily.to_pandas()
except trueup.MissingLibraryError as error:
    print(error)
assert state() == before
"""


def test_it_needs_no_kafka_or_frame_library_and_ignores_the_callers_decimal_context(log, tmp_path):
    pd.DataFrame(BILL).to_parquet(bill := tmp_path / "bill.parquet")
    done = subprocess.run([sys.executable, "-c", BARE_PROCESS, log, bill], cwd=ROOT, capture_output=True, text=True)
    assert done.stderr == ""
    assert done.stdout.splitlines() == [
        "12620.00 12620.00 42.300000",
        "12620.00 119.90",
        "to_pandas() needs pandas: pip install pandas",
    ]
