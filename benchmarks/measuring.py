"""Running a command, and watching its time and memory."""

import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

TRUEUP = str(Path(sys.executable).with_name("trueup"))


@dataclass(frozen=True)
class Measured:
    seconds: float
    peak_mb: float


def resident_mb(pid: int) -> float:
    """Of a process and its children together. Pages that they share are counted for each."""
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        return float(sum(each.memory_info().rss for each in (process, *process.children()))) / 1e6
    return 0


def measure(command: Sequence[object], sample_seconds: float = 0.1) -> Measured:
    began, peak = time.perf_counter(), 0.0
    with psutil.Popen([str(each) for each in command], stdout=subprocess.DEVNULL) as process:
        while True:
            try:
                status = process.wait(sample_seconds)
                break
            except psutil.TimeoutExpired:
                peak = max(peak, resident_mb(process.pid))
    if status:
        raise SystemExit(f"{command} exited {status}")
    return Measured(time.perf_counter() - began, peak)


def seconds_to_run(command: Sequence[object]) -> float:
    began = time.perf_counter()
    subprocess.run([str(each) for each in command], stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - began


def simulated(folder: Path, units: int, days: int) -> Path:
    path = folder / f"{units}-units-{days}-days.jsonl"
    if not path.exists():
        seconds_to_run([TRUEUP, "simulate", "--units", units, "--days", days, "--seed", 1, "--out", path])
    return path


def report(what: str, figure: str) -> None:
    print(f"{what:<58} {figure}", flush=True)
