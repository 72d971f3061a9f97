"""A refused row ends only by a new value, by `--accept-old` or by a waiver."""

import csv
import io
import shutil
from pathlib import Path

import pytest

import trueup
from tests.support.books import BOOK, add, add_events, amounts, copy_spreadsheets, held, meter_table, waive_refusals
from tests.support.command_line import run
from tests.support.logs import Settled, close, meter, worked_example

SLIP = meter({"10:00": "6O"}, "10:05")


@pytest.fixture(autouse=True)
def spreadsheets():
    copy_spreadsheets()


@pytest.mark.parametrize(
    ("mended", "flag", "posted"), [(60, "--correct", ["4000.00", "400.00"]), (50, "--accept-old", ["4000.00"])]
)
def test_a_refused_correction_is_not_mended_by_the_value_that_it_was_to_replace(mended, flag, posted):
    add("in")
    for flags in ([], [], ["--correct"], ["--correct"]):
        assert "late.csv, line 2" in add(meter_table("late.csv", "6O"), *flags, exits=1).stderr
        assert (held().statuses(), [each["stands"] for each in held().rejected]) == (["incomplete"], [True])
        assert (checked := run("check", BOOK)).returncode == 1
        assert "--accept-old" in checked.stderr
    assert "add the mended row alone, with --correct" in add(meter_table("mended.csv", mended), exits=1).stderr
    add("mended.csv", flag)
    assert "since mended or waived. The first is at late.csv, line 2" in add("late.csv").stderr
    assert "a valid value for the same fact is used" in add("late.csv", "mended.csv", "--correct", exits=1).stderr
    assert (held().statuses(), amounts(), run("check", BOOK).returncode) == (["final"], posted, 0)


@pytest.mark.parametrize(
    "retyped",
    [("", ""), (",15,6O", ",1S,60"), ("CT1,2025-06-10,15,6O", "CTl,2025-06-10,15,60"), ("RT Generation (MWh)", "x")],
)
def test_the_old_file_in_the_same_folder_is_no_mend(retyped):
    add("in")
    late = Path(meter_table("in/late.csv", "6O"))
    add("in", "--correct", exits=1)
    late.write_text(late.read_text().replace(*retyped))
    said = add("in", "--correct", exits=1).stderr
    assert "The first is at in/meter.csv, line 16. If the old value is right, add it alone, with --accept-old" in said
    assert run("statement", BOOK, "--month", "2025-06").returncode == 1
    assert {each["status"] for each in held().daily if each["resource"] == "CT1"} == {"incomplete"}


def test_a_value_from_before_a_correction_does_not_come_back_beside_a_refused_row():
    add("in")
    add(meter_table("first.csv", 60), "--correct")
    add(meter_table("second.csv", "7O"), "in", "--correct", exits=1)
    assert (held().statuses(), amounts()) == (["incomplete"], ["4000.00", "400.00"])
    assert trueup.add(BOOK, "in", accept_old=True).replaced == 1
    assert (held().statuses(), amounts()) == (["final"], ["4000.00", "400.00", "-400.00"])


def test_a_value_that_was_passed_over_before_the_refused_row_is_old_too():
    add("fix.csv", "in")
    add(meter_table("late.csv", "7O"), "in", "--correct", exits=1)
    assert (held().statuses(), amounts()) == (["incomplete"], ["4400.00"])


def test_the_same_slip_as_another_correction_holds_the_day_again():
    add("in")
    add(meter_table("july.csv", "#REF!"), "--correct", exits=1)
    add(meter_table("mended.csv", 60), "--correct")
    add(meter_table("august.csv", "#REF!"))
    add("august.csv", "--correct", exits=1)
    assert held().statuses() == ["incomplete"]


def test_a_row_of_several_facts_is_mended_by_its_own_file_with_a_new_value_for_any_of_them():
    heading = "Pnode ID,Date,Hour Ending,DA LMP,RT LMP\n1001,2025-06-10,16,40,40\n"
    add("in")
    Path("late.csv").write_text(f"{heading}1001,2025-06-10,15,40,1,060\n")
    add("late.csv", "--correct", exits=1)
    Path("lmp.csv").write_text(Path("in/lmp.csv").read_text().replace(",15,40,40", ",15,41,40"))
    assert "Left out 1 value" in add("lmp.csv", "--correct", "--dry-run", exits=1).stderr
    Path("late.csv").write_text(f"{heading}1001,2025-06-10,15,40,60\n")
    add("late.csv", "--correct")
    assert amounts() == ["4000.00", "1000.00"]


@pytest.mark.parametrize("flags", [[], ["--correct"]])
def test_a_refused_change_that_can_hold_no_day_is_not_called_mended(flags):
    add("in", "--close-month", "2025-06")
    Path("period_close.csv").write_text("Month,void\n2025-06,TRU\n")
    for _ in range(2):
        assert "a valid value for the same fact is used" in add("period_close.csv", *flags, exits=1).stderr


def numbered(cells):
    heading = "Unit Name,Date,Hour Ending,RT Generation (MWh),Revision"
    Path("numbered.csv").write_text(f"{heading}\nCT1,2025-06-10,15,{cells}")
    return "numbered.csv"


@pytest.mark.parametrize("slip", ["7O,2", "7O,3", "70,1,3"])
def test_a_refused_row_holds_whatever_its_revision_seems_to_be(slip):
    add("in", numbered("60,2"))
    add(numbered(slip), exits=1)
    assert held().statuses() == ["incomplete"]
    add(numbered("70,3"))


def test_an_unchanged_price_that_mends_by_its_version_is_named():
    heading = "datetime_beginning_utc,datetime_beginning_ept,pnode_id,total_lmp_da,congestion_price_da,version_nbr"
    rows = (f"2025-06-10T{hour}:00:00,2025-06-10T{hour - 4}:00:00,1001,40,0,1" for hour in (17, 18))
    Path("da_hrl_lmps.csv").write_text("\n".join([heading, *rows]))
    Path("late.csv").write_text("Pnode ID,Date,Hour Ending,DA LMP\n1001,2025-06-10,15,6O\n")
    add("in")
    add("late.csv", "--correct", exits=1)
    said = add("da_hrl_lmps.csv").stderr
    assert "da_hrl_lmps.csv, line 3: has the book's own value at a higher revision" in said
    assert "(1 in all)" in said


def test_a_row_that_is_refused_in_an_edited_file_is_not_called_deleted():
    add("in")
    table = Path("in/meter.csv")
    table.write_text(table.read_text().replace(",15,50", ",15,6O"))
    assert "no longer has" not in add("in", "--correct", exits=1).stderr


def test_a_file_that_still_has_its_refused_row_does_not_mend_it_when_it_comes_again():
    rows = "1001,2025-06-10,15,40,1,060\n1001,2025-06-10,15,40,70\n1001,2025-06-10,16,40,40\n"
    Path("a.csv").write_text(f"Pnode ID,Date,Hour Ending,DA LMP,RT LMP\n{rows}")
    add("in")
    add("in", "a.csv", "--correct", exits=1)
    before = held().daily
    assert "replaced 0 facts" in add("in", "a.csv", "--correct", exits=1).stdout
    assert held().daily == before


def test_an_unread_file_in_an_archive_is_mended_only_by_an_archive_that_has_it():
    def check_after(exits):
        add(shutil.make_archive("june", "zip", "in"), "--correct", exits=exits)
        return run("check", BOOK).returncode

    add("in")
    (late := Path("in/late.csv")).write_text("Unit Name,Date,Hour Ending,x\nCT1,2025-06-10,15,60\n")
    assert check_after(exits=1) == 1
    late.unlink()
    assert check_after(exits=0) == 1
    Path("in/meter.csv").unlink()
    meter_table(late, 60)
    assert check_after(exits=0) == 0


def test_an_old_value_that_is_left_out_leaves_no_conflict_behind():
    add("in", numbered("60,2"))
    add(numbered("7O,2"), exits=1)
    before = held()
    assert "Left out 1 value" in add(numbered("50,2"), "--correct", exits=1).stderr
    assert held() == before


def test_accept_old_mends_a_row_whose_revision_was_misread_as_too_high():
    add("in")
    add(numbered("70,25,1"), exits=1)
    add(numbered("70.25,1"), "--accept-old")
    assert held().statuses() == ["final"]


@pytest.mark.parametrize("flags", [[], ["--correct"]])
def test_a_slip_beside_a_valid_row_is_named_and_holds_only_when_given_as_a_correction(flags):
    said = add("in", meter_table("slip.csv", "5O"), *flags, exits=1).stderr
    assert "a valid value for the same fact is used" in said
    add("in", "slip.csv", exits=1)
    assert held().statuses() == ["final"]
    add("slip.csv", "--correct", exits=1)
    assert held().statuses() == ["incomplete"]


def test_a_refused_line_of_a_log_goes_by_replays_rule_and_says_so_until_it_is_mended():
    add_events("a.jsonl", [worked_example(), close()])
    for beside in (["a.jsonl"], []):
        said = add_events("b.jsonl", SLIP, *beside, exits=1).stderr
        assert ("a valid value for the same fact is used" in said, held().statuses()) == (True, ["final"])
    add("b.jsonl", "a.jsonl", "--correct", exits=1)
    assert held().statuses() == ["incomplete"]
    add_events("c.jsonl", meter({"10:00": 61}, "10:05"), "b.jsonl", "--correct", exits=1)
    assert held().statuses() == ["final"]
    assert "since mended or waived" in add("b.jsonl").stderr


def test_a_refused_line_of_a_log_is_mended_by_correct_whatever_its_revision():
    add_events("a.jsonl", [worked_example(), close()])
    for revision in (0, 5):
        add_events("b.jsonl", meter({"10:00": "6O"}, "10:05", revision=revision), "--correct", exits=1)
        assert held().statuses() == ["incomplete"]
        add_events("c.jsonl", meter({"10:00": 61 + revision}, "10:05"), "--correct")


def test_a_waived_row_stays_waived_and_does_not_stand_in_the_way_of_an_earlier_value():
    add("in")
    add(meter_table("first.csv", 60), "--correct")
    add(meter_table("late.csv", "7O"), "--correct", exits=1)
    waive_refusals()
    assert "since mended or waived" in add("late.csv", "first.csv", "--correct").stderr
    add("in", "--correct")
    assert (held().statuses(), amounts()) == (["final"], ["4000.00", "400.00", "-400.00"])


def test_a_file_that_still_cannot_be_read_is_not_mended_by_an_edit_nor_by_the_waiver_of_an_earlier_version():
    for value in (1, 2, 3):
        Path("in/other.csv").write_text(f"colour,size\nred,{value}\n")
        add("in", exits=1)
        if value == 2:
            waive_refusals()
    assert [each["stands"] for each in held().rejected] == [False, False, True]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("late.csv", "Unit Name,Date,Hour Ending,RT Generation (MWh)\nCT1,2025-06-10,1S,60\nCT1,2025-06-10,16,50\n"),
        ("late.csv", "colour,size\nred,1\n"),
        ("late.jsonl", '{"type": "meter", "resource": "CT1", "start": "2025-06-10T14:00:00", "mw": 60}\n'),
        ("late.jsonl", '{"typ": "meter"}\n'),
    ],
)
def test_a_refusal_that_holds_no_day_is_named_everywhere_until_it_is_waived(name, content):
    def exits():
        said = "This month may lack what was refused" in run("statement", BOOK, "--month", "2025-06").stdout
        return run("check", BOOK).returncode, run("replay", BOOK, "--out", "out").returncode, said

    add("in")
    Path("in", name).write_text(content)
    assert "No day is held for 1 of them" in add("in", "--correct", exits=1).stderr
    add(meter_table("mended.csv", 60), "--correct")
    assert exits() == (1, 1, True)
    waive_refusals()
    assert exits() == (0, 0, False)
    add("in")
    (entry,) = csv.DictReader(io.StringIO(run("check", BOOK, "--format", "csv").stdout))
    assert (entry["state"], entry["waived_reason"]) == ("waived", "A slip")
    run("replay", BOOK, "--rules", "tariff", "--out", "afresh")
    assert not any(each["stands"] for each in Settled.read(Path("afresh")).rejected)
