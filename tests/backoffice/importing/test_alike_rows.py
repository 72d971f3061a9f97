"""A table read by blocks and patterns gives all that it gives when each row is read in full."""

import random
from datetime import UTC, datetime, timedelta

import orjson
import pytest
from xlsxwriter import Workbook

from backoffice.files import decoding, lines
from backoffice.importing import conflicts
from backoffice.importing.columns.find_table import EventTable
from backoffice.importing.columns.options import Options
from backoffice.importing.inputs import read_inputs
from backoffice.importing.rows import first_pass
from backoffice.importing.rows.table_events import TableEvents
from backoffice.importing.tally import Tally
from backoffice.importing.to_log import import_files
from backoffice.tabular.blocks import Block
from backoffice.tabular.grids import TextGrid
from backoffice.tabular.header import candidate_tables
from models.calendar import EASTERN
from models.errors import TrueupError

SEEDS = 4
ODD_CELLS = ["", "NA", "#N/A", " 7 ", "007", "-0.0", "1e2", "1,5", '"1,234.5"', "$5", "5.", "x"]
ODD_CELLS += ["9000", "100001", "2000000"]
ODD_CELLS += ["0.12345678901234567890", "é", "\t3", '"a\nb"', '"', "False", "2", "60", "da", "ct 1", "EST", "kW"]
ODD_ROWS = ["", ",,,", ";", "End of report", "Total,,5", "Made up, for a test", "Unit,Time,Basepoint MW"]
TABLES = {
    "rt_fivemin_hrl_lmps": (
        "datetime_beginning_utc,datetime_beginning_ept,pnode_id,pnode_name,total_lmp_rt,congestion_price_rt,"
        "row_is_current,version_nbr",
        "{utc},{ept},{n},NODE {n},{x},{y},True,{version}",
    ),
    "prices": ("pnode,market,start,price,dispatch_price,revision", "{n},rt,{utc}Z,{x},{rare},"),
    "meter": ("Unit,Interval Ending,Meter MW,Time Zone,UOM", "CT {n},{ept},{x},EPT,MW"),
    "meter_kw": ("Unit,Start UTC,Meter kW", "CT {n},{utc},{x}"),
    "meter_mwh": ("Unit,Start UTC,Meter MWh", "CT {n},{utc},{x}"),
    "basepoint": ("resource,start,basepoint_mw,desired_mw,void", "CT {n},{utc}Z,{x},{y},{void}"),
}


def table(name, chance):
    header, row = TABLES[name]
    slips = chance.choice([0, 0.01, 0.05])
    step = timedelta(minutes=chance.choice([5, 5, 60]))
    first = datetime(2025, chance.choice([6, 11]), 2, 4, 30 if step.seconds == 300 else 0, tzinfo=UTC)
    keys = [(first + step * at, n) for at in range(22) for n in range(1, 7)]
    if chance.random() < 0.3:
        keys.sort(key=lambda key: key[1])
    rows = [*chance.choice([[], [], ["Made up, for a test"]]), header]
    for time, n in keys + chance.sample(keys, 12):
        x, y = (f"{chance.uniform(-50, 200):.{chance.randint(0, 3)}f}" for _ in "xy")
        utc, ept = (f"{each:%Y-%m-%dT%H:%M:%S}" for each in (time, time.astimezone(EASTERN)))
        version, rare, void = chance.choice([("1", "", "")] * 30 + [("2", y, "true"), ("", y, "false")])
        cells = row.format(utc=utc, ept=ept, n=n, x=x, y=y, version=version, rare=rare, void=void).split(",")
        if chance.random() < slips * 3:
            cells[chance.randrange(len(cells))] = chance.choice(ODD_CELLS)
        rows.append(",".join(cells))
        if chance.random() < slips / 2:
            rows.append(chance.choice([*ODD_ROWS, header, header.upper(), rows[-1] + ",1"]))
    return chance.choice(["\n", "\r\n"]).join(rows).encode(chance.choice(["utf-8", "cp1252"]))


def outcome(paths, out):
    said = []
    try:
        tally = import_files(paths, out, Options(), said.append, warn=said.append)
        batches = list(read_inputs(paths, Options(), refuse=said.append, bad_rows_as_lines=True))
    except TrueupError as error:
        return str(error), said
    numbered = [(file, *each) for file, first, some in batches for each in enumerate(some, first)]
    written = [path.read_bytes() for path in (out, tally.companion) if path]
    for path in filter(None, (out, tally.companion)):
        path.unlink()
    return tally, said, written, numbered


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(decoding, "as_utf8", lambda *given, chunk_bytes: lines.as_utf8(*given, chunk_bytes=400))
    monkeypatch.setattr(first_pass, "_PROOFS_OF_A_MARK", 10)
    monkeypatch.setattr(conflicts, "_FACTS_HELD", 50)


def row_by_row(monkeypatch):
    def blocks(table, on_progress):
        return ((Block(number, [[cell] for cell in cells]), fits) for number, cells, fits in table.rows(on_progress))

    monkeypatch.setattr(EventTable, "blocks", blocks)
    monkeypatch.setattr(TableEvents, "_alike_rows", lambda *_: None)
    watcher = first_pass._Watcher
    monkeypatch.setattr(first_pass, "_Watcher", lambda watch, _: watcher(watch, lambda _: False))


@pytest.mark.parametrize("name", TABLES)
def test_the_log_the_messages_and_the_tally_are_the_same(name, tmp_path, monkeypatch):
    in_bulk, add_all = [], Tally.add_all
    monkeypatch.setattr(Tally, "add_all", lambda tally, rows: in_bulk.extend(rows.events) or add_all(tally, rows))
    for seed in range(SEEDS):
        chance = random.Random(f"{name} {seed}")
        paths = [tmp_path / f"{each}.csv" for each in dict.fromkeys([name, chance.choice([name, "prices"])])]
        for path in paths:
            path.write_bytes(table(path.stem, chance))
        quick = outcome(paths, tmp_path / "log.jsonl")
        with monkeypatch.context() as patch:
            row_by_row(patch)
            assert quick == outcome(paths, tmp_path / "log.jsonl"), seed
    assert len(in_bulk) > 100


def test_a_number_is_no_pattern_for_text_with_the_same_digits(tmp_path):
    path, cells = tmp_path / "meter.xlsx", ["1,5", "2,5", "3,5", 1.037, "1.037", 1.037, 1.5, "1.5"]
    with Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Unit", "Interval Beginning", "Meter MW"])
        for number, cell in enumerate(cells, 1):
            sheet.write_row(number, 0, [f"CT {number}", "2025-06-10 10:05", cell])
    _, said, written, _ = outcome([path], tmp_path / "log.jsonl")
    read = [orjson.loads(line)["mw"] for line in written[0].splitlines()]
    assert read == ["1.5", "2.5", "3.5", "1.037", "1037", "1.037", "1.5"]
    assert "row 9, column Meter MW: must be a number, not '1.5'" in str(said[0])


def test_blocks_have_the_same_rows(tmp_path):
    path = tmp_path / "table.csv"
    for seed in range(60):
        chance = random.Random(seed)
        delimiter = chance.choice(",;\t|")
        path.write_bytes(table(chance.choice(list(TABLES)), chance).replace(b",", delimiter.encode()))
        grid = TextGrid(path, "table.csv", delimiter)
        assert [row for block in grid.blocks() for row in block.rows()] == list(grid.rows()), seed


def test_blocks_leave_out_the_same_headers_titles_and_footers(tmp_path):
    path, chance = tmp_path / "table.csv", random.Random(1)
    rows = ["a,1,", "b,2,3", ",4,5"] * 40 + ["Unit,MW,Note", "UNIT,mw,note", "Unit,MW,", "# end,,", "My,title,", "c,6"]
    for title in (["My title"], []) * 15:
        lines = [*title, "Unit,MW,Note,", *(f"{row}," for row in chance.choices(rows, k=300))]
        path.write_text("\n".join(lines))
        table = next(each for each in candidate_tables(TextGrid(path, "table.csv")) if each.columns[0] == "unit")
        assert [row for block in table.blocks() for row in block.rows()] == list(table.rows())
