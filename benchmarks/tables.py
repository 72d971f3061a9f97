"""Importing a download of prices, and a month from CSV files to a workbook."""

import csv
import random
import time
from collections import defaultdict
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median

import orjson

from benchmarks.measuring import TRUEUP, measure, report, seconds_to_run, simulated
from models.calendar import EASTERN

_FEED = (
    "datetime_beginning_utc,datetime_beginning_ept,pnode_id,pnode_name,voltage,equipment,type,zone,"
    "system_energy_price_rt,total_lmp_rt,congestion_price_rt,marginal_loss_price_rt,row_is_current,version_nbr"
)
_INTERVALS = 960
# What an analyst has for any unit.
_TYPES = ("resource", "offer", "da_award", "dispatch_log", "meter", "basepoint", "lmp", "day_close")


def price_download(folder: Path, nodes: int) -> Path:
    """As Data Miner writes its five-minute feed, with 960 prices for each node and hardly any two alike."""
    path, chance = folder / "rt_fivemin_hrl_lmps.csv", random.Random(1)
    with path.open("w", newline="") as file:
        file.write(_FEED + "\r\n")
        for interval in range(_INTERVALS):
            start = datetime(2025, 6, 10, 4, tzinfo=UTC) + timedelta(minutes=5 * interval)
            times, energy = f"{_as_pjm(start)},{_as_pjm(start.astimezone(EASTERN))}", round(chance.uniform(15, 90), 2)
            for node in range(nodes):
                congestion, loss = chance.gauss(0, 8), chance.gauss(0, 1)
                prices = f"{energy:.2f},{energy + congestion + loss:.6f},{congestion:.6f},{loss:.6f}"
                file.write(f"{times},{50_000 + node},NODE {node},138 KV,T1,GEN,AEP,{prices},True,1\r\n")
    return path


def _as_pjm(time: datetime) -> str:
    return f"{time.month}/{time.day}/{time.year} {time.hour % 12 or 12}:{time:%M:%S %p}"


def csv_seconds(path: Path) -> float:
    began = time.perf_counter()
    with path.open(newline="") as file:
        for _ in csv.reader(file):
            pass
    return time.perf_counter() - began


def import_prices(folder: Path, nodes: int) -> None:
    prices = price_download(folder, nodes)
    command = [TRUEUP, "import", prices, "--out", folder / "prices.jsonl"]
    loops, runs = [], []
    for _ in range(5):
        loops.append(csv_seconds(prices))
        runs.append(measure(command, sample_seconds=0.05))
        (folder / "prices.jsonl").unlink()
    loop, seconds = median(loops), median(run.seconds for run in runs)
    report(f"csv.reader loop, {nodes * _INTERVALS:,} prices", f"{loop:.2f} s")
    report("import", f"{seconds:.2f} s, {seconds / loop:.1f} times; {runs[0].peak_mb:.0f} MB")


def as_tables(log: Path, folder: Path) -> Path:
    """A CSV file for each of the usual types of event, with a column for each field."""
    events = defaultdict(list)
    with log.open("rb") as lines:
        for event in map(orjson.loads, lines):
            if event["type"] == "meter":
                event.setdefault("minutes", 5)  # some units have hourly reads
            events[event.pop("type")].append(event)
    folder.mkdir()
    for event_type in filter(events.get, _TYPES):
        rows = events[event_type]
        with (folder / f"{event_type}.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, list(dict.fromkeys(name for row in rows for name in row)))
            writer.writeheader()
            for row in rows:
                writer.writerow({name: _cell(value) for name, value in row.items()})
    return folder


def _cell(value: object) -> object:
    return orjson.dumps(value).decode() if isinstance(value, list | dict) else value


def month_to_workbook(folder: Path, units: int) -> None:
    tables = as_tables(simulated(folder, units, 30), folder / "month")
    command = [TRUEUP, "replay", tables, "--out", folder / "month-results", "--format", "xlsx"]
    seconds = median(seconds_to_run(command) for _ in range(3))
    report(f"{units} units, 30 days, from CSV to xlsx", f"{seconds:.1f} s; {measure(command).peak_mb:.0f} MB")
