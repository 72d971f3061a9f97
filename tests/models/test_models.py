from datetime import date
from decimal import Decimal, localcontext

import orjson
import pytest
from jsonschema import Draft202012Validator
from pydantic import ValidationError

from models.calendar import intervals_of
from models.events import EVENT_TYPES, key_fields
from models.money import cents, from_hourly
from models.outputs import IntervalCredit
from models.parsing import RefusedEvent, misspelt_fields, parse_event, parse_line
from models.schema import json_schema
from settlement.book.storing import fact_of
from tests.cases import NAMES, events_of, read_case
from tests.support.command_line import run
from tests.support.logs import DAY, at, close, instruction, log, offer, settle, unit, waiver, without, worked_example

NOON = at("12:00")
METER = {"type": "meter", "resource": "CT", "start": NOON, "minutes": 5, "mw": 20}
LMP = {"type": "lmp", "pnode": "1001", "market": "rt", "start": NOON, "minutes": 5, "verified": True, "price": 20}
AWARD = {"type": "da_award", "resource": "CT", "start": NOON, "mw": 20}
RESERVE = {"product": "sync", "market": "rt", "start": NOON, "minutes": 5}
ASSESSMENT = {"type": "performance_assessment", "resource": "CT", "start": NOON, "minutes": 5}
SAMPLES = [
    (unit(from_day=DAY), "resource from_day"),
    (offer(schedule="price"), "resource schedule start submitted_at"),
    (AWARD, "resource start"),
    (log("trip", "12:00"), "resource log_id"),
    ({**METER, "type": "basepoint"}, "resource start minutes"),
    (METER, "resource start minutes"),
    (LMP, "pnode market start minutes verified"),
    ({"type": "reserve_award", "resource": "CT", **RESERVE, "mw": 5}, "resource product market start minutes"),
    ({"type": "reserve_price", "zone": "RTO", **RESERVE, "price": 5}, "zone product market start minutes"),
    (instruction("reactive_increase", "12:00", "13:00"), "resource instruction_id"),
    ({"type": "mitigation", "resource": "CT", "start": NOON}, "resource start"),
    ({"type": "deviation_rate", "day": DAY, "rate": 2}, "day"),
    (close(), "day"),
    (waiver(f"{DAY}-never_started-0123456789"), "resource finding"),
    ({"type": "telemetry", "resource": "CT", "start": NOON, "mw": 20}, "resource start"),
    ({**METER, "type": "regulation_award", "score": "0.9", "capability_price": 30}, "resource start minutes"),
    ({**ASSESSMENT, "committed_mw": 50, "balancing_ratio": "0.8", "rate": 3000}, "resource start minutes"),
    ({"type": "period_close", "month": "2025-06"}, "month"),
]
each_type = pytest.mark.parametrize(("event", "key"), SAMPLES, ids=[event["type"] for event, _ in SAMPLES])
ANOTHER = {
    **dict.fromkeys(["resource", "pnode", "zone", "log_id", "instruction_id", "finding"], "other"),
    **dict.fromkeys(["start", "submitted_at"], at("11:00")),
    **dict.fromkeys(["day", "from_day"], "2025-06-11"),
    "month": "2025-07",
    "schedule": "cost",
    "minutes": 60,
    "market": "da",
    "verified": False,
    "product": "secondary",
}


def parsed(event):
    return parse_line(event if isinstance(event, bytes) else orjson.dumps(event))


def refusal(event):
    with pytest.raises(RefusedEvent) as refused:
        parsed(event)
    return str(refused.value)


def place(event):
    return fact_of(parsed(event))[:5]


def test_every_type_has_a_sample():
    assert [event["type"] for event, _ in SAMPLES] == list(EVENT_TYPES)


@each_type
def test_each_field_of_the_key_tells_facts_apart(event, key):
    assert set(key_fields(event["type"])) == set(key.split())
    for field in key.split():
        assert place({**event, field: ANOTHER[field]}) != place(event), field


@each_type
def test_a_void_needs_only_the_key(event, key):
    void = {name: event[name] for name in ["type", *key.split()]} | {"void": True}
    assert place(void) == place(event)
    assert fact_of(parsed(void)).content != fact_of(parsed(event)).content
    Draft202012Validator(json_schema(event["type"])).validate(void)


def test_a_void_without_its_key_is_refused():
    assert refusal({"type": "meter", "resource": "CT", "void": True}) == "start: is required"


def test_an_event_cannot_be_changed():
    with pytest.raises(ValidationError, match="frozen"):
        parsed(METER).mw = 1


@pytest.mark.parametrize(
    ("event", "respelt"),
    [
        (METER, {"mw": 20.0}),
        (METER, {"mw": "20.00"}),
        (METER, {"mw": "2e1"}),
        ({**METER, "mw": 0}, {"mw": "-0.0"}),
        (METER, {"start": "2025-06-10T16:00:00Z"}),
        (METER, {"start": "2025-06-10T21:30:00.000+05:30"}),
        (METER, {"trace_id": "abc", "revision": 0, "void": False}),
        (LMP, {"pnode": 1001}),
        ({**LMP, "pnode": "2156113094"}, {"pnode": 2156113094}),
        ({"type": "lmp", "pnode": 1, "market": "da", "start": NOON, "price": 1}, {"minutes": 60}),
        (AWARD, {"committed_at": "2025-06-09T15:00:00Z"}),
        (unit(), {"ramp_down_mw_per_min": "2.0", "reserve_zone": "RTO"}),
        (offer(startup=600), {"startup": {"hot": 600, "intermediate": "600", "cold": 600.0}}),
        (offer(), {"points": [["60.0", 30], [120, "50.00"]], "submitted_at": "2025-06-09T14:00:00Z"}),
        ({**log("trip", "12:00"), "created": None}, {"created": NOON}),
    ],
)
def test_other_spellings_are_the_same_fact(event, respelt):
    assert fact_of(parsed(event | respelt)) == fact_of(parsed(event))


def test_a_number_is_the_decimal_that_was_written():
    assert parsed({**METER, "mw": 12345.6789012345}).mw == Decimal("12345.6789012345")
    assert parsed({**METER, "mw": 0.1}).mw == Decimal("0.1")
    assert parsed({**METER, "mw": "0.12345678901234567890123"}).mw == Decimal("0.12345678901234567890123")


def curve(count):
    return [[mw, 30] for mw in range(count)]


@pytest.mark.parametrize(
    ("event", "field", "last_allowed", "first_refused"),
    [
        (METER, "mw", 100_000, "100000.001"),
        (METER, "mw", -100_000, "-100000.001"),
        (METER, "mw", "1e-60", "1e-61"),
        (LMP, "price", 1_000_000, "1000000.01"),
        (LMP, "price", -1_000_000, "-1000000.01"),
        (METER, "resource", "é" * 200, "é" * 201),
        (METER, "resource", "a", " "),
        (METER, "start", "2000-01-01T00:00:00Z", "1999-12-31T23:55:00Z"),
        (METER, "start", "2099-12-31T23:55:00Z", "2100-01-01T00:00:00Z"),
        (METER, "revision", 0, -1),
        (METER, "revision", str(2**63 - 1), str(2**63)),
        (close(), "day", "2000-01-01", "1999-12-31"),
        (close(), "day", "2099-12-31", "2100-01-01"),
        (offer(), "points", curve(100), curve(101)),
        (offer(), "points", curve(1), []),
        (offer(), "cost_basis", curve(100), curve(101)),
        (offer(), "eco_min", 120, "120.001"),
        (offer(), "end", at("01:00"), at("00:00")),
        # The limit on a span allows for the hour that a change of the clocks adds.
        (offer(), "end", at(f"{366 * 24 + 1}:00"), at(f"{366 * 24 + 2}:00")),
        (instruction("reactive_increase", 0, 5), "end", at(f"{366 * 24 + 1}:00"), at(f"{366 * 24 + 1}:01")),
        (unit(), "ramp_mw_per_min", 0, "-0.001"),
        (unit(), "ramp_mw_per_min", curve(100), curve(101)),
        (unit(), "min_run_minutes", 366 * 24 * 60, 366 * 24 * 60 + 1),
    ],
    ids=lambda value: str(value)[:24],
)
def test_each_limit_at_its_edge(event, field, last_allowed, first_refused):
    assert parsed({**event, field: last_allowed}).type == event["type"]
    assert refusal({**event, field: first_refused}).startswith(f"{field}: ")


def test_a_line_may_have_64_kib():
    line = orjson.dumps(METER).ljust(64 * 1024)
    assert parsed(line).mw == parsed(line + b"\r\n").mw == 20
    assert refusal(line + b" ") == "line: is longer than the limit of 64 KiB"


@pytest.mark.parametrize(
    ("event", "reason"),
    [
        ({**METER, "mw": True}, "mw: must be a number, not true"),
        ({**METER, "mw": None}, "mw: must be a number, not null"),
        ({**METER, "mw": "NaN"}, "mw: must be a finite number"),
        ({**METER, "mw": "1,200"}, "mw: must be a finite number"),
        (orjson.dumps(METER).replace(b":20}", b":NaN}"), "mw: must be a finite number"),
        (orjson.dumps(METER).replace(b":20}", b":-Infinity}"), "mw: must be a finite number"),
        (orjson.dumps(METER).replace(b":20}", b":1e999}"), "mw: must be a finite number"),
        ({**METER, "start": "2025-06-10T12:00:00"}, "start: '2025-06-10T12:00:00' has no time zone offset"),
        ({**METER, "start": 1749571200}, "start: must be an ISO 8601 time"),
        ({**METER, "start": at("12:01")}, "start: 2025-06-10 12:01 EDT is not on the 5-minute grid"),
        ({**METER, "start": at("12:05"), "minutes": 60}, "start: 2025-06-10 12:05 EDT is not on the 60-minute grid"),
        ({**METER, "minutes": 15}, "minutes: must be 5 or 60"),
        ({**METER, "revision": 1.5}, "revision: must be a whole number"),
        ({**METER, "void": "true"}, "void: must be a valid boolean"),
        ({**METER, "type": "metre"}, "type: 'metre' is unknown"),
        ({"mw": 1}, "type: is required"),
        ({**AWARD, "start": at("12:30")}, "start: 2025-06-10 12:30 EDT is not on a whole hour"),
        (close(day="6/10/2025"), "day: must be a day written YYYY-MM-DD"),
        (close(day="2025-02-30"), "day: "),
        (unit(technology="coal"), "technology: must be 'steam'"),
        (log("start", "12:00"), "kind: must be 'pjm_future'"),
        (offer([(60, 30), (60, 50)]), "points: MW must rise"),
        (offer([(60, 30), (120, 29)]), "points: the price must not fall"),
        (offer([(60, 30), (120, "x")]), "points[1][1]: must be a finite number"),
        (offer(startup={"hot": 1, "cold": 2}), "startup.intermediate: is required"),
        (b"[1, 2]", "line: must be a JSON object"),
        (b'{"type": "meter", ', "line: is not valid JSON"),
        (b'{"type": "m\xe9ter"}', "line: is not UTF-8 text"),
        (b"[" * 30_000, "line: "),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "",
)
def test_a_reason_names_the_field(event, reason):
    assert refusal(event).startswith(reason)


@pytest.mark.parametrize(
    ("event", "meant"),
    [(offer(noload=1), "no_load"), (offer(Startup=1), "startup"), ({**METER, "revison": 1}, "revision")],
)
def test_a_misspelt_field_draws_a_warning(event, meant):
    (warning,) = misspelt_fields(event)
    assert warning.endswith(f"did you mean '{meant}'?")


def test_a_producers_own_fields_draw_no_warning():
    assert misspelt_fields({**LMP, "source": "feed", "pnode_name": "HUB", "trace_id": 1}) == ()


def test_a_refusal_points_to_the_misspelling_that_caused_it():
    reason = refusal({"type": "lmp", "pnode": 1, "market": "rt", "start": NOON, "prise": 1})
    assert reason.startswith("price: is required")
    assert "'prise'" in reason


def test_the_schema_accepts_the_cases_events():
    validators = {name: Draft202012Validator(json_schema(name)) for name in EVENT_TYPES}
    # Events of one type with the same fields differ only in their figures, so one of each a case is enough.
    events = {(name, event["type"], *event): event for name in NAMES for event in events_of(read_case(name))}
    assert {event["type"] for event in events.values()} == set(EVENT_TYPES) - {"waiver", "period_close"}
    for event in events.values():
        validators[event["type"]].validate(event)
        validators[event["type"]].validate(parse_event(event).model_dump(mode="json"))


@pytest.mark.parametrize("change", [{"mw": True}, {"mw": 100_001}, {"minutes": 15}, {"type": "metre"}])
def test_the_schema_refuses_what_the_models_refuse(change):
    assert not Draft202012Validator(json_schema()).is_valid(METER | change)


@pytest.mark.parametrize("rules", ["trld", "status-quo"])
def test_replays_outputs_fit_the_schema_and_the_models(rules):
    with_gaps = without(without(worked_example("GAPS", "7"), "meter", "10:00"), "lmp", "09:00")
    settled = settle([worked_example(), with_gaps, b"\xff", close()], rules)
    assert settled.statuses() == ["final", "incomplete"]
    around_the_runs = settled.intervals[110:130] + settled.intervals[288 + 110 : 288 + 130]
    for records in (settled.daily, around_the_runs, settled.postings, settled.rejected):
        validator = Draft202012Validator(json_schema(records[0]["type"]))
        for record in records:
            validator.validate(record)
    for record in settled.intervals:
        assert IntervalCredit.model_validate(record).model_dump(mode="json") == record


def test_the_schema_command():
    schema = orjson.loads(run("schema").stdout)
    Draft202012Validator.check_schema(schema)
    assert {*EVENT_TYPES, "daily_credit", "interval_credit", "posting", "rejected"} <= set(schema["$defs"])
    unknown = run("schema", "metre")
    assert (unknown.returncode, "meter" in unknown.stderr) == (2, True)


@pytest.mark.parametrize(("day", "count"), [("2025-03-09", 276), ("2025-06-10", 288), ("2025-11-02", 300)])
def test_an_operating_days_intervals(day, count):
    assert len(intervals_of(date.fromisoformat(day).toordinal())) == count


@pytest.mark.parametrize(("amount", "text"), [("0.125", "0.13"), ("-0.125", "-0.13"), ("-0.004", "0.00")])
def test_money_is_rounded_half_away_from_zero(amount, text):
    assert str(cents(Decimal(amount))) == text


def test_the_callers_decimal_context_changes_nothing():
    with localcontext(prec=3):
        assert str(from_hourly(Decimal("1234567.86"))) == "102880.66"
        assert settle([worked_example(), close()]).statement()["total"] == "1553.33"
