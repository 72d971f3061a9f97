"""O1: which days a refused line holds, and what releases them."""

from itertools import permutations

import orjson
import pytest

from tests.support.logs import at, close, day, flat, instruction, log, meter, offer, prices, settle, unit, waiver


def quiet(resource, pnode):
    return [unit(resource=resource, pnode=pnode), meter(0, "72:00", 60, resource=resource)]


DAYS = flat(quiet("CT", "1001"), quiet("Other", "2002"), prices(20, end="72:00"), close(0), close(1), close(2))
AWARD = {"type": "da_award", "resource": "CT", "start": at("34:00"), "mw": 0}
READ = {"type": "meter", "resource": "CT", "start": at("34:00"), "minutes": 60, "mw": 0}
PRICE = {"type": "lmp", "pnode": 1001, "market": "rt", "start": at("34:00"), "minutes": 60, "price": 20}
RATE = {"type": "deviation_rate", "day": day(1), "rate": 2}
SOAK = log("soak", "34:00")
NAIVE = f"{day(1)}T10:00:00"


def held(*events):
    """CT's days by their numbers, and the other unit's as letters."""
    daily = settle(list(events)).daily
    assert len(daily) == 6
    assert all(
        (each["status"] == "incomplete") == any(f["severity"] == "hold" and not f["waived"] for f in each["findings"])
        for each in daily
    )
    return "".join(mark for mark, each in zip("012abc", daily, strict=True) if each["status"] != "final")


@pytest.mark.parametrize(
    ("line", "days"),
    [
        (AWARD | {"mw": "5O"}, "1"),
        (AWARD | {"start": NAIVE}, "1"),
        (AWARD | {"start": "6/11/2025 10:00"}, "1"),
        (AWARD | {"start": at("34:30")}, "1"),
        (AWARD | {"start": "soon"}, "012"),
        (AWARD | {"start": at("96:00"), "mw": "x"}, ""),
        (AWARD | {"type": "DA Award"}, "1"),
        (AWARD | {"type": "weather"}, ""),
        (AWARD | {"resource": ["CT"]}, ""),
        (orjson.dumps(AWARD)[:-3], "1"),
        (orjson.dumps(AWARD).replace(b'"mw":0', b'"mw":NaN'), "1"),
        (repr(AWARD).encode(), "1"),
        (orjson.dumps(AWARD | {"remark": "x" * 70_000}), "1"),
        (b"not an event", ""),
        (SOAK | {"kind": "relase"}, "1"),
        (SOAK | {"effective": None}, "012"),
        (offer(start="24:00", end="48:00", eco_min=999), "1"),
        (offer(start="24:00", end="49:00", eco_min=999), "12"),
        (offer(start="24:00") | {"end": f"{day(2)}T00:00:00"}, "1"),
        (offer(start="24:00") | {"end": None}, "12"),
        (instruction("reactive", "23:00", "25:00"), "01"),
        (unit(from_day=day(1), technology="gas"), "12"),
        (unit(technology="gas", revision=1), "012"),
        (unit(technology="gas"), ""),
        (READ | {"mw": "x"}, ""),
        (READ | {"mw": "x", "revision": 1}, "1"),
        (READ | {"mw": "x", "minutes": 5}, "1"),
        (READ | {"start": NAIVE}, ""),
        (READ | {"start": NAIVE, "revision": 1}, "1"),
        (PRICE | {"price": "n/a", "revision": 1}, "1"),
        (PRICE | {"start": NAIVE}, ""),
        (PRICE | {"start": "", "revision": 1}, "012"),
        ({"type": "reserve_price", "product": "sync", "market": "rt", "start": at("34:00"), "price": "x"}, "1b"),
        (RATE | {"rate": "x"}, "1b"),
        (RATE | {"day": "Wednesday"}, "012abc"),
        (waiver(f"{day(1)}-x", reason=""), ""),
        (close(1, revision="x"), ""),
    ],
    ids=lambda value: str(value)[:70],
)
def test_the_days_that_a_line_holds_whether_it_comes_first_or_last(line, days):
    assert held(line, DAYS) == held(DAYS, line) == days


@pytest.mark.parametrize(
    ("good", "slip"),
    [
        (AWARD, {"mw": "5O"}),
        (SOAK, {"effective": "soon"}),
        (SOAK, {"effective": f"{day(0)}T10:00:00"}),
        (PRICE | {"revision": 2}, {"price": "n/a"}),
        (RATE, {"rate": "x"}),
        (unit(revision=1), {"technology": "gas"}),
    ],
)
def test_a_mend_releases_the_days_in_any_order(good, slip):
    clean = settle([DAYS, good])
    for events in permutations([[DAYS], [good | slip, close(2)], [good]]):
        mended = settle(list(events))
        assert mended.daily == clean.daily
        assert [each["stands"] for each in mended.rejected] == [False]


def test_a_mend_needs_the_key_and_at_least_the_revision():
    bad = AWARD | {"mw": "5O", "revision": 2}
    assert (
        held(DAYS, bad, AWARD | {"revision": 1})
        == held(DAYS, bad, AWARD | {"start": at("35:00"), "revision": 2})
        == "1"
    )
    assert held(DAYS, bad, AWARD | {"revision": 2}) == held(DAYS, bad, AWARD | {"revision": 3, "void": True}) == ""
    assert held(DAYS, AWARD | {"revision": "two"}, AWARD) == ""
    assert held(DAYS, AWARD | {"start": NAIVE}, AWARD) == "1"


def test_a_refused_revision_holds_the_days_of_the_one_that_it_would_replace():
    moved = SOAK | {"effective": at("58:00"), "kind": "x", "revision": 1}
    for events in permutations([[DAYS], [SOAK, close(2)], [moved, close(2)]]):
        assert held(*events) == "12"


def test_a_refusal_is_known_by_its_content_and_appears_once():
    bad = AWARD | {"mw": "5O"}
    again = dict(reversed(bad.items())) | {"trace": "abc"}
    settled = settle([DAYS, bad, again])
    (hold,) = settled.findings(1)
    assert hold == settle([bad, DAYS]).findings(1)[0]
    assert "from 2025-06-11 10:00 to 11:00 EDT (HE 11): mw: must be a finite number, not '5O'" in hold["text"]
    assert {(each["id"], each["owner"], each["day"], each["stands"]) for each in settled.rejected} == {
        (hold["refusal"], "CT", day(1), True)
    }
    assert settle([DAYS, bad | {"mw": "6O"}]).findings(1)[0]["id"] != hold["id"]


def test_a_waiver_of_a_finding_releases_its_day_and_one_of_the_refusal_releases_all():
    bad = AWARD | {"start": "soon"}
    (hold,) = settle([DAYS, bad]).findings(1)
    assert held(DAYS, bad, waiver(hold["id"])) == "02"
    assert settle([DAYS, bad, waiver(hold["id"])]).rejected[0]["stands"]
    assert held(DAYS, bad, waiver(hold["refusal"])) == ""
    assert not settle([DAYS, bad, waiver(hold["refusal"])]).rejected[0]["stands"]


def test_a_misspelt_type_draws_a_warning():
    settled = settle([DAYS, AWARD | {"type": "da_awrd"}])
    assert [(each["code"], each["severity"]) for each in settled.findings(1)] == [("refused_event", "warning")]


def test_a_conflict_stands_until_a_higher_revision():
    assert settle([DAYS, READ | {"mw": 1}]).rejected[0]["stands"]
    assert not settle([DAYS, READ | {"mw": 1}, READ | {"revision": 1}]).rejected[0]["stands"]


def test_a_tables_bad_row_holds_until_each_of_its_events_has_come():
    hours = [AWARD, AWARD | {"start": at("35:00")}]
    row = {"type": "bad_row", "reason": "column MW: is empty", "file": "a.csv", "row": 7, "original": "CT,,"}
    row["events"] = [each | {"mw": ""} for each in hours]
    settled = settle([DAYS, row])
    assert [(each["file"], each["line"], each["original"]) for each in settled.rejected] == [("a.csv", 7, "CT,,")]
    assert "(HE 11-12): column MW: is empty" in settled.findings(1)[0]["text"]
    assert (held(DAYS, row, hours[0]), held(DAYS, row, hours)) == ("1", "")


def test_a_run_carried_from_a_held_day_draws_a_warning():
    running = [
        log("company", "23:00"),
        log("company_release", "25:00"),
        meter({"23:00": 60}, "25:00"),
        offer(end="72:00"),
    ]
    assert "inherited_gap" in settle([DAYS, running, log("x", "23:30")]).codes(1)
    assert "inherited_gap" not in settle([DAYS, running]).codes(1)


def test_a_line_that_is_deeply_nested_holds_its_day():
    """The depth at which Python's own parser gives up is in this range."""
    lines = [orjson.dumps(AWARD).replace(b":0}", b":" + b"[" * n + b"]" * n + b"}") for n in range(850, 1030)]
    assert held(DAYS, lines) == "1"


@pytest.mark.parametrize(
    "field", [b'"reason":"\\ud800"', b'"file":"\\ud800"', b'"original":"\\ud800"', b'"row":' + b"9" * 30]
)
def test_a_bad_row_that_cannot_be_stored_as_it_is_holds_its_day(field):
    row = {"type": "bad_row", "reason": "x", "file": "a.csv", "row": 2, "original": "x", "events": [AWARD]}
    assert held(DAYS, orjson.dumps(row)[:-1] + b"," + field + b"}") == "1"


def test_one_hours_award_does_not_mend_a_block_of_several_days():
    block = AWARD | {"mw": "x", "end": at("50:00")}
    assert held(DAYS, block, close(2), AWARD) == held(AWARD, block, DAYS) == "12"
