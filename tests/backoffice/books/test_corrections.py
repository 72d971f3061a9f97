"""A correction either takes effect, or says why not."""

import gzip
import io
from pathlib import Path
from zipfile import ZipFile

import pytest

from tests.support.books import BOOK, add, add_events, amounts, copy_spreadsheets, held, meter_table
from tests.support.command_line import run
from tests.support.logs import close, meter, worked_example


def zipped(log):
    with ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("day.jsonl", log)
    return content.getvalue()


SAVED = {
    "day.jsonl": bytes,
    "day.jsonl.gz": gzip.compress,
    "day.zip": zipped,
    "-": bytes,
    "day.json": lambda log: b"[\n" + b",\n".join(log.splitlines()) + b"\n]",
    "day.txt": lambda log: log.decode().encode("utf-16"),
}


@pytest.fixture(autouse=True)
def spreadsheets():
    copy_spreadsheets()


def test_a_file_with_no_revisions_conflicts_with_a_numbered_value_unless_it_was_seen_before():
    add("fix.csv", "in")
    before = held()
    assert "Passed over 1 value" in add("in").stderr
    assert held() == before
    said = add(meter_table("late.csv", 70), exits=1).stderr
    assert "late.csv, line 2" in said
    assert "fix.csv, line 2, added in run 1" in said
    add("late.csv", "--correct")
    assert (held().statuses(), amounts()) == (["final"], ["4400.00", "400.00"])


def test_both_sides_of_a_conflict_do_not_settle_it_though_only_one_has_a_revision():
    add("in", "fix.csv")
    for value in (70, 70, 80):
        add(meter_table("late.csv", value), "fix.csv", "--correct", exits=1)
        assert held().statuses() == ["incomplete"]


def test_a_numbered_file_settles_a_conflict_beside_its_superseded_rows_but_not_beside_one_with_no_revision():
    add("in", "fix.csv")
    add(meter_table("late.csv", 70), exits=1)
    Path("all.csv").write_text(Path("fix.csv").read_text() + "CT1,2025-06-10,15,80,\n")
    assert "The first is at all.csv, line 3" in add("all.csv", "--correct", exits=1).stderr
    assert held().statuses() == ["incomplete"]
    Path("all.csv").write_text(Path("fix.csv").read_text() + "CT1,2025-06-10,15,55,0\n")
    add("all.csv", "--correct")
    assert (held().statuses(), amounts()) == (["final"], ["4400.00"])


@pytest.mark.parametrize(("order", "was_tried"), [(1, False), (-1, False), (1, True)])
def test_a_correction_that_loses_to_a_numbered_one_beside_it_is_named(order, was_tried):
    add("in")
    assert not add("in", "fix.csv", "--correct", "--dry-run").stderr
    if was_tried:
        add(meter_table("late.csv", 80), exits=1)
    said = add(*[meter_table("late.csv", 80), "fix.csv"][::order], "--correct", exits=1).stderr
    assert "does not take 1 new value with no revision" in said
    add("late.csv", "--correct")
    assert amounts() == ["4000.00", "400.00", "800.00"]


@pytest.mark.parametrize("name", SAVED)
def test_a_log_that_comes_after_its_correction_is_no_conflict_however_it_was_saved(name, monkeypatch):
    run("import", "in", "--out", "log.jsonl")
    Path(name).write_bytes(SAVED[name](Path("log.jsonl").read_bytes()))
    add("fix.csv")
    with Path(name).open() as file:
        monkeypatch.setattr("sys.stdin", file)
        assert "Passed over 1 value" in add(name).stderr
    assert (held().statuses(), amounts()) == (["final"], ["4400.00"])


def test_a_price_with_no_version_conflicts_with_one_of_pjms():
    heading = "datetime_beginning_utc,pnode_id,total_lmp_da"
    Path("v2.csv").write_text(f"{heading},version_nbr\n2025-06-10T18:00:00,1001,41,2\n")
    Path("v1.csv").write_text(f"{heading},version_nbr\n2025-06-10T18:00:00,1001,42,1\n")
    Path("none.csv").write_text(f"{heading}\n2025-06-10T18:00:00,1001,43\n")
    add("in")
    add("v2.csv")
    assert "Passed over 1 value" in add("v1.csv").stderr
    assert "v2.csv, line 2" in add("none.csv", exits=1).stderr


def test_an_hourly_correction_of_five_minute_reads_says_that_it_is_not_used():
    add_events("a.jsonl", [worked_example(), close()])
    before, hourly = held().postings, meter({"10:00": 70}, "11:00", 60)
    assert "1 hourly or unverified value cannot" in add_events("b.jsonl", hourly).stderr
    assert "b.jsonl, line 1" in add("b.jsonl", "--correct", exits=1).stderr
    assert not add("a.jsonl", "b.jsonl", "--correct").stderr
    assert held().postings == before


def test_a_row_deleted_from_a_table_is_named_until_it_is_voided():
    add("in")
    table = Path("in/meter.csv")
    rows = table.read_text().splitlines()
    table.write_text("\n".join(rows[:3] + rows[4:]))
    said = add("in", "--correct").stderr
    assert "in/meter.csv: no longer has 1 meter fact" in said
    assert "line 4 in run 1" in said
    Path("void.csv").write_text(f"{rows[0]},void\n{rows[3]},TRUE\n")
    assert "replaced 1 fact" in run("add", BOOK, "void.csv", "--correct").stdout
    assert "no longer" not in run("add", BOOK, "in").stderr
    # The next day's file, under the same name.
    table.write_text("\n".join(rows).replace("06-10", "06-11"))
    assert "no longer" not in run("add", BOOK, table).stderr


def test_a_correction_under_another_key_says_that_it_replaces_nothing():
    add("in")
    offer = Path("in/offer.csv")
    offer.write_text(offer.read_text().replace("4000", "6000").replace("06-09 10:00", "06-09 09:00"))
    assert "found nothing to replace, and 1 new event" in add(offer, "--correct").stderr


def test_a_correction_at_a_mistyped_node_says_so_even_beside_a_good_one():
    add("in")
    rows = "1001,2025-06-10,16,41\n1OO1,2025-06-10,15,60\n"
    Path("late.csv").write_text(f"Pnode ID,Date,Hour Ending,RT LMP\n{rows}")
    assert "no prices for 1 node, such as '1OO1'" in add("late.csv", "--correct").stderr
