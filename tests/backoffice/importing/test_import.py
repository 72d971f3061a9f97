import json
import subprocess
import sys
import tracemalloc
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from backoffice.importing.columns.options import Options
from backoffice.importing.to_log import import_files
from models.errors import TrueupError

PJM = Path(__file__).parents[4] / "shared" / "data" / "pjm"
HEADER = (
    "datetime_beginning_utc,datetime_beginning_ept,pnode_id,total_lmp_rt,congestion_price_rt,row_is_current,version_nbr"
)
AUTUMN = f"""{HEADER}
11/2/2025 5:00:00 AM,11/2/2025 1:00:00 AM,5000000001,1037.250000,-0.5,True,2
11/2/2025 5:00:00 AM,11/2/2025 1:00:00 AM,5000000001,19.10,0,False,1
11/2/2025 6:00:00 AM,11/2/2025 1:00:00 AM,5000000001,-75.00,,True,1
"""


def prices_at(*times, node=7):
    return "".join(f"2025-06-10T{time}:00,{node},20\n" for time in times)


SHORT = "datetime_beginning_utc,pnode_id,total_lmp_rt\n"


@pytest.fixture
def load(tmp_path):
    def run(content, name="prices.csv", **options):
        path, out, problems = tmp_path / name, tmp_path / "events.jsonl", []
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        import_files([path], out, Options(**options), problems.append, lambda *_: None)
        return [json.loads(line) for line in out.read_text().splitlines()], problems

    return run


def trueup(*arguments):
    command = [sys.executable, "-m", "backoffice", "import", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_rows_keep_their_utc_hour_version_and_digits(load):
    events, problems = load(AUTUMN)
    key = {"type": "lmp", "pnode": "5000000001", "market": "rt", "minutes": 60, "verified": True}
    assert problems == []
    assert events == [
        {**key, "start": "2025-11-02T05:00:00Z", "revision": 2, "price": "1037.250000", "congestion": "-0.5"},
        {**key, "start": "2025-11-02T05:00:00Z", "revision": 1, "price": "19.10", "congestion": "0"},
        {**key, "start": "2025-11-02T06:00:00Z", "revision": 1, "price": "-75.00"},
    ]


@pytest.mark.parametrize(
    "saved",
    [
        AUTUMN.encode("utf-8-sig"),
        AUTUMN.encode("utf-16"),
        AUTUMN.encode("utf-16-be"),
        ("Prix d'été\n\n" + AUTUMN + ",,,\n").encode("cp1252"),
        AUTUMN.replace("\n", "\r"),
        AUTUMN.replace(",", ";").replace(".", ","),
        AUTUMN.replace(",", " \t"),
        AUTUMN.replace(HEADER, HEADER.upper().replace("_", " ")),
        AUTUMN.replace(":00:00 AM", ":00"),
        AUTUMN.replace("11/2/2025", "02.11.2025").replace(" AM", ""),
        AUTUMN.replace("1037.250000", '"$1,037.250000"').replace("-75.00", "($75.00)"),
        AUTUMN.replace("True,2\n", f"True,2\n{HEADER}\n"),
    ],
    ids=range(12),
)
def test_a_resaved_file_reads_the_same(load, saved):
    assert load(saved) == load(AUTUMN)


def test_a_row_with_both_markets_is_hourly_and_an_empty_price_is_not_zero(load):
    events, problems = load(SHORT[:-1] + ",total_lmp_da\n2025-06-10T04:00:00,1,20,21\n2025-06-10T04:00:00,2,,22\n")
    assert [(e["market"], e["minutes"], e["price"]) for e in events] == [
        ("da", 60, "21"),
        ("rt", 60, "20"),
        ("da", 60, "22"),
    ]
    assert [(p.row, p.column, p.reason) for p in problems] == [(3, "total_lmp_rt", "is empty")]


@pytest.mark.parametrize(
    ("times", "minutes"), [(("04:00", "05:00"), 60), (("05:00", "04:55", "04:00"), 5), (("04:05",), 5)]
)
def test_the_times_decide_the_length_of_a_price(load, times, minutes):
    assert [event["minutes"] for event in load(SHORT + prices_at(*times))[0]] == [minutes] * len(times)


@pytest.mark.parametrize(
    "rows",
    [
        prices_at("04:00"),
        prices_at("04:00", "05:00", "06:00", "06:05"),
        prices_at("04:00", "04:05", "05:00") + prices_at("04:00", "05:00", node=8),
    ],
)
def test_a_doubtful_length_is_asked_for(load, rows):
    with pytest.raises(TrueupError, match="--rt-minutes"):
        load(SHORT + rows)
    assert {event["minutes"] for event in load(SHORT + rows, rt_minutes=5)[0]} == {5}


def test_a_doubtful_date_order_is_asked_for(load):
    content = SHORT + "01/02/2025 05:05,7,20\n"
    with pytest.raises(TrueupError, match="--day-first"):
        load(content)
    assert load(content, day_first=True)[0][0]["start"] == "2025-02-01T05:05:00Z"
    assert load(content + "13/02/2025 05:05,7,20\n")[0][0]["start"] == "2025-02-01T05:05:00Z"


def test_unverified_prices_are_marked(load):
    content = SHORT + prices_at("04:05")
    assert load(content, name="rt_unverified_fivemin_lmps.csv")[0][0]["verified"] is False
    assert load(content, verified=False)[0][0]["verified"] is False
    (event,), _ = load(SHORT[:-1] + ",occ_check\n2025-06-10T04:00:00,7,20,x\n")
    assert (event["verified"], event["minutes"]) == (False, 5)


def test_a_superseded_row_with_no_version_is_left_out(load):
    events, _ = load(SHORT[:-1] + ",row_is_current\n2025-06-10T04:05:00,7,1,True\n2025-06-10T04:05:00,7,2,False\n")
    assert [event["price"] for event in events] == ["1"]


def test_a_superseded_row_without_its_successor_needs_attention(load):
    _, problems = load(AUTUMN.replace("True,2", "False,2"))
    assert [problem.column for problem in problems] == ["row_is_current"]


@pytest.mark.parametrize(
    ("row", "column"),
    [
        ("2025-06-10T04:10:00,7,NaN", "total_lmp_rt"),
        ("2025-06-10T04:10:00,7,1000001", "total_lmp_rt"),
        ("2025-06-10T04:10:00,2.15611E+09,20", "pnode_id"),
        ("2025-06-10T04:11:00,7,20", "datetime_beginning_utc"),
        ("2025-06-10,7,20", "datetime_beginning_utc"),
        ("2025-06-10T04:10:00,7,1,037.25", None),
        ('2025-06-10T04:10:00,"7,20', None),
    ],
)
def test_a_bad_row_is_placed_and_the_rest_kept(load, row, column):
    events, problems = load(SHORT + prices_at("04:05") + row + "\n" + prices_at("04:15"))
    assert len(events) == 2
    assert [(problem.row, problem.column) for problem in problems] == [(3, column)]


def test_a_refusal_leaves_the_old_log_and_no_draft(load, tmp_path):
    (tmp_path / "events.jsonl").write_text("old")
    with pytest.raises(TrueupError, match="row 3: begins a table with other columns"):
        load(SHORT + prices_at("04:05") + SHORT.replace("_rt", "_da") + prices_at("05:00"))
    assert (tmp_path / "events.jsonl").read_text() == "old"
    assert {path.name for path in tmp_path.iterdir()} == {"events.jsonl", "prices.csv"}


def test_memory_does_not_grow_with_the_rows(tmp_path):
    path, start = tmp_path / "prices.csv", datetime(2025, 6, 10, tzinfo=UTC)

    def peak(repeats):
        rows = "".join(f"{start + timedelta(minutes=5 * i)},{i % 20},20\n" for i in range(500))
        path.write_text(SHORT + rows * repeats)
        tracemalloc.start()
        import_files([path], tmp_path / f"{repeats}.jsonl", Options(), print, lambda *_: None)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    peak(2)  # fills the caches
    # Both are longer than a block of rows. Holding the 10,000 more would take several megabytes.
    assert peak(3) + 700_000 > peak(23)


def test_exit_status_and_messages(tmp_path):
    path, out = tmp_path / "prices.txt", tmp_path / "events.jsonl"
    path.write_text(AUTUMN.replace("-75.00", "n/a"))
    done = trueup(path, "--out", out)
    assert done.returncode == 1
    assert f"{path}, row 4, column total_lmp_rt: must be a number, not 'n/a'" in done.stderr
    assert "2 real-time hourly prices at 1 node" in done.stdout

    done = trueup(path, "--out", path)
    assert (done.returncode, "is one of the input files" in done.stderr) == (2, True)
    assert path.read_text().startswith(HEADER)

    path.write_text("Customer,Amount\nA,1\n")
    done = trueup(path, "--out", out)
    assert (done.returncode, "Columns seen: 'Customer', 'Amount'" in done.stderr) == (2, True)


@pytest.mark.skipif(not PJM.is_dir(), reason="PJM's files may not be redistributed, and are not here")
@pytest.mark.parametrize(
    ("name", "count"), [("western_hub_rt_hrl_lmps_2022.csv", 9073), ("rto_rt_da_monthly_lmps_2016.csv", 2 * 8784)]
)
def test_pjms_own_files(load, name, count):
    events, problems = load((PJM / name).read_bytes())
    assert problems == []
    assert len({(event["market"], event["start"], event["revision"]) for event in events}) == count
    assert {event["minutes"] for event in events} == {60}


def test_pjms_own_api_reply_and_a_report_that_is_no_input(load, shared):
    folder = shared / "data" / "pjm"
    reply = (folder / "rt_unverified_fivemin_lmps_2026-06-10.json").read_bytes()
    events, problems = load(reply, name="reply")
    assert problems == []
    assert {(event["minutes"], event["verified"]) for event in events} == {(5, False)}
    assert [(event["pnode"], event["start"], event["price"]) for event in events] == [
        (item["pnode_id"], item["datetime_beginning_utc"] + "Z", item["total_lmp_rt"])
        for item in json.loads(reply, parse_float=str, parse_int=str)["items"]
    ]
    with pytest.raises(TrueupError, match="Columns seen: 'EPT Hour Ending'"):
        load((folder / "msrs_sync_reserve_2017-11.csv").read_bytes())
