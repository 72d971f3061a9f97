"""Adding a day to a book of a year, against adding it to one with no days."""

import os
import resource
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path
from statistics import median

from benchmarks.measuring import TRUEUP, report, simulated

_DAYS = 365


def processor_seconds(command: Sequence[object]) -> float:
    def used() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    before = used()
    # A day by itself may be held for a run that began the day before, which exits 1.
    if subprocess.run([str(each) for each in command], stdout=subprocess.DEVNULL, check=False).returncode > 1:
        raise SystemExit(f"{command} failed")
    return used() - before


def add_a_day(folder: Path, units: int) -> None:
    lines = simulated(folder, units, _DAYS + 1).read_bytes().splitlines(keepends=True)
    cut = [at for at, line in enumerate(lines, 1) if b'"day_close"' in line][_DAYS - 1]
    logs = {
        "empty": [line for line in lines if b'"technology"' in line],
        "year": lines[:cut],
        "day": lines[cut:],
    }
    for name, own in logs.items():
        (folder / f"{name}.jsonl").write_bytes(b"".join(own))
    seconds: dict[str, list[float]] = {"empty": [], "year": []}
    for name in seconds:
        spent = processor_seconds([TRUEUP, "add", folder / f"{name}.book", folder / f"{name}.jsonl"])
    size = (folder / "year.book").stat().st_size
    report(f"add, {units} units for {_DAYS} days, {cut:,} events", f"{spent:.1f} s; a book of {size / 1e6:.0f} MB")
    for _ in range(5):
        for name, own_seconds in seconds.items():
            book = shutil.copy(folder / f"{name}.book", folder / "copy.book")
            own_seconds.append(processor_seconds([TRUEUP, "add", book, folder / "day.jsonl"]))
    empty, year = map(median, seconds.values())
    ratio = f"{year:.2f} s against {empty:.2f} s of processor time, {year / empty:.2f} times"
    report("one more day, to that book and to an empty one", f"{ratio}; load {os.getloadavg()[0]:.0f}")
