"""Replay against the cost of reading its log, replay over many days, and the command's start."""

import filecmp
import sys
import time
from pathlib import Path
from statistics import median

import orjson

from backoffice.results.folder import DAILY, FILES, read_statements
from benchmarks.measuring import TRUEUP, measure, report, seconds_to_run, simulated


def orjson_seconds(log: Path) -> float:
    began = time.perf_counter()
    with log.open("rb") as file:
        for line in file:
            orjson.loads(line)
    return time.perf_counter() - began


def replay_a_day(folder: Path, units: int) -> float:
    """Returns replay's time. Runs alternate with the baseline, so that both see the same machine."""
    log = simulated(folder, units, 1)
    loops, runs = [], []
    command = [TRUEUP, "replay", log, "--out", folder / "replayed"]
    for _ in range(5):
        loops.append(orjson_seconds(log))
        runs.append(seconds_to_run(command))
    loops.append(orjson_seconds(log))
    loop, seconds = median(loops), median(runs)
    report(f"orjson loop, {units:,} units, {len(log.read_bytes().splitlines()):,} events", f"{loop:.2f} s")
    report("replay", f"{seconds:.2f} s, {seconds / loop:.1f} times; {measure(command).peak_mb:.0f} MB")
    alone = measure([TRUEUP, "replay", log, "--out", folder / "alone", "--jobs", 1])
    identical, _different, _unreadable = filecmp.cmpfiles(folder / "replayed", folder / "alone", FILES, shallow=False)
    if identical != list(FILES):
        raise SystemExit("one process and several gave different files")
    report("replay --jobs 1", f"{alone.seconds:.2f} s, {alone.seconds / loop:.1f} times; {alone.peak_mb:.0f} MB")
    return seconds


def replay_many_days(folder: Path, units: int) -> None:
    runs = {}
    for days in (3, 30):
        log = simulated(folder, units, days)
        with log.open("rb") as file:
            read = next(event for event in map(orjson.loads, file) if event["type"] == "meter" and event["mw"] > 0)
        correction = folder / "correction.jsonl"
        correction.write_bytes(orjson.dumps({**read, "mw": read["mw"] + 50, "revision": 99}))
        runs[days] = measure([TRUEUP, "replay", log, correction, "--out", folder / "late"])
        report(f"replay, {units} units, {days} days", f"{runs[days].seconds:.2f} s; {runs[days].peak_mb:.0f} MB")
    short, long = runs[3], runs[30]
    ratios = f"{long.seconds / short.seconds:.1f} times the time, {long.peak_mb / short.peak_mb:.2f} times the memory"
    report("30 days against 3", ratios)

    seconds_to_run([TRUEUP, "replay", correction, log, "--out", folder / "early"])
    first_day = min(statement.day for statement in read_statements(folder / "late")).isoformat()
    postings = map(orjson.loads, (folder / "late/postings.jsonl").read_bytes().splitlines()[-200:])
    adjusted = any((each["day"], each["kind"]) == (first_day, "adjustment") for each in postings)
    if not (adjusted and filecmp.cmp(folder / "late" / DAILY, folder / "early" / DAILY, shallow=False)):
        raise SystemExit("a correction at the log's end did not settle as it does at the start")
    report("a correction to the first day, at the log's end", "the same statements as at its start")


def start_up() -> None:
    commands = [sys.executable, "-c", "pass"], [TRUEUP, "--help"]
    bare, ours = (median(seconds_to_run(command) for _ in range(15)) for command in commands)
    report("trueup --help", f"{ours * 1000:.0f} ms, {ours / bare:.1f} times python -c pass ({bare * 1000:.0f} ms)")
