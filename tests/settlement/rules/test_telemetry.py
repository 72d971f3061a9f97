"""N1, and what the checks make of telemetry. The unit offers 60 to 120 MW, and its meter is read hourly."""

from datetime import date

import pytest

from models.calendar import interval_text, intervals_of
from tests.settlement.checks.test_checks import days, found, run
from tests.settlement.more_facts import telemetry
from tests.support.logs import basepoints, close, log, meter, offer, prices, running, settle, unit

RISING = [60] * 6 + [100] * 6


def hour_of(read, values, *more):
    """A closed day that runs from 10:00 to 11:00."""
    return days(run("10:00", "11:00"), running("10:00", "11:00", read, minutes=60), telemetry("10:00", values), *more)


def ends(settled):
    return [settled.interval(clock)["meter_mw"] for clock in ("10:00", "10:55")]


@pytest.mark.parametrize(
    ("read", "values", "shaped", "warned"),
    [
        (84, RISING, ["63", "105"], False),
        (100, RISING, ["75", "125"], False),
        ("100.001", RISING, None, True),
        (30, [10] * 6 + [30] * 6, ["15", "45"], False),
        ("30.001", [10] * 6 + [30] * 6, None, True),
        (12, [-10] * 6 + [30] * 6, ["-9", "33"], False),
        (10, [0] * 12, None, False),
        (80, [0] * 12, None, True),
        (80, [1000 * mw for mw in RISING], None, True),
        (80, [None, *RISING[1:]], None, True),
        (80, [None, 74, *[86] * 10], None, False),
    ],
)
def test_an_hour_is_shaped_or_stays_flat(read, values, shaped, warned):
    settled = hour_of(read, values)
    assert ends(settled) == (shaped or [str(read)] * 2)
    assert found(settled) == [("telemetry_unused", "warning")] * warned
    assert settled.statuses() == ["final"]


def test_a_five_minute_read_wins_in_its_own_interval_only():
    assert ends(hour_of(84, RISING, meter({"10:00": 70}, "10:05"))) == ["70", "105"]


def test_station_service_shaped_into_one_interval_is_not_a_sign_turned_over():
    settled = days(running("10:00", "11:00", "-2.75", minutes=60), telemetry("10:00", [0] * 11 + [1]))
    assert (ends(settled), settled.statuses(), settled.codes()) == (["0", "-33"], ["final"], [])


def test_a_spike_that_shapes_an_hour_is_laid_to_the_telemetry():
    (finding,) = hour_of(80, [60] * 11 + [300]).findings()
    assert (finding["code"], finding["event_type"]) == ("implausible_mw", "telemetry")


def test_a_refused_value_holds_nothing_but_the_flat_hour_is_warned_of_until_it_comes():
    refused = ["n/a", *RISING[1:]]
    settled = hour_of(84, refused)
    assert (len(settled.rejected), settled.statuses(), settled.codes()) == (1, ["final"], ["telemetry_unused"])
    mended = hour_of(84, refused, close(), telemetry("10:00", [60]))
    assert (ends(mended), mended.codes(), mended.posted()) == (["63", "105"], [], mended.owed())


def test_a_void_makes_the_hour_flat_again():
    assert ends(hour_of(84, RISING, close(), telemetry("10:30", [0], revision=1, void=True))) == ["84", "84"]


def test_a_conflict_holds_the_day_unless_the_hour_has_its_five_minute_reads():
    other = telemetry("10:00", [61])
    assert hour_of(84, RISING, other).statuses() == ["incomplete"]
    assert hour_of(84, RISING, other, meter({"10:05": 84}, "11:00")).statuses() == ["incomplete"]
    assert hour_of(84, RISING, other, meter({"10:00": 84}, "11:00")).statuses() == ["final"]
    assert hour_of(84, RISING, other, telemetry("10:00", [60], revision=1)).statuses() == ["final"]


@pytest.mark.parametrize(("day", "hours"), [("2025-03-09", 23), ("2025-11-02", 25)])
def test_each_hour_of_a_day_when_the_clocks_change_has_its_own_shape(day, hours):
    events = [unit(), {"type": "day_close", "day": day}]
    for number, interval in enumerate(intervals_of(date.fromisoformat(day).toordinal())):
        place, hour = {"resource": "CT", "start": interval_text(interval)}, number // 12 + 1
        events.append({"type": "telemetry", **place, "mw": number % 2})
        if number % 12 == 0:
            events.append({"type": "meter", **place, "minutes": 60, "mw": hour / 4})
    shaped = [float(each["meter_mw"]) for each in settle(events).intervals]
    assert shaped == [mw for hour in range(1, hours + 1) for mw in [0, hour / 2] * 6]


def test_an_open_day_is_estimated_until_it_closes_and_the_next_day_is_told():
    events = [
        [unit(), offer(end="48:00"), prices(20, end="48:00"), basepoints(60, "48:00", 60), log("pjm_future", "23:00")],
        [meter(0, "23:00", 60), telemetry("23:00", [60] * 12), meter({"24:00": 60}, "48:00", 60), close(1)],
    ]
    live = settle(events)
    assert [live.interval(clock)["estimated"] for clock in ("22:55", "23:00", "24:00")] == [False, True, False]
    assert (live.statement()["lines"]["balancing_energy"], live.statuses()) == ("1200.00", ["open", "final"])
    assert live.codes(1) == ["inherited_gap"]

    closed = settle([events, close()])
    assert (closed.statuses()[0], closed.interval("23:00")["meter_mw"]) == ("incomplete", None)
    read = settle([events, close(), meter({"23:00": 61}, "24:00", 60)])
    assert (read.lines()["balancing_energy"], read.codes(1)) == ("1220.00", [])


def test_telemetry_alone_gives_a_statement_and_an_estimate_in_kw_is_warned_of():
    settled = settle([unit(), offer(), prices(20), telemetry("10:00", [60_000])])
    assert [(each["code"], each["event_type"]) for each in settled.findings()] == [("implausible_mw", "telemetry")]
    assert settle([unit(), telemetry("10:00", [60]), telemetry("10:00", [60], revision=1, void=True)]).daily == []
