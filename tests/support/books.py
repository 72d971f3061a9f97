"""A book called `book` in the current folder, and short ways to add to it and read it."""

import json
import shutil
from pathlib import Path

from backoffice.results.reading import FILES, result_lines
from tests.support.brokers import ROOT
from tests.support.command_line import run
from tests.support.logs import Settled, write_log

BOOK = Path("book")
ENERGY, RESERVE = "balancing_energy", "balancing_operating_reserve"


def add(*arguments, exits=0):
    done = run("add", BOOK, *arguments)
    assert done.returncode == exits, done.stdout + done.stderr
    assert "internal error" not in done.stderr
    return done


def add_events(name, events, *flags, exits=0):
    return add(write_log(Path(name), events), *flags, exits=exits)


def held(path=BOOK):
    return Settled(*(list(map(json.loads, result_lines(Path(path), name))) for name in FILES))


def amounts(line=ENERGY):
    return [each["amount"] for each in held().postings if each["line"] == line]


def changes(*arguments):
    done = run("changes", *(arguments or [BOOK]), "--format", "json")
    assert done.returncode != 2, done.stderr
    rows = json.loads(done.stdout)
    assert done.returncode == bool(rows)
    return rows


def copy_spreadsheets():
    """`in` is a day whose balancing energy is $4,000.00, and `fix.csv` raises HE 15's meter read from 50 to 60 MW."""
    shutil.copytree(ROOT / "tests/backoffice/books/correction-not-adjustment", ".", dirs_exist_ok=True)


def meter_table(name, *values, unit="CT1"):
    """Reads for HE 15 of that day, with no revision."""
    rows = "".join(f"{unit},2025-06-10,15,{mw}\n" for mw in values)
    Path(name).write_text(f"Unit Name,Date,Hour Ending,RT Generation (MWh)\n{rows}")
    return name


def waive_refusals():
    """Each that `check` lists as standing."""
    entries = json.loads(run("check", BOOK, "--format", "json").stdout)
    standing = [each for each in entries if (each["severity"], each["state"]) == ("refusal", "stands")]
    rows = "".join(f"{each['resource'] or ''},{each['finding']},A slip\n" for each in standing)
    Path("waivers.csv").write_text(f"Unit Name,Finding ID,Reason\n{rows}")
    return run("add", BOOK, "waivers.csv") if rows else None
