"""Part O's table, at each edge. The unit offers up to 120 MW."""

import pytest

from tests.support.logs import at, awards, basepoints, close, log, meter, offer, prices, running, settle, unit, waiver


def days(*events, count=1, **fields):
    end = f"{24 * count}:00"
    market = [prices(20, end=end), prices(20, "da", end), basepoints(60, end, 60)]
    return settle([unit(**fields), offer(end=end, startup=600), market, *events, [close(n) for n in range(count)]])


def found(settled, number=0):
    return [(each["code"], each["severity"]) for each in settled.findings(number)]


def run(start, stop):
    return [log("pjm_future", start), log("pjm_release", stop)]


@pytest.mark.parametrize(
    ("mw", "severity"), [(150, None), ("150.001", "warning"), (360, "warning"), ("360.001", "hold")]
)
@pytest.mark.parametrize("is_award", [False, True])
def test_a_read_or_an_award_beyond_the_units_size(mw, severity, is_award):
    output = [awards("10:00", "11:00", mw), running("10:00", "11:00")] if is_award else running("10:00", "11:00", mw)
    settled = days(run("10:00", "11:00"), output)
    assert found(settled) == ([("beyond_capacity", severity)] if severity else [])
    assert settled.statuses() == ["incomplete" if severity == "hold" else "final"]
    assert bool(settled.postings) == (severity != "hold")


def test_a_unit_with_no_offer_has_no_size():
    assert settle([unit(), prices(20), meter({"00:00": 0, "10:00": 9000, "10:05": -9000, "10:10": 0})]).codes() == []


@pytest.mark.parametrize(
    ("technology", "mw", "held"),
    [("ct", -30, False), ("ct", "-30.001", True), ("battery", -99, False), ("hydro", -99, False)],
)
def test_negative_output(technology, mw, held):
    settled = days(running("10:00", "10:05", mw), technology=technology)
    assert found(settled) == ([("negative_output", "hold")] if held else [])


@pytest.mark.parametrize(("released", "held"), [("11:55", False), ("12:00", True)])
def test_an_hour_offline_with_no_end_log(released, held):
    settled = days(run("10:00", released), running("10:00", "11:00"))
    assert found(settled) == ([("missing_end_log", "hold")] if held else [])
    assert days(run("10:00", released), running("10:00", "11:00"), technology="wind").codes() == []


def test_time_on_end_is_counted_over_midnight_and_reported_on_each_day_that_it_lasts():
    settled = days(log("pjm_future", "22:00"), log("trip", "49:00"), running("22:00", "23:30", end="96:00"), count=4)
    assert settled.statuses() == ["final", "incomplete", "incomplete", "final"]
    (hold,) = settled.findings(2)
    assert (hold["start"], hold["end"]) == ("2025-06-12T04:00:00Z", "2025-06-12T05:00:00Z")
    assert days(run("22:00", "24:30"), running("22:00", "23:30", end="48:00"), count=2).codes(1) == ["missing_end_log"]


@pytest.mark.parametrize(("gap", "after"), [("23:40", "23:45"), ("23:55", "24:00"), ("24:00", "24:05")])
def test_a_missing_read_breaks_time_on_end(gap, after):
    reads = meter({"00:00": 0, "22:00": 60, "23:30": 0, gap: None, after: 0}, "48:00")
    assert "missing_end_log" not in days(run("22:00", "24:35"), reads, count=2).codes(1)


def test_an_end_log_and_a_new_call_in_one_interval_count_as_an_end():
    logs = log("pjm_future", "10:00"), log("trip", "11:00"), log("pjm_future", "11:01"), log("pjm_release", "12:30")
    assert days(*logs, running("10:00", "11:00")).codes() == []


@pytest.mark.parametrize(("released", "warned"), [("12:00", False), ("12:05", True)])
def test_a_unit_that_never_started(released, warned):
    settled = days(run("10:00", released), meter(0))
    assert (found(settled), settled.statuses()) == ([("never_started", "warning")] if warned else [], ["final"])


@pytest.mark.parametrize(
    ("logs", "start", "stop", "warned"),
    [
        ([], "10:00", "10:55", False),
        ([], "10:00", "11:00", True),
        ([], "20:05", "24:00", False),
        ([], "20:00", "24:00", True),
        (run("06:00", "07:00"), "06:00", "10:55", False),
        (run("06:00", "07:00"), "06:00", "11:00", True),
        (run("14:00", "15:00"), "10:05", "15:00", False),
        (run("14:00", "15:00"), "10:00", "15:00", True),
    ],
)
def test_output_without_a_log(logs, start, stop, warned):
    assert found(days(logs, running(start, stop))) == ([("output_without_log", "warning")] if warned else [])


@pytest.mark.parametrize(("stop", "warned"), [("26:55", False), ("27:00", True)])
def test_the_three_hours_after_an_end_log_cross_midnight(stop, warned):
    settled = days(run("22:00", "23:00"), running("22:00", stop, end="48:00"), count=2)
    assert settled.codes(1) == (["output_without_log"] if warned else [])


@pytest.mark.parametrize(
    ("first", "gap", "second", "end"), [("10:00", "12:00", "15:00", "17:00"), ("20:00", "22:00", "25:00", "27:00")]
)
def test_a_day_ahead_start_up_for_a_unit_that_stayed_online(first, gap, second, end):
    logs = log("company", first), log("company_release", end)
    blocks = [awards(first, gap, 60), awards(second, end, 60)]
    number = int(second > "24")
    assert "start_while_running" in days(*logs, blocks, running(first, end, end="48:00"), count=2).codes(number)
    dipped = meter({gap: 0}, gap.replace(":00", ":05"), revision=1)
    assert "start_while_running" not in days(*logs, blocks, running(first, end, end="48:00"), dipped, count=2).codes(
        number
    )


@pytest.mark.parametrize(("mw", "already_online", "warned"), [(60, False, True), (59, False, False), (60, True, False)])
def test_a_start_up_in_the_first_interval_of_the_records(mw, already_online, warned):
    logs = log("pjm_future", "00:00", already_online=already_online), log("pjm_release", "02:00")
    assert found(days(*logs, running("00:00", "02:00", mw))) == ([("start_while_running", "warning")] if warned else [])


def test_a_start_at_midnight_after_a_known_day_is_a_start():
    assert days(run("24:00", "26:00"), running("24:00", "26:00", end="48:00"), count=2).codes(1) == []


KILOWATTS = [run("10:00", "11:00"), running("10:00", "11:00", 60_000)]


def test_a_hold_is_in_missing_and_says_how_to_waive_it():
    statement = days(KILOWATTS).statement()
    (hold,) = statement["findings"]
    assert hold["id"].startswith("2025-06-10")
    assert (statement["missing"], statement["warnings"]) == ([hold["text"]], [])
    assert "60,000 MW from 2025-06-10 10:00 to 11:00 EDT (HE 11), and the unit offers at most 120 MW" in hold["text"]
    assert hold["text"].endswith(f"waive {hold['id']}")


def test_a_waiver_releases_the_day_until_the_facts_change():
    held = days(KILOWATTS)
    (hold,) = held.findings()
    settled = days(KILOWATTS, waiver(hold["id"], by="A. Analyst"))
    (waived,) = settled.findings()
    assert (waived["id"], waived["waived"], waived["waived_by"]) == (hold["id"], True, "A. Analyst")
    assert waived["text"].endswith("Waived by A. Analyst: Checked with the plant")
    assert (settled.statement()["missing"], settled.statement()["warnings"]) == ([], [waived["text"]])
    assert settled.lines() == held.statement()["lines"]
    assert settled.posted() == settled.owed()

    changed = days(KILOWATTS, waiver(hold["id"]), meter({"10:30": 50_000}, "10:35", revision=1))
    assert found(changed) == [("beyond_capacity", "hold"), ("unused_waiver", "note")]
    assert days(KILOWATTS, waiver(hold["id"]), waiver(hold["id"], void=True, revision=1)).daily == held.daily
    assert days(KILOWATTS, waiver(hold["id"], resource="Other")).daily == held.daily


def test_a_waiver_with_no_day_draws_a_note_on_every_day_and_gives_none_a_statement():
    settled = days(meter(0, "48:00"), waiver("the big one"), waiver("2025-07-01-x"), count=2)
    assert [found(settled, number) for number in range(len(settled.daily))] == [[("unused_waiver", "note")]] * 2
    assert settled.statuses() == ["final", "final"]


def test_a_day_that_was_posted_and_is_then_held_keeps_its_postings():
    late = {"type": "meter", "resource": "CT", "start": at("10:00"), "mw": 60_000, "revision": 1}
    clean = [run("10:00", "11:00"), running("10:00", "11:00")]
    settled = days(clean, close(), late)
    assert (settled.statuses(), settled.postings) == (["incomplete"], days(clean).postings)
