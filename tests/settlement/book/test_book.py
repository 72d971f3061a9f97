"""What the log's revisions, gaps, conflicts and closes do to statements and postings."""

import pytest

from settlement.book import conflicts, index
from tests.support.logs import (
    at,
    awards,
    close,
    day,
    flat,
    log,
    meter,
    offer,
    prices,
    running,
    settle,
    unit,
    without,
    worked_example,
)

EXAMPLE = worked_example()
LINES = {"balancing_energy": "1440.00", "balancing_operating_reserve": "113.33"}


def read(clock, mw, **fields):
    return {"type": "meter", "resource": "CT", "start": at(clock), "mw": mw, **fields}


def price(clock, amount, **fields):
    return {"type": "lmp", "pnode": 1001, "market": "rt", "start": at(clock), "minutes": 60, "price": amount, **fields}


def voided(events):
    return [{**event, "revision": 9, "void": True} for event in events]


def entries(settled):
    return [(each["kind"], each["line"], each["amount"]) for each in settled.postings]


def days(count):
    """A unit with an offer, prices and closes for some days, at a loss of $6 a MWh."""
    end = f"{24 * count}:00"
    return flat(unit(), offer(end=end, startup=600), prices(24, end=end), [close(number) for number in range(count)])


OVERNIGHT = flat(
    days(3), log("pjm_future", "23:00"), log("pjm_release", "26:00"), running("23:00", "26:00", end="72:00")
)


# Status, and what is missing


def test_an_open_day_is_estimated_from_the_intervals_that_have_their_facts():
    settled = settle([without(EXAMPLE, "meter"), running("09:50", "10:20", end="10:00")])
    assert settled.statuses() == ["open"]
    # Two of the minimum run's six intervals: $50 short in each, and a third of the $600 start-up.
    assert settled.statement()["lines"] == {"balancing_energy": "240.00", "balancing_operating_reserve": "300.00"}
    assert len(settled.intervals) == 120


@pytest.mark.parametrize(
    ("events", "missing"),
    [
        (without(EXAMPLE, "meter", "23:55"), "meter from 2025-06-11T03:55:00Z to 2025-06-11T04:00:00Z"),
        (without(EXAMPLE, "lmp", "10:00"), "lmp (rt, pnode 1001) from 2025-06-10T14:00:00Z to 2025-06-10T14:20:00Z"),
        (without(EXAMPLE, "offer"), "offer from 2025-06-10T13:50:00Z to 2025-06-10T14:20:00Z"),
        (without(EXAMPLE, "resource"), "resource from 2025-06-10T04:00:00Z to 2025-06-11T04:00:00Z"),
        (
            EXAMPLE + awards("10:00", "11:00", 60),
            "lmp (da, pnode 1001) from 2025-06-10T14:00:00Z to 2025-06-10T15:00:00Z",
        ),
    ],
    ids=["meter", "real-time price", "offer", "resource", "day-ahead price"],
)
def test_a_missing_fact_is_named_and_nothing_is_billed(events, missing):
    settled = settle([events, close()])
    assert (settled.statuses(), settled.postings) == (["incomplete"], [])
    assert missing in settled.statement()["missing"]


def test_a_price_that_no_rule_uses_is_not_missed():
    assert settle([without(EXAMPLE, "lmp", "03:00"), close()]).lines() == LINES


def test_a_gap_that_a_day_inherits_is_only_a_warning():
    settled = settle(without(OVERNIGHT, "meter", "23:30"))
    assert settled.statuses() == ["incomplete", "final", "final"]
    (warning,) = settled.findings(1, code="inherited_gap")
    assert warning["text"].startswith("a run is carried over from 2025-06-10, which has facts missing")


def test_a_five_minute_price_beats_an_hourly_one_and_then_a_verified_an_unverified():
    others = price("10:00", 70, minutes=5, verified=False), price("10:00", 80, verified=False)
    settled = settle([EXAMPLE, *others])
    assert [settled.interval(clock)["rt_lmp"] for clock in ("10:00", "10:05")] == ["70", "60"]


# Postings


def test_a_final_day_is_posted_once():
    settled = settle([EXAMPLE, close(), EXAMPLE, close()])
    assert entries(settled) == [("original", line, amount) for line, amount in LINES.items()]
    assert settled.rejected == []


def test_a_correction_posts_the_difference_on_the_lines_that_changed():
    settled = settle([EXAMPLE, close(), read("03:00", -6, revision=1)])
    assert entries(settled)[2:] == [("adjustment", "balancing_energy", "-12.00")]


def test_a_correction_that_is_undone_and_made_again_has_new_ids():
    corrections = [[read("03:00", mw, revision=number), close()] for number, mw in enumerate([-6, 0, -6], 1)]
    settled = settle([EXAMPLE, close(), corrections])
    assert [amount for _, _, amount in entries(settled)[2:]] == ["-12.00", "12.00", "-12.00"]
    assert len({each["posting_id"] for each in settled.postings}) == 5


def test_a_lower_revision_changes_nothing():
    settled = settle([read("03:00", -6, revision=2), EXAMPLE, read("03:00", 99, revision=1), close()])
    assert (settled.lines()["balancing_energy"], settled.rejected) == ("1428.00", [])


def test_a_day_that_is_voided_away_is_reversed():
    settled = settle([EXAMPLE, close(), voided(EXAMPLE)])
    assert (settled.daily, settled.intervals) == ([], [])
    assert entries(settled)[2:] == [("adjustment", line, f"-{amount}") for line, amount in LINES.items()]


def test_a_day_is_first_posted_when_its_last_fact_comes():
    settled = settle([without(EXAMPLE, "meter", "03:00"), close(), read("03:00", 0)])
    assert entries(settled) == [("original", line, amount) for line, amount in LINES.items()]


def test_a_final_day_that_turns_incomplete_keeps_its_postings_until_it_is_final_again():
    events = [EXAMPLE, close(), voided([read("10:00", 60)]), close()]
    settled = settle(events)
    assert (settled.statuses(), len(settled.postings)) == (["incomplete"], 2)
    mended = settle([events, read("10:00", 72, revision=10)])
    assert mended.postings[:2] == settled.postings
    assert {each["kind"] for each in mended.postings[2:]} == {"adjustment"}
    assert mended.posted() == mended.owed()


def test_voiding_the_close_opens_the_day_again():
    settled = settle([EXAMPLE, close(), voided([close()])])
    assert (settled.statuses(), len(settled.postings)) == (["open"], 2)


# Conflicts

RIVALS = {
    "meter": read("10:00", 61),
    "lmp": price("10:00", 61),
    "offer": offer(no_load=241, startup=600),
    "dispatch_log": {**log("pjm_release", "10:20"), "kind": "trip"},
    "resource": unit(ramp_mw_per_min=3),
    "void": read("10:00", 60, void=True),
}


@pytest.mark.parametrize("rival", RIVALS.values(), ids=RIVALS)
def test_a_conflict_holds_the_day_in_either_order_until_a_higher_revision(rival):
    last, first = settle([EXAMPLE, rival, close()]), settle([rival, EXAMPLE, close()])
    assert (last.daily, last.intervals) == (first.daily, first.intervals)
    assert (last.statuses(), last.postings) == (["incomplete"], [])
    assert last.statement()["missing"][0].startswith(rival["type"])
    assert last.statement()["missing"][0].endswith("conflict at revision 0")
    assert [each["line"] for each in last.rejected] == [len(EXAMPLE) + 1]
    assert [each["line"] > 1 for each in first.rejected] == [True]
    assert settle([rival, EXAMPLE, close(), [{**each, "revision": 1} for each in EXAMPLE]]).lines() == LINES


def test_a_conflict_in_a_price_that_no_rule_uses_is_refused_but_holds_nothing():
    settled = settle([EXAMPLE, price("03:00", 25), close()])
    assert (settled.lines(), len(settled.rejected)) == (LINES, 1)


def test_a_conflict_follows_a_run_over_midnight_and_no_further():
    settled = settle([OVERNIGHT, read("23:30", 61)])
    assert settled.statuses() == ["incomplete", "incomplete", "final"]
    assert settled.statement(1)["missing"][0].endswith("carried into this day")
    mended = settle([OVERNIGHT, read("23:30", 61), close(), read("23:30", 60, revision=1)])
    assert (mended.daily, mended.posted()) == (settle(OVERNIGHT).daily, mended.owed())


def test_a_conflict_long_before_a_run_does_not_follow_it():
    assert settle([OVERNIGHT, read("03:00", -1)]).statuses() == ["incomplete", "final", "final"]


# Facts that move


def test_a_log_that_is_revised_to_another_day_restates_both():
    before = [days(2), log("pjm_future", "10:00"), log("pjm_release", "11:00"), running("10:00", "11:00", end="48:00")]
    moved = [
        {**log("pjm_future", "10:00"), "effective": at("34:00"), "revision": 1},
        {**log("pjm_release", "11:00"), "effective": at("35:00"), "revision": 1},
        running("34:00", "35:00", end="48:00", revision=1),
    ]
    settled = settle([before, close(1), moved])
    assert settled.lines(0) == {}
    assert settled.lines(1) == settle(before).lines(0) == {**LINES, "balancing_operating_reserve": "960.00"}
    assert settled.posted() == settled.owed()


@pytest.mark.parametrize(
    ("change", "energy"),
    [({"revision": 1}, ["2400.00", "2400.00"]), ({"from_day": day(1)}, ["576.00", "2400.00"])],
    ids=["corrected", "from a day on"],
)
def test_a_resource_that_changes_node_takes_that_nodes_prices(change, energy):
    events = [days(2), meter(1, "48:00", 60), prices(50, end="48:00", pnode=7), close(1), unit(pnode=7, **change)]
    settled = settle([events, close(1), prices(100, end="48:00", pnode=7, revision=1)])
    assert [settled.lines(number)["balancing_energy"] for number in (0, 1)] == energy
    assert settled.posted() == settled.owed()


@pytest.mark.parametrize("year", [2005, 2052])
def test_a_mistyped_year_makes_one_stray_day_which_a_void_removes(year):
    stray = {**log("pjm_future", "12:00"), "log_id": "X", "effective": f"{year}-06-10T12:00:00-04:00"}
    mistyped = settle([EXAMPLE, stray, close()])
    assert {each["day"] for each in mistyped.daily} == {day(0), f"{year}-06-10"}
    # A stray start in the past leaves a run open, so the real day must point to it.
    warned = [each for each in mistyped.statement()["warnings"] if f"still open from {year}-06-10" in each]
    assert len(warned) == (year < 2025)
    settled = settle([EXAMPLE, stray, close(), voided([stray])])
    assert (settled.statuses(), settled.lines()) == (["final"], LINES)
    assert settled.posted() == settled.owed()


@pytest.mark.parametrize("gap", [1, 7, 8, 30])
def test_a_run_outlasts_days_without_a_statement(gap):
    resumes, end = f"{24 * (gap + 1)}:00", f"{24 * (gap + 2)}:00"
    reads = meter({"00:00": 0, "23:00": 60, "24:00": None, resumes: 60}, end, 60)
    settled = settle([days(gap + 2), log("pjm_future", "23:00"), reads])
    assert [each["day"] for each in settled.daily] == [day(0), day(gap + 1)]
    # 24 hours at $360 short, and no second start-up.
    assert settled.lines(gap + 1)["balancing_operating_reserve"] == "8640.00"
    assert any("carried over" in warning for warning in settled.statement(gap + 1)["warnings"])
    assert any("still open" in warning for warning in settled.statement(gap + 1)["warnings"]) == (gap > 7)


def test_a_fault_in_the_core_on_one_resource_stops_no_other(monkeypatch):
    settle_day = conflicts.settle_day

    def faulty(facts, *others):
        if facts.resource == "A" and facts.logs:
            raise ZeroDivisionError("a fault")
        return settle_day(facts, *others)

    monkeypatch.setattr(conflicts, "settle_day", faulty)
    settled = settle([worked_example("A"), meter({"24:00": 0}, "48:00", resource="A"), EXAMPLE, close(), close(1)])
    assert settled.statuses() == ["incomplete", "incomplete", "final"]
    assert "2025-06-10 could not be settled: internal error" in settled.statement(1, "A")["missing"][0]
    assert settled.lines() == LINES
    assert {each["resource"] for each in settled.postings} == {"CT"}


def test_a_bug_while_filing_an_event_leaves_only_its_resource_unbilled(monkeypatch):
    list_document = index.list_document

    def fails_on_one(pages, fact, days):
        if (fact.owner, fact.type) == ("BAD", "dispatch_log"):
            raise KeyError("a bug")
        list_document(pages, fact, days)

    monkeypatch.setattr(index, "list_document", fails_on_one)
    settled = settle([worked_example("BAD"), worked_example(), close()])
    assert settled.statuses() == ["incomplete", "final"]
    assert {posting["resource"] for posting in settled.postings} == {"CT"}
    assert ["internal error" in each["reason"] for each in settled.rejected] == [True, True]


def test_too_many_offers_leave_the_day_unbilled_whichever_was_refused(monkeypatch):
    monkeypatch.setattr(index, "MAX_DOCUMENTS", 5)
    events = [worked_example(), [offer(submitted=-900 - number, startup=number) for number in range(3)], close()]
    for order in (events, events[::-1]):
        settled = settle(order)
        assert (settled.statuses(), len(settled.rejected), settled.postings) == (["incomplete"], 1, [])
        assert "past the limit" in settled.statement()["missing"][0]
