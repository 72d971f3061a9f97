"""The judgement behind alerts, with no broker."""

from collections import Counter
from dataclasses import replace
from decimal import Decimal

import pytest

from backoffice.simulation import simulate
from settlement.alerts import Thresholds, day_held, last_live_read, running_alerts
from settlement.off_trld import Limits, _cost, _RunningCost, costly_spells
from tests.support.alerts import conduct_of_runs, live_example, restated
from tests.support.logs import (
    awards,
    basepoints,
    close,
    log,
    meter,
    offer,
    prices,
    series,
    telemetry,
    unit,
    without,
    worked_example,
)


def alerts(events, rules="trld", **limits):
    thresholds = Thresholds(Limits(**limits))
    return [alert for each in restated(events, rules) for alert in running_alerts(each.workings, thresholds)]


def brief(events, **limits):
    return [
        (each.state, f"{each.start:%H:%M}", f"{each.end:%H:%M}", str(each.at_stake))
        for each in alerts(events, **limits)
    ]


def long_run(reads, end, read=telemetry, **options):
    """TRLD is 120 MW from 10:30, and the unit loses money throughout."""
    return [
        unit(),
        offer(no_load=2400, startup=600),
        prices({"00:00": 24, "10:00": 60}),
        log("pjm_future", "09:50"),
        log("pjm_release", "16:00"),
        read({"00:00": 0, "09:50": 60, "10:00": 65, "10:05": 75, "10:10": 85, "10:15": 100, "10:20": 120}, "11:00"),
        read(reads, end, **options),
    ]


def test_the_worked_example_as_telemetry():
    (day,) = restated(live_example())
    (alert,) = alerts(live_example())
    assert (day.statement.status, day.statement.lines["balancing_operating_reserve"]) == ("open", Decimal("113.33"))
    assert alert.alert_id == "CT|off_trld|2025-06-10T14:05:00Z"
    assert (alert.state, str(alert.mw), str(alert.at_stake)) == ("cleared", "-35.000", "66.67")
    assert all(words in alert.text for words in ("10:05 to 10:20 EDT", "35.0 MW below", "$66.67", "run has ended"))
    assert alerts(live_example("10:15")) == []
    assert brief([without(live_example("10:20"), "dispatch_log"), log("pjm_future", "09:50")]) == [
        ("raised", "14:05", "14:20", "66.67")
    ]


@pytest.mark.parametrize("limit", [{"intervals": 4}, {"mw": 15}, {"percent": Decimal(20)}, {"dollars": 63}])
def test_each_limit_can_silence_it(limit):
    assert alerts(live_example(), **limit) == []


def test_a_spell_grows_outlasts_a_gap_and_keeps_its_figure_once_the_unit_is_back():
    # Each interval at 60 MW forgoes 60 MW x $10 / 12.
    assert brief(long_run({"11:00": 60}, "11:15")) == [("raised", "15:00", "15:15", "133.33")]
    gap = {"11:00": 60, "11:15": None, "11:30": 60}
    assert brief(long_run(gap, "11:35")) == [("raised", "15:00", "15:35", "183.33")]
    assert brief(long_run({"11:00": 60, "11:15": 120, "12:00": 60}, "12:20")) == [
        ("cleared", "15:00", "15:15", "133.33"),
        ("raised", "16:00", "16:20", "333.33"),
    ]


def test_being_away_is_an_alert_only_if_it_costs_money():
    in_profit = [without(live_example(), "offer"), offer()]
    assert brief(in_profit) == [("cleared", "14:05", "14:20", "66.67")]
    ahead = [without(live_example(), "telemetry"), telemetry({"09:50": 60, "10:00": 120}, "10:20")]
    assert alerts(ahead, dollars=0) == []
    assert alerts(live_example(), "status-quo") == []


def test_a_unit_that_does_its_best_starts_no_spell():
    climbing = long_run({"11:00": 60, "11:05": 70, "11:10": 80, "11:15": 90, "11:20": 100}, "11:25")
    held_down = basepoints({"11:00": 60}, "11:30", pricing_run_mw=70)
    assert alerts(climbing) == alerts([long_run({"11:00": 60}, "11:30"), held_down]) == []
    assert len(alerts([long_run({"11:00": 60}, "11:30"), basepoints({"11:00": 60}, "11:30", pricing_run_mw=60)])) == 1


def test_regulation_widens_the_band():
    fields = {"type": "regulation_award", "resource": "CT", "score": 0, "capability_price": 0}
    regulating = series(fields, "mw", {"11:00": 25}, "12:00", 60)
    assert alerts([long_run({"11:00": 75}, "11:30"), regulating], dollars=0) == []
    assert len(alerts([long_run({"11:00": 60}, "11:30"), regulating], percent=Decimal(5), dollars=0)) == 1


def test_an_hourly_read_is_held_against_the_hours_mean():
    events = [long_run({}, "00:00", lambda *_: []), meter({"00:00": 0, "09:00": 10}, "10:00", 60)]
    assert alerts([events, meter({"10:00": 105}, "11:00", 60)], dollars=0) == []
    assert [each[:3] for each in brief([events, meter({"10:00": 60}, "11:00", 60)])] == [("raised", "14:00", "15:00")]


def test_on_a_fleet_followers_are_quiet_and_the_cost_is_the_statements():
    days, costly = restated(list(simulate(14, 2, seed=1))), Counter()
    conduct = conduct_of_runs(14, 2, seed=1)
    for each in days:
        day = each.workings
        lost = sum(segment.unpaid_parts.not_following_dispatch for segment in each.statement.segments)
        cost = _cost([_RunningCost(day, segment) for segment in day.segments], day.end)
        assert cost == lost if all(segment.step1 > 0 for segment in each.statement.segments) else cost >= lost
        costly[conduct[each.resource, each.day]] += len(costly_spells(day, Limits()))
    assert costly["follows"] == 0 < costly["strays"]


def test_prices_are_quiet_once_the_reads_have_run_on_without_them():
    def codes(end, quiet_minutes=20):
        (day,) = restated([unit(), prices(24, end="10:00", minutes=5), telemetry(0, end)])
        found = running_alerts(day.workings, replace(Thresholds(), quiet_minutes=quiet_minutes))
        return [each.alert_id for each in found]

    assert (codes("10:20"), codes("10:25"), codes("10:25", 0)) == ([], ["CT|prices_quiet|2025-06-10T14:00:00Z"], [])


def test_only_a_five_minute_feed_of_an_open_day_is_expected_to_go_on():
    def expected(*events):
        return last_live_read(restated([unit(), *events])[0].workings.facts) is not None

    assert all([expected(telemetry(0, "10:00")), expected(telemetry(0)), expected(meter(0, "10:00"))])
    assert not any([expected(meter(0)), expected(meter(0, "10:00", 60)), expected(telemetry(0, "10:00"), close())])


def test_a_day_is_held_only_once_it_has_closed():
    def held(*events):
        return day_held(restated([worked_example(), *events])[0].statement)

    refused = awards("14:00", "15:00", "5O")
    assert (held(refused), held(close())) == (None, None)
    # An open day that fails to settle is held too, so the text must not say that it has closed.
    assert "2025-06-10 is held from billing" in held(refused, close()).text
    assert "5O" in held(refused, close()).text
