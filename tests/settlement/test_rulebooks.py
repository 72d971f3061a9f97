from datetime import date

import pytest

from backoffice.replaying.rulebooks import BUILT_IN, load_rulebook
from models.errors import TrueupError
from settlement.rulebook import RampDownMinutes, Rules
from tests.settlement.more_facts import regulation
from tests.support.command_line import run
from tests.support.logs import (
    Settled,
    awards,
    basepoints,
    close,
    flat,
    log,
    meter,
    offer,
    prices,
    rulebook,
    running,
    settle,
    unit,
    worked_example,
    write_log,
)


def on(rules, day):
    return rules.on(date.fromisoformat(day).toordinal())


def test_the_built_in_rulebooks():
    found = {name: (load_rulebook(name).on(1).method, load_rulebook(name).on(1).day_ahead_uplift) for name in BUILT_IN}
    assert found == {
        "trld": ("two_step", True),
        "status-quo": ("single_step", True),
        "trld-no-da": ("two_step", False),
        "status-quo-no-da": ("single_step", False),
        "tariff": ("single_step", True),
        "tariff-trld": ("two_step", True),
    }


# Stored statements carry these, so a new parameter must not change them.
RELEASED_DIGESTS = {
    "trld": "30e4eec3d09f",
    "status-quo": "93f83f68c5e9",
    "trld-no-da": "789fff8fe5f2",
    "status-quo-no-da": "4ec6b32017c6",
}


@pytest.mark.parametrize(("name", "digest"), RELEASED_DIGESTS.items())
def test_a_released_rulebook_keeps_its_digest(name, digest):
    assert load_rulebook(name).digest == load_rulebook(name).on(1).digest == digest


def test_the_two_tariffs_differ_by_the_method_alone():
    assert rulebook('extends = "tariff"\nmethod = "two_step"').digest == load_rulebook("tariff-trld").digest


def test_a_file_changes_only_what_it_names():
    expected = load_rulebook("status-quo").on(1).model_dump()
    expected["ramp_down_minutes"]["ct"] = 10
    assert rulebook('extends = "status-quo"\nramp_down_minutes.ct = 10').on(1).model_dump() == expected


def test_a_file_may_extend_a_file_beside_it_and_inherits_its_changes(tmp_path):
    (tmp_path / "base.toml").write_text(
        'extends = "status-quo"\n[[changes]]\nfrom_day = 2026-01-01\nmethod = "two_step"'
    )
    (tmp_path / "mine.toml").write_text(
        'extends = "base.toml"\n[[changes]]\nfrom_day = 2025-06-01\nramp_up_minutes = 5'
    )
    mine = load_rulebook(str(tmp_path / "mine.toml"))
    periods = [on(mine, day) for day in ("2025-05-31", "2025-06-01", "2026-01-01")]
    assert [(each.method, each.ramp_up_minutes) for each in periods] == [
        ("single_step", 30),
        ("single_step", 5),
        ("two_step", 5),
    ]


def test_a_log_that_spans_a_change_settles_each_side_by_its_own_rules():
    events = [
        unit(),
        offer(end="48:00", startup=600),
        prices({"00:00": 24, "22:00": 51, "23:00": 24, "25:00": 51, "26:00": 24}, end="48:00"),
        [log("pjm_future", "20:00"), log("pjm_release", "28:00"), running("20:00", "28:00", end="48:00")],
        [basepoints(60, "48:00", 60), close(0), close(1)],
    ]
    switched = settle(events, 'extends = "status-quo"\n[[changes]]\nfrom_day = 2025-06-11\nmethod = "two_step"')
    old, new = settle(events, "status-quo"), settle(events, "trld")
    assert all(old.statement(number)["segments"] != new.statement(number)["segments"] for number in (0, 1))
    assert switched.daily == [{**each, "rules": "custom"} for each in (old.statement(0), new.statement(1))]


def test_the_digest_follows_the_parameters_and_not_their_spelling():
    assert len({load_rulebook(name).digest for name in BUILT_IN}) == len(BUILT_IN)
    trld = load_rulebook("trld").digest
    assert rulebook('extends = "trld"\nname = "same"\nramp_up_minutes = 30.0').digest == trld
    assert rulebook('extends = "trld"\nramp_down_minutes.hydro = 25').digest != trld
    later = 'extends = "trld"\n[[changes]]\nfrom_day = {}\nramp_up_minutes = 5'
    assert len({trld, rulebook(later.format("2030-01-01")).digest, rulebook(later.format("2030-01-02")).digest}) == 3


@pytest.mark.parametrize(("file", "name"), [("ours.toml", "ours"), ("trld.toml", "trld.toml")])
def test_a_statement_names_its_rulebook(file, name, tmp_path):
    (tmp_path / file).write_text('# café\r\nextends = "trld"\r\nramp_up_minutes = 5\r\n', "utf-16")
    events = write_log(tmp_path / "log", [worked_example(), close()])
    assert run("replay", events, "--out", tmp_path, "--rules", tmp_path / file).returncode == 0
    statement = Settled.read(tmp_path).statement()
    assert statement["rules"] == name
    assert statement["rules_digest"] == rulebook('extends = "trld"\nramp_up_minutes = 5').digest


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rampup_minutes = 5", "rampup_minutes: is not a parameter (did you mean ramp_up_minutes?)"),
        ("ramp_down_minutes.coal = 5", "ramp_down_minutes.coal: is not a parameter"),
        ("ramp_down_minutes = 5", "ramp_down_minutes: must"),
        ("ramp_up_minutes = -5", "ramp_up_minutes: must be between 0 and 720"),
        ("ramp_up_minutes = true", "ramp_up_minutes: must be a number"),
        ("deviation_band_mw = nan", "deviation_band_mw: must be a finite number"),
        ('deviation_band_percent = "5%"', "deviation_band_percent: must be a finite number"),
        ('method = "three_step"', "method: must be 'two_step' or 'single_step'"),
        ('day_ahead_uplift = "no"', "day_ahead_uplift: must be a valid boolean"),
        ('name = "trld"', "name: trld is taken"),
        ("[changes]\nfrom_day = 2026-01-01", "changes: must be tables, each headed [[changes]]"),
        ("[[changes]]\nramp_up_minutes = 5", "change 1: from_day: is required"),
        ('[[changes]]\nfrom_day = "June"', "change 1: from_day: must be a day"),
        ("[[changes]]\nfrom_day = 2026-01-01\n" * 2, "change 2: from_day: 2026-01-01 is given twice"),
        ("[[changes]]\nfrom_day = 2026-01-01\nmetod = 1", "changes from 2026-01-01: metod: is not a parameter"),
        ("method = two_step", "is not valid TOML"),
        ("#" * 2**20, "is larger than the limit of 1 MiB"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_key_or_value_is_refused_by_name(text, message):
    with pytest.raises(TrueupError) as refused:
        rulebook(f'extends = "trld"\n{text}')
    assert f"custom.toml: {message}" in str(refused.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# extends nothing", "extends: is required"),
        ('extends = "tlrd"', "extends: 'tlrd' is neither a file nor a rulebook"),
        ('extends = "custom.toml"', "extends: the rulebook extends itself"),
    ],
)
def test_a_file_must_extend_something(text, message):
    with pytest.raises(TrueupError, match=message):
        rulebook(text)


def eventful_day(technology="ct"):
    """Every threshold bears on it: a slow start, an award, a raised offer, an extension and a long ramp-down."""
    return flat(
        unit(technology=technology),
        offer(no_load=240, startup=600),
        offer([(60, 45), (120, 75)], "11:00", "13:00", "08:00", no_load=240),
        offer(schedule="cost", cost_basis=[[60, 20], [120, 40]]),
        prices(20, "da"),
        prices({"00:00": 24, "11:00": 50, "12:00": 24}),
        awards("10:00", "12:00", 120),
        [log("pjm_future", "10:00"), log("pjm_future", "12:00", "11:00"), log("pjm_release", "12:20")],
        basepoints({"10:00": 75, "11:00": 60}, "13:00"),
        meter({"00:00": 0, "09:20": 20, "10:00": 70, "11:00": 60, "12:20": 20, "16:00": 0}),
        close(),
    )


THRESHOLDS = {
    "method": ("trld", '"single_step"', "segments"),
    "day_ahead_uplift": ("trld", "false", "lines"),
    "committed_offer_desired": ("trld", "false", "segments"),
    "ramp_up_minutes": ("trld", 25, "segments"),
    "prompt_release_minutes": ("trld", 15, "segments"),
    "single_step_ramp_down_minutes": ("status-quo", 175, "segments"),
    "following_dispatch_percent": ("status-quo", 5, "segments"),
    "extension_markup_percent": ("trld", 60, "segments"),
    "price_review_percent": ("trld", 60, "warnings"),
    "cost_review_percent": ("trld", 60, "warnings"),
    "deviation_band_mw": ("trld", 11, "deviation_mwh"),
    "deviation_band_percent": ("trld", 20, "deviation_mwh"),
    "day_ahead_offset": ("trld", "true", "lines"),
    "ramp_limited_desired": ("status-quo", "true", "segments"),
    "ancillary_exemption": ("status-quo", "true", "segments"),
    "following_margin_percent": ("status-quo", 10, "deviation_mwh"),
    "cost_allowance_percent": ("status-quo", 10, "segments"),
    "flexible_ct_only": ("trld", "true", "lines"),
    "offer_deviations": ("trld", "false", "offer_deviation_mwh"),
    "extension_cap": ("trld", "false", "segments"),
}
# What the eventful day lacks for some of them.
FURTHER_FACTS = {
    "ramp_limited_desired": basepoints({"10:00": 120}, "10:30", revision=1),
    "ancillary_exemption": [
        basepoints({"10:00": 60}, "10:30", revision=1),
        regulation("10:00", capability_price=0),
    ],
    "cost_allowance_percent": basepoints({"10:00": 65}, "10:30", revision=1),
    "flexible_ct_only": [unit(min_run_minutes=121, revision=1), awards("20:00", "21:00", 60)],
}


@pytest.mark.parametrize("parameter", sorted(set(Rules.model_fields) - {"ramp_down_minutes"}))
def test_each_parameter_changes_a_result(parameter):
    base, value, field = THRESHOLDS[parameter]
    events = [eventful_day(), FURTHER_FACTS.get(parameter, [])]
    changed = settle(events, f'extends = "{base}"\n{parameter} = {value}')
    assert changed.statement()[field] != settle(events, base).statement()[field]


RAMP_DOWN_LIMITS = {"steam": 120, "cc": 45, "ct": 30, "battery": 20, "nuclear": 0, "wind": 20, "solar": 20, "hydro": 20}


@pytest.mark.parametrize("technology", RampDownMinutes.model_fields)
def test_each_technologys_ramp_down_limit(technology):
    def minutes(rules):
        return 5 * sum(each["reason"] == "ramp_down" for each in settle(eventful_day(technology), rules).intervals)

    assert minutes("trld") == RAMP_DOWN_LIMITS[technology]
    assert minutes(f'extends = "trld"\nramp_down_minutes.{technology} = 14') == 10
