import argparse
import os
import platform
import tempfile
from pathlib import Path

from benchmarks import books, files, streams, tables
from benchmarks.cluster import apache_kafka
from benchmarks.measuring import report

PARTS = ("start", "replay", "days", "import", "month", "book", "catch-up", "live", "memory")

parser = argparse.ArgumentParser(
    prog="scripts/benchmark", description="Prints the figures in docs/reference/performance.md."
)
parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; default: all")
parser.add_argument("--units", type=int, default=1000)
options = parser.parse_args()
parts, units = set(options.parts or PARTS), options.units
if not parts <= set(PARTS):
    parser.error(f"the parts are {', '.join(PARTS)}")

report("machine", f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
with tempfile.TemporaryDirectory(prefix="trueup-benchmark-") as scratch:
    folder = Path(scratch)
    if "start" in parts:
        files.start_up()
    if parts & {"replay", "catch-up"}:
        replay_seconds = files.replay_a_day(folder, units)
    if "days" in parts:
        files.replay_many_days(folder, max(1, units // 10))
    if "import" in parts:
        tables.import_prices(folder, max(1, units // 2))
    if "month" in parts:
        tables.month_to_workbook(folder, max(1, units // 50))
    if "book" in parts:
        books.add_a_day(folder, max(1, units // 100))
    if parts & {"catch-up", "live", "memory"}:
        with apache_kafka(folder) as address:
            if "catch-up" in parts:
                streams.catch_up(address, folder, units, replay_seconds)
            if "live" in parts:
                for workers in (1, 2):
                    streams.live(address, folder, units, workers)
            if "memory" in parts:
                streams.memory_over_days(address, folder, max(1, units // 50))
