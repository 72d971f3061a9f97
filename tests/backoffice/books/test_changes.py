"""`trueup changes`."""

from decimal import Decimal
from pathlib import Path

from tests.support.books import BOOK, ENERGY, RESERVE, add, add_events, changes, copy_spreadsheets, held, meter_table
from tests.support.command_line import run
from tests.support.logs import (
    awards,
    basepoints,
    close,
    log,
    meter,
    offer,
    prices,
    running,
    unit,
    worked_example,
    write_log,
)


def brief(rows):
    return [(each["row"], each["resource"], each["line"], each["old"], each["new"], each["change"]) for each in rows]


def test_a_book_names_the_fact_and_its_row():
    copy_spreadsheets()
    add("in")
    assert {(each["row"], each["old"]) for each in changes()} == {("new", None)}
    add("fix.csv")
    (row,) = (each for each in changes() if each["line"] == ENERGY)
    assert brief([row]) == [("moved", "CT1", ENERGY, "4000.00", "4400.00", "400.00")]
    assert row["cause"] == "meter from 2025-06-10 14:00 to 15:00 EDT (HE 15): mw from 50 to 60 (fix.csv, row 2, run 2)"
    assert (row["file"], row["file_row"], row["run"]) == ("fix.csv", 2, 2)
    assert row["cause"] in run("changes", BOOK).stdout
    everything = changes(BOOK, "--since", 0)
    assert sum(Decimal(each["change"]) for each in everything) == Decimal(held().statement(resource="CT1")["total"])
    assert "nothing moved" in run("changes", BOOK, "--since", 2).stdout
    for arguments in ([BOOK, "--since", 3], [BOOK, BOOK, "--since", 1], ["in"], ["absent"], [BOOK, "in"]):
        done = run("changes", *arguments)
        assert done.returncode == 2
        assert "internal" not in done.stderr


def test_a_held_day_is_not_shown_as_zero_and_its_mend_is_held_against_what_was_posted():
    copy_spreadsheets()
    add("in")
    add(meter_table("late.csv", 60), exits=1)
    (row,) = changes()
    assert (row["row"], row["new"], row["change"], row["file"]) == ("not_final", None, None, "late.csv")
    assert "from 50 to 60, in conflict" in row["cause"]
    add("late.csv", "--correct")
    (row,) = (each for each in changes() if each["line"] == ENERGY)
    assert (row["row"], row["change"]) == ("moved", "400.00")
    assert "from 50 to 60 (late.csv" in row["cause"]
    add_events("slip.jsonl", awards("10:00", "11:00", "6O", resource="CT1"), exits=1)
    assert [(each["file"], each["file_row"]) for each in changes()] == [("slip.jsonl", 1)]
    add_events("mend.jsonl", awards("10:00", "11:00", 0, resource="CT1"))
    assert changes() == []
    add(meter_table("back.csv", 50), "--correct")
    assert changes(BOOK, "--since", 1) == []


def test_each_line_gets_only_the_facts_that_moved_it():
    add_events("a.jsonl", [worked_example(), worked_example("B", "2"), close()])
    idle_price, price = prices({"03:00": 99}, end="04:00"), prices({"09:00": 30}, end="10:00")
    add_events("b.jsonl", [idle_price, price, offer(no_load=240, startup=900)], "--correct")
    causes = {each["line"]: each["cause"] for each in changes()}
    assert causes[ENERGY] == (
        "rt lmp at 1001 from 2025-06-10 09:00 to 10:00 EDT (HE 10): price from 24 to 30 (b.jsonl, row 2, run 2)"
    )
    assert "startup" in causes[RESERVE]
    assert "from 24 to 30" in causes[RESERVE]
    assert "99" not in causes[RESERVE]
    assert [(each["resource"], each["change"]) for each in changes()] == [("CT", "240.00"), ("CT", "60.00")]

    add_events("c.jsonl", meter({"00:00": 1}, resource="B"), "--correct")
    assert all("288 meter facts together" in each["cause"] for each in changes())


def test_a_verified_price_is_shown_against_the_unverified_one():
    unverified = [each | {"verified": False} if each["type"] == "lmp" else each for each in worked_example()]
    add_events("a.jsonl", [unverified, close()])
    add_events("b.jsonl", prices({"00:00": 24, "09:00": 30, "10:00": 60, "11:00": 24}))
    assert {each["cause"].partition(": ")[2] for each in changes()} == {
        "price from 24 to 30, in place of an hourly or unverified one (b.jsonl, row 10, run 2)"
    }


def test_the_cause_may_belong_to_the_day_before():
    standing = [unit(), offer(end="48:00", no_load=240, startup=600), prices(24, end="48:00")]
    night = [log("pjm_future", "22:00"), log("pjm_release", "26:00"), basepoints({"22:00": 60}, "26:00", 60)]
    add_events("a.jsonl", [standing, night, running("22:00", "26:00", end="48:00"), close(0), close(1)])
    own_choice = log("company", "22:00", log_id="pjm_future 22:00")
    add_events("b.jsonl", [prices({"27:00": 99}, end="28:00"), prices(99, end="01:00"), own_choice], "--correct")
    (row,) = (each for each in changes() if (each["day"], each["line"]) == ("2025-06-11", RESERVE))
    assert row["cause"] == (
        "dispatch_log pjm_future 22:00 on 2025-06-10: kind from pjm_future to company (b.jsonl, row 3, run 2)"
    )


def test_rules_and_voids_are_causes():
    copy_spreadsheets()
    add("in", "fix.csv")
    add("--rules", "status-quo", "--restate")
    assert {each["cause"][:27] for each in changes()} == {"the rules changed from trld"}

    BOOK.unlink()
    add_events("a.jsonl", [unit(), prices(20), meter({"00:00": 0, "10:00": -5, "11:00": 0}, minutes=60), close()])
    add_events("b.jsonl", meter(0, minutes=60, void=True), "--correct")
    (row,) = changes()
    assert brief([row]) == [("moved", "CT", ENERGY, "-100.00", "0.00", "100.00")]
    assert "voided, was mw 0" in row["cause"]
    assert row["new_status"] is None


def test_two_folders():
    def replayed(name, *events):
        run("replay", write_log(Path(f"{name}.jsonl"), list(events)), "--out", name)
        return name

    same, price = [worked_example(), worked_example("Held", "2")], prices({"09:00": 30}, end="10:00", revision=1)
    old = replayed("old", same, worked_example("Gone", "3"), close())
    new = replayed("new", same, worked_example("New", "4"), price, meter(1, "00:05", resource="Held"), close())
    assert brief(changes(old, new)) == [
        ("moved", "CT", ENERGY, "1440.00", "1500.00", "60.00"),
        ("moved", "CT", RESERVE, "113.33", "53.33", "-60.00"),
        ("new", "New", ENERGY, None, "1440.00", "1440.00"),
        ("new", "New", RESERVE, None, "113.33", "113.33"),
        ("old_only", "Gone", ENERGY, "1440.00", None, "-1440.00"),
        ("old_only", "Gone", RESERVE, "113.33", None, "-113.33"),
        ("not_final", "Held", "total", "1553.33", None, None),
    ]
    assert changes(new, new) == []
    assert {each["row"] for each in changes(replayed("a", same), replayed("b", same, price))} == {"estimate"}
    for name in ("moved.txt", "moved.txt", "moved.xlsx", "moved.xlsx"):
        assert run("changes", old, new, "--out", name).returncode == 1
