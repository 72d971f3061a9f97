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


@pytest.mark.parametrize(("mended", "posted"), [(60, ["4000.00", "400.00"]), (50, ["4000.00"])])
def test_a_refused_correction_is_not_mended_by_the_value_that_it_was_to_replace(mended, posted):
    add("in")
    for flags in ([], [], ["--correct"], ["--correct"]):
        assert "late.csv, line 2" in add(meter_table("late.csv", "6O"), *flags, exits=1).stderr
        assert (held().statuses(), [each["stands"] for each in held().rejected]) == (["incomplete"], [True])
        assert run("check", BOOK).returncode == 1
    assert "add the mended row alone, with --correct" in add(meter_table("mended.csv", mended), exits=1).stderr
    add("mended.csv", "--correct")
    assert "since mended or waived" in add("late.csv").stderr
    assert (held().statuses(), amounts(), run("check", BOOK).returncode) == (["final"], posted, 0)


@pytest.mark.parametrize("flags", [[], ["--correct"]])
def test_a_refused_correction_is_not_mended_by_the_old_file_beside_it(flags):
    add("in")
    meter_table("in/late.csv", "6O")
    for again in (flags, ["--correct"]):
        add("in", *again, exits=1)
        assert held().statuses() == ["incomplete"]
    add(meter_table("mended.csv", 60), "--correct")
    add("in")
    assert (held().statuses(), amounts()) == (["final"], ["4000.00", "400.00"])


def test_the_old_file_is_no_mend_when_the_refused_row_has_lost_its_key():
    add("in")
    late = Path(meter_table("in/late.csv", "6O"))
    add("in", "--correct", exits=1)
    late.write_text(late.read_text().replace(",15,6O", ",1S,60"))
    assert "'1S'" in add("in", "--correct", exits=1).stderr
    assert held().statuses() == ["incomplete"]


def test_a_refused_line_of_a_log_is_not_mended_by_the_old_log_beside_it():
    add_events("a.jsonl", [worked_example(), close()])
    for _ in range(2):
        add_events("b.jsonl", meter({"10:00": "6O"}, "10:05"), "a.jsonl", "--correct", exits=1)
        assert held().statuses() == ["incomplete"]
    add_events("c.jsonl", meter({"10:00": 61}, "10:05"), "b.jsonl", "--correct")
    assert held().statuses() == ["final"]


def test_a_row_that_was_refused_and_mended_holds_nothing_when_its_file_comes_again():
    add("in", meter_table("slip.csv", "5O"))
    add("fix.csv")
    before = held()
    add("slip.csv")
    assert (held(), before.statuses()) == (before, ["final"])


def test_a_refused_line_of_a_log_goes_by_replays_rule_and_says_so():
    add_events("a.jsonl", [worked_example(), close()])
    said = add_events("b.jsonl", meter({"10:00": "6O"}, "10:05"), exits=1).stderr
    assert ("goes on using the value that it had" in said, held().statuses()) == (True, ["final"])


def test_a_refused_line_of_a_log_is_mended_by_correct_whatever_its_revision():
    add_events("a.jsonl", [worked_example(), close()])
    for revision in (0, 5):
        add_events("b.jsonl", meter({"10:00": "6O"}, "10:05", revision=revision), "--correct", exits=1)
        assert held().statuses() == ["incomplete"]
        add_events("c.jsonl", meter({"10:00": 61 + revision}, "10:05"), "--correct")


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


def test_a_file_that_still_cannot_be_read_is_not_mended_by_an_edit():
    for value in (1, 2):
        Path("in/other.csv").write_text(f"colour,size\nred,{value}\n")
        add("in", exits=1)
    assert [each["stands"] for each in held().rejected] == [True]


def test_a_correction_under_another_key_says_that_it_replaces_nothing():
    add("in")
    offer = Path("in/offer.csv")
    offer.write_text(offer.read_text().replace("4000", "6000").replace("06-09 10:00", "06-09 09:00"))
    assert "found nothing to replace, and 1 new event" in add(offer, "--correct").stderr


def test_a_waived_row_stays_waived_when_its_file_is_added_again():
    add("in")
    add(meter_table("late.csv", "6O"), "--correct", exits=1)
    (finding,) = (each["id"] for each in held().daily[0]["findings"] if each["code"] == "refused_event")
    Path("waivers.csv").write_text(f"Unit Name,Finding ID,Reason,Waived By\nCT1,{finding},A slip,Settlements\n")
    add("waivers.csv")
    assert "since mended or waived" in add("late.csv", "--correct").stderr
    assert (held().statuses(), amounts()) == (["final"], ["4000.00"])
