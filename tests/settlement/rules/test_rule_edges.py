"""Corners of the rules: half cents, soak, and facts that are missing on an earlier day."""

from tests.support.logs import (
    at,
    awards,
    basepoints,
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
)


def test_an_exact_half_cent_made_of_thirds_rounds_away_from_zero():
    # The area up to 25 MW is $52.0833... an hour, which for 90 minutes is exactly $78.125.
    sloped = offer([(0, 0), (60, 10)], sloped=True, eco_min=25, eco_max=25)
    logs = log("pjm_future", "10:00"), log("trip", "11:30")
    settled = settle([unit(min_run_minutes=90), sloped, prices(0), *logs, running("10:00", "11:30", 25), close()])
    assert settled.lines() == {"balancing_operating_reserve": "78.13"}


def overnight_soak(first_day_soak, reads):
    """Called for midnight, and at 30 MW, half its eco min, for that hour."""
    return flat(
        unit(soak=first_day_soak),
        unit(soak=True, from_day=day(1)),
        offer(end="48:00"),
        prices(20, end="48:00"),
        log("pjm_future", "24:00"),
        log("trip", "25:00"),
        meter({"00:00": 0, **reads, "24:00": 30, "25:00": 0}, "48:00"),
        close(0),
        close(1),
    )


def test_a_climb_that_began_before_the_unit_was_given_a_soak_is_soaking():
    settled = settle(overnight_soak(False, {"23:00": 10}))
    assert settled.interval("24:30")["step2_cost"] == "0.00"


def test_soaking_that_rests_on_reads_missing_the_day_before_draws_a_warning():
    def warned(reads):
        return any("soaking" in warning for warning in settle(overnight_soak(True, reads)).statement(1)["warnings"])

    assert warned({"23:00": None})
    assert not warned({"23:00": 10})


def test_output_before_the_first_offer_can_end_a_soak():
    def cost(earlier_mw):
        reads = meter({"00:00": 0, "09:00": earlier_mw, "10:00": 30, "11:00": 0})
        logs = log("pjm_future", "10:00"), log("trip", "11:00")
        settled = settle([unit(soak=True), offer(start="10:00"), prices(20), *logs, reads, close()])
        assert settled.statuses() == ["final"]
        return settled.interval("10:30")["step2_cost"]

    assert (cost(20), cost(100)) == ("0.00", "75.00")


def test_a_gap_is_inherited_for_as_long_as_its_run_lasts():
    # The start-up is spread over three days, and cannot be priced without the first day's offer.
    events = [
        unit(min_run_minutes=30 * 60),
        offer(start="24:00", end="96:00", startup=9000),
        prices(20, end="96:00"),
        log("pjm_future", "23:00"),
        log("pjm_release", "53:00"),
        running("23:00", "53:00", end="96:00", minutes=60),
        [close(number) for number in range(4)],
    ]
    settled = settle(events)
    warning = f"a run is carried over from {day(0)}, which has facts missing"
    assert settled.statuses() == ["incomplete", "final", "final", "final"]
    assert [warning in " ".join(statement["warnings"]) for statement in settled.daily] == [False, True, True, False]


def test_a_ramp_up_that_fails_for_want_of_yesterdays_read_draws_a_warning():
    events = flat(
        unit(),
        offer(end="48:00"),
        prices(20, end="48:00"),
        log("pjm_future", "24:10"),
        log("pjm_release", "25:00"),
        running("24:00", "25:00", end="48:00"),
        close(0),
        close(1),
    )
    for minutes in range(23 * 60 + 35, 24 * 60, 5):
        assert settle(events).interval("24:05")["eligible"]
        events = without(events, "meter", minutes)
    settled = settle(events)
    assert not settled.interval("24:05")["eligible"]
    assert any("2025-06-11 00:05 EDT is not ramp-up" in warning for warning in settled.statement(1)["warnings"])


def test_a_mitigation_with_no_cost_offer_draws_a_warning():
    mitigation = {"type": "mitigation", "resource": "CT", "start": at("10:00")}
    events = [unit(), offer(), prices(20), prices(20, "da"), awards("10:00", "11:00", 60), meter(0), mitigation]
    warning = "no cost offer at 2025-06-10 10:00 EDT, so its mitigation is not applied"
    assert warning in " ".join(settle(events).statement()["warnings"])
    assert "mitigation_not_applied" not in settle([*events, offer(schedule="cost")]).codes()


def test_running_on_an_award_with_no_log_draws_a_warning():
    events = [
        unit(),
        offer(),
        prices(20),
        prices(25, "da"),
        awards("10:00", "12:00", 60),
        running("10:00", "12:00"),
        close(),
    ]
    (warning,) = settle(events).statement()["warnings"]
    assert "no dispatch log from 2025-06-10 10:00 to 12:00 EDT" in warning
    assert (
        settle([events, log("company", "10:00"), log("company_release", "12:00"), basepoints(60)]).statement()[
            "warnings"
        ]
        == []
    )
