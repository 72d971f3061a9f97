import tomllib

import pytest

from tests.backoffice.calibrating.bills import amounts_under, write_bill
from tests.support import logs
from tests.support.command_line import run
from tests.support.logs import close, worked_example, write_log

DAYS = 4


def a_days_run(number):
    """It gains in its awarded hour, and then runs at a loss, 6.5% and 7.5% above its basepoint."""
    start, end = number * 1440, (number + 1) * 1440
    ten, eleven, noon, one = (start + hour * 60 for hour in (10, 11, 12, 13))
    return [
        logs.offer([(60, 30), (120, 50)], start, end, submitted=start - 840, startup=600),
        logs.awards(ten, eleven, 60),
        logs.prices({start: 25}, "da", end),
        logs.prices({start: 20, ten: 55 + number, eleven: 20}, end=end),
        logs.log("pjm_future", ten),
        logs.log("pjm_release", one),
        logs.basepoints({ten: 100}, one, desired_mw=100),
        logs.meter({start: 0, ten: 100, eleven: "106.5", noon: "107.5", one: 0}, end),
        {"type": "deviation_rate", "day": logs.day(number), "rate": 2},
        close(number),
    ]


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    events = [logs.unit(), *map(a_days_run, range(DAYS))]
    return write_log(tmp_path_factory.mktemp("unit") / "log.jsonl", events)


@pytest.fixture(scope="module")
def under_tariff(log):
    return amounts_under(log, "")


@pytest.fixture
def calibrate(log, tmp_path):
    def calibrated(amounts):
        out = tmp_path / "fitted.toml"
        done = run("calibrate", log, "--bill", write_bill(tmp_path / "bill.csv", amounts), "--out", out)
        assert done.returncode < 2, done.stderr
        settings = tomllib.loads(out.read_text())
        assert settings.pop("extends") == "tariff"
        return done.returncode, settings, " ".join(done.stdout.split())

    return calibrated


@pytest.mark.parametrize(
    "hidden", ["day_ahead_offset = false\ncost_allowance_percent = 7", "following_margin_percent = 7"]
)
def test_a_hidden_rulebook_is_found(log, calibrate, hidden):
    status, settings, words = calibrate(amounts_under(log, hidden))
    assert (status, settings) == (0, tomllib.loads(hidden))
    assert "Nothing above $1.00" in words


def test_a_planted_error_is_left_over_and_the_rulebook_reconciles_the_rest(log, calibrate, tmp_path):
    amounts = amounts_under(log, "cost_allowance_percent = 0")
    day, unit, item = planted = max((key for key in amounts if key[2] == "2375"), key=amounts.get)
    amounts[planted] -= 500
    status, settings, words = calibrate(amounts)
    assert (status, settings) == (1, {"cost_allowance_percent": 5})
    assert f"{unit} {day} {item} {amounts[planted] + 500:,} {amounts[planted]:,} 500.00" in words
    run("replay", log, "--rules", tmp_path / "fitted.toml", "--out", tmp_path / "results")
    summary = " ".join(run("reconcile", tmp_path / "results", tmp_path / "bill.csv").stdout.split())
    assert "1 difference above $1.00. In all, the bill pays $500.00 less" in summary


@pytest.mark.parametrize("number", [0, 1])
def test_an_error_that_looks_just_like_a_parameter_on_one_day_changes_nothing(log, under_tariff, calibrate, number):
    other = amounts_under(log, "cost_allowance_percent = 0")
    one_day = {key: amount for key, amount in other.items() if key[0] == logs.day(number)}
    two_days = {key: amount for key, amount in under_tariff.items() if key[0] < logs.day(2)}
    status, settings, words = calibrate(two_days | one_day)
    assert (status, settings) == (1, {})
    assert "do not bear it out" in words
    assert "cost_allowance_percent (M5), from 10 to 5: would explain" in words


def test_a_shortfall_on_every_day_that_no_parameter_matches_is_not_explained_away(under_tariff, calibrate):
    status, settings, words = calibrate({key: each - 1000 * (key[2] == "2375") for key, each in under_tariff.items()})
    assert (status, settings, words.count(" 1,000.00")) == (1, {}, DAYS)


def test_of_values_that_give_the_same_amounts_the_nearest_is_taken_and_the_others_named(log, calibrate):
    _, settings, words = calibrate(amounts_under(log, "following_margin_percent = 0"))
    assert settings == {"following_margin_percent": 5}
    assert "following_margin_percent is 5, but 0 gives the same amounts" in words


def test_a_bill_that_agrees_changes_nothing_and_says_what_it_is_silent_on(under_tariff, calibrate):
    status, settings, words = calibrate(under_tariff)
    assert (status, settings) == (0, {})
    assert "single_step_ramp_down_minutes is 180, but" in words
    assert "day_ahead_offset is" not in words


@pytest.mark.parametrize(
    ("bill", "message"),
    [
        ("day,unit,item,amount\n2025-06-10,CT,2375,1\n", "two final days or more"),
        ("month,item,amount\n2025-06,2375,1\n", "by unit and day"),
        ("day,unit,item,amount\n2025-06-10,CT,1205,1\n", "needs item 2370, 2375 or 1375"),
        ("day,unit,item,amount\n2025-06-10,GT,2375,1\n", "is not compared: the unit is not on the bill"),
    ],
)
def test_a_bill_that_cannot_be_fitted_writes_nothing(tmp_path, bill, message):
    (tmp_path / "bill.csv").write_text(bill)
    log = write_log(tmp_path / "log.jsonl", [worked_example(), close()])
    done = run("calibrate", log, "--bill", tmp_path / "bill.csv", "--out", tmp_path / "fitted.toml")
    assert (done.returncode, message in done.stderr, (tmp_path / "fitted.toml").exists()) == (2, True, False)


def test_pjms_summary_and_a_lone_units_month_to_date_bill_can_be_fitted(log, tmp_path):
    amounts, days = amounts_under(log, "cost_allowance_percent = 7"), [logs.day(number) for number in range(DAYS)]
    paid = [amounts[day, "CT", "2375"] for day in days]
    summary = "Customer ID,Date,Unit ID,Unit Name,Balancing Operating Reserve Generator Credit ($)\n"
    summary += "".join(f"1,{day},9,CT,{amount}\n" for day, amount in zip(days, paid, strict=True))
    to_date = f"CREDITS,ADJ,NAME,SOURCE BILLING PERIOD START,TOTAL,{','.join(days)}\n"
    to_date += f"2375,,Balancing,,{sum(paid)},{','.join(map(str, paid))}\n"
    for bill, status in ((summary, 0), (to_date, 1)):
        (tmp_path / "bill.csv").write_text(bill)
        done = run("calibrate", log, "--bill", tmp_path / "bill.csv", "--out", tmp_path / "fitted.toml")
        assert tomllib.loads((tmp_path / "fitted.toml").read_text())["cost_allowance_percent"] == 7
        assert (done.returncode, "has no Total Credits" in " ".join(done.stdout.split())) == (status, bool(status))


def test_the_rulebook_cannot_be_named_as_a_built_in_one(log, under_tariff, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = run("calibrate", log, "--bill", write_bill(tmp_path / "bill.csv", under_tariff), "--out", "tariff")
    assert (done.returncode, "built-in rulebook" in done.stderr, (tmp_path / "tariff").exists()) == (2, True, False)
