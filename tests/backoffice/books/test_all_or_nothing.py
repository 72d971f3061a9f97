"""Real processes that are killed, run out of disk, or meet one another."""

import os
import resource
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import trueup
from backoffice.files.book_file import writing
from backoffice.files.own_files import kind_of
from tests.support.books import BOOK, add, amounts, copy_spreadsheets, held
from tests.support.brokers import ROOT
from tests.support.command_line import run

ENVIRONMENT = {**os.environ, "PYTHONPATH": str(ROOT)}

# Forks `trueup add` again and again, and kills each a few SQL statements later than the last, until one gets through.
# With no cache, the book's file is being overwritten long before the commit.
KILLER = """
import itertools, os, signal, sqlite3, sys
from pathlib import Path
from backoffice.books.adding import Options, Request, add_to_book
from backoffice.files import book_file

book, connect, book_file._CACHE_KIB = Path("book"), sqlite3.connect, 1
before = book.read_bytes()
torn = 0
for statements in itertools.count(1, 7):
    if not os.fork():
        left = itertools.count(statements, -1)
        def fatal(*arguments, **named):
            db = connect(*arguments, **named)
            if named.get("uri"):
                db.set_trace_callback(lambda sql: next(left) or os.kill(os.getpid(), signal.SIGKILL))
            return db
        sqlite3.connect = fatal
        add_to_book(book, [Path("fix.csv")], Options(), Request())
        os._exit(0)
    if not os.wait()[1]:
        break
    torn += book.read_bytes() != before
    with book_file.reading(book):
        pass
    assert book.read_bytes() == before, statements
print(statements, torn)
"""


def start(*arguments, **more):
    command = [sys.executable, "-m", "backoffice", "add", *map(str, arguments)]
    return subprocess.Popen(command, env=ENVIRONMENT, stderr=subprocess.PIPE, text=True, **more)


@pytest.fixture(autouse=True)
def june(in_own_folder):
    copy_spreadsheets()
    add("in")


def test_a_run_that_is_killed_at_any_point_leaves_the_book_as_it_was():
    done = subprocess.run([sys.executable, "-c", KILLER], env=ENVIRONMENT, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    statements, torn = map(int, done.stdout.split())
    assert statements > 30
    assert torn
    assert (amounts(), len(trueup.runs(BOOK))) == (["4000.00", "400.00"], 2)


@pytest.mark.parametrize("name", ["book", "new"])
def test_a_full_disk_leaves_the_book_as_it_was(name):
    run("simulate", "--units", 2, "--out", "more.jsonl")
    before = {path: path.read_bytes() for path in Path().glob("*") if path.is_file()}
    room = BOOK.stat().st_size + 8192
    full = start(name, "more.jsonl", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)))
    said = full.communicate(timeout=120)[1]
    assert (full.returncode, "the book is as it was" in said) == (2, True), said
    assert {path: path.read_bytes() for path in Path().glob("*") if path.is_file()} == before


def test_a_second_writer_is_told_so():
    with writing(BOOK):
        kind_of(BOOK)  # as a folder of inputs is looked through, which must not drop the lock
        second = start(BOOK, "fix.csv")
        said = second.communicate(timeout=120)[1]
    assert second.returncode == 2
    assert "is in use by another trueup command" in said
    assert amounts() == ["4000.00"]


@pytest.mark.parametrize("rival", [True, False])
def test_a_new_book_appears_whole_and_never_over_another(rival):
    os.mkfifo("pipe")
    first = start("new", "pipe")
    with open("pipe", "w") as pipe:  # returns once the run is under way
        assert not Path("new").exists()
        if rival:
            shutil.copy(BOOK, "new")
            pipe.write('{"type":"day_close","day":"2025-06-11"}\n')
        else:
            first.send_signal(signal.SIGTERM)
    said = first.communicate(timeout=120)[1]
    if rival:
        assert first.returncode == 2
        assert "was made by another command" in said
        assert held("new") == held()
    assert (Path("new").exists(), list(Path().glob(".trueup-*"))) == (rival, [])
