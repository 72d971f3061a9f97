"""Each target takes any bytes. It returns if they are read or clearly refused, and raises on anything else."""

import json
from contextlib import closing, contextmanager, suppress
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from backoffice.files.lines import split_lines
from backoffice.files.scratch import Scratch
from backoffice.importing.columns.options import Options
from backoffice.importing.to_log import import_files
from backoffice.output.console import collecting_warnings
from backoffice.reconciling.bill import read_bill
from backoffice.reconciling.periods import read_period
from backoffice.replaying.log_book import LogBook
from backoffice.replaying.rulebooks import BUILT_IN, load_rulebook
from backoffice.tabular import cells
from backoffice.tabular import dates as written
from models.errors import TrueupError
from models.fields import MAX_DOLLARS, read_number, read_time
from models.parsing import parse_line
from tests.backoffice.reconciling import pjm_samples

# Longer than this on one small input is a hang.
HANG_SECONDS = 20
RULEBOOK = load_rulebook(next(iter(BUILT_IN)))


def assert_clear(reason, place=""):
    assert reason.strip()
    assert place in reason, reason
    assert "internal error" not in reason, reason


@contextmanager
def as_a_file(data):
    with TemporaryDirectory() as folder, collecting_warnings():
        path = Path(folder) / "input.csv"
        path.write_bytes(data)
        try:
            yield path
        except TrueupError as refusal:
            assert_clear(str(refusal), path.name)


def tables(data):
    with as_a_file(data) as path:
        log = path.with_name("events.jsonl")
        import_files([path], log, Options(), lambda problem: assert_clear(problem.reason))
        for line in log.read_bytes().splitlines():
            parse_line(line)


def bills(data):
    with as_a_file(data) as path:
        assert all(abs(row.billed) <= MAX_DOLLARS for row in read_bill(path, None, None).rows)


def dates(data):
    text = data.decode(errors="replace")
    written.date_order(text)
    for day_first in (False, True):
        for reader in (written.read_written, written.read_day, read_period):
            with suppress(ValueError):
                reader(text, day_first)
    with suppress(ValueError):
        written.read_clock(text, date(2025, 11, 2))
    with suppress(ValueError):
        assert read_time(text).tzinfo


def numbers(data):
    text = data.decode(errors="replace")
    cells.decimal_mark(text)
    with suppress(ValueError):
        cells.read_whole(text)
    for mark in ".,":
        with suppress(ValueError):
            assert abs(read_number(cells.read_decimal(text, mark), -MAX_DOLLARS, MAX_DOLLARS)) <= MAX_DOLLARS


def event_lines(data):
    """A refused line goes through the refusal reader, and what is stored is settled."""

    def refuse(rejected):
        assert_clear(rejected.reason)
        rejected.model_dump_json()

    with closing(Scratch()) as scratch:
        book = LogBook(scratch)
        list(book.read(split_lines("log", iter([data])), refuse, assert_clear))
        for restated in book.settle(RULEBOOK):
            if restated.error:
                raise restated.error
        book.save()


_AT = "2025-06-10T14:00:00-04:00"
_UNIT = {"resource": "CT"}
_EVENTS = [
    {"type": "resource", "pnode": 1, "technology": "ct", "soak": False, "ramp_mw_per_min": [[50, 2], [99, 4]]}
    | {"notification_minutes": 5, "startup_minutes": 5, "min_run_minutes": 30},
    {"type": "offer", "start": _AT, "end": "2025-06-11T00:00:00-04:00", "submitted_at": "2025-06-09T10:00:00Z"}
    | {"points": [[60, 30], [120, 50]], "eco_min": 60, "eco_max": 120}
    | {"startup": {"hot": 1, "intermediate": 2, "cold": 3}},
    {"type": "dispatch_log", "log_id": "L1", "kind": "pjm_future", "effective": _AT},
    {"type": "da_award", "start": _AT, "mw": 60, "revision": 1},
    {"type": "meter", "start": _AT, "mw": "60.5", "minutes": 60},
    {"type": "lmp", "pnode": 1, "market": "rt", "start": _AT, "price": 24.5},
    {"type": "day_close", "day": "2025-06-10"},
    {"type": "bad_row", "reason": "mw: is empty", "file": "a.csv", "row": 2, "original": "CT,"}
    | {"events": [{"type": "da_award", "resource": "CT", "start": _AT}]},
]
_LINES = [json.dumps(_UNIT | event) for event in _EVENTS]

# For each target: the inputs that mutation starts from.
SEEDS = {
    tables: [
        "datetime_beginning_utc,pnode_id,total_lmp_rt,row_is_current,version_nbr\n"
        "6/20/2025 2:00:00 PM,7001,30,True,1\n6/20/2025 3:00:00 PM,7001,31,True,2\n",
        "Unit Name;Date;Hour Ending;RT Generation (MWh)\nCT1;2025-11-02;2;1,5\nCT1;2025-11-02;02*;2,5\n",
        "Unit Name,Date," + ",".join(f"HE {hour:02}" for hour in range(1, 25)) + "\nCT1,2025-06-20" + ",10" * 24,
        "Unit Name,Start,End,Submitted At,Eco Min,Eco Max,No Load Cost,Startup Cost,mw1,bid1,mw2,bid2\n"
        "CT1,2025-06-10 00:00,2025-06-11 00:00,2025-06-09 10:00,50,100,800,4000,50,55,100,60\n",
        "Unit Name,Log ID,Kind,Effective\nCT1,L1,pjm_future,2025-06-10 14:00\n",
        "Unit Name,Pnode ID,Technology,Soak,Ramp Rate (MW/min),Notification Minutes,Startup Minutes,Min Run Minutes\n"
        "CT1,1001,ct,FALSE,10,5,10,120\n",
        '[{"datetime_beginning_utc": "2025-06-20T14:00:00", "pnode_id": 7001, "total_lmp_da": 30.5}]',
    ],
    bills: [
        'Date,Unit,Line Item,Amount,Adjustment\n2025-06-10,CT1,2370,"$11,750.00",-5\n06/10/2025,CT1,1200,(10),0\n',
        "A bill\nBilling Month;BLI ID;Amount;Source Month\nJune 2025;2370;1.234,50;2025-05\nTotal;;1.234,50;\n",
        pjm_samples.MONTHLY,
        pjm_samples.JULYS,
        pjm_samples.TO_DATE,
        pjm_samples.SUMMARY,
        pjm_samples.details(pjm_samples.WORKED_HOURS),
    ],
    dates: ["2025-06-10T14:05:00-04:00", "6/20/2025 2:00:00 PM", "10-Jun-25 24:00 EDT", "45818.5", "June 2025", "02*"],
    numbers: ["($1,037.250)", "1.234,5", "-2.15611E+09", "1 000", "12-"],
    event_lines: [*_LINES, "\n".join(_LINES)],
}
TARGETS = {target.__name__: target for target in SEEDS}
