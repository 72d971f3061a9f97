"""From a seed: a clean made-up log, one slip of a kind that people make, and the events that mend it.

The unit runs twice on day 1 of three: for a block of awards, and on a call in the evening.
"""

from datetime import UTC, datetime, timedelta
from random import Random
from typing import NamedTuple

import orjson

from models.events import key_fields
from tests.support.logs import at, awards, basepoints, close, day, flat, log, meter, offer, prices, series, unit, waiver


class Slip(NamedTuple):
    kind: str
    clean: list[dict]
    # The log as it was sent. A line that is cut off is bytes.
    slipped: list[dict | bytes]
    # Of those, the lines that the clean log lacks.
    wrong: list[dict | bytes]
    # Sent as well, in any order, these give the clean facts. A refusal with no readable key also needs `waivers_for`.
    mend: list[dict]


def make_slip(seed, kind=None):
    """Without `kind`, seeds take the kinds in turn."""
    kind = kind or list(KINDS)[seed % len(KINDS)]
    rng = Random(f"{seed} {kind}")
    clean = clean_log(rng)
    changes = KINDS[kind](rng, clean)
    sent = {id(right): wrong for right, wrong in changes}
    slipped = [line for event in clean if (line := sent.get(id(event), event)) is not None]
    mend = [right | {"revision": 1} for right, _ in changes]
    keys = {_key(event) for event in clean}
    for _, wrong in changes:
        if isinstance(wrong, Moved) and _key(wrong) not in keys:
            mend.append(wrong | {"revision": 1, "void": True})
    return Slip(kind, clean, slipped, [wrong for _, wrong in changes if wrong is not None], mend)


def waivers_for(statements):
    """A waiver of each refusal that the statements still list."""
    listed = {(one["resource"], each["refusal"]) for one in statements for each in one["findings"] if each["refusal"]}
    return [waiver(refusal, resource=resource) for resource, refusal in sorted(listed)]


def clean_log(rng):
    eco_max = rng.randrange(60, 400, 20)
    eco_min, price = eco_max // 2, rng.randint(35, 60)
    first = (24 + rng.randint(5, 7)) * 60
    last = first + rng.randint(3, 5) * 60
    called = (24 + rng.randint(16, 18)) * 60
    released = called + rng.randint(2, 3) * 60
    output = {0: 0, first: eco_min, last: 0, called: eco_min, released: 0}
    # One dear hour in each run, in which the unit goes up.
    lmps = {hour * 60: rng.randint(1500, 3400) / 100 for hour in range(72)}
    for dear in (first + 60, called + 60):
        lmps[dear] = price + rng.randint(21, 30)
        output = {dear + 60: eco_min} | output | {dear: eco_max}
    reserve = {"product": "sync", "market": "da"}
    held = {"type": "reserve_award", "resource": "CT", **reserve}
    reserve_prices = [{"type": "reserve_price", **reserve, "market": market} for market in ("da", "rt")]
    return flat(
        unit(ramp_mw_per_min=eco_max // rng.choice((10, 20)), min_run_minutes=rng.choice((120, 180, 240))),
        offer(
            ((eco_min, price), (eco_max, price + 20)),
            "24:00",
            "48:00",
            "9:00",
            no_load=eco_max * rng.randint(4, 9),
            startup=eco_max * rng.randint(20, 60),
        ),
        prices(lmps, end="72:00"),
        prices({hour * 60: rng.randint(2500, 3400) / 100 for hour in range(24, 48)}, "da", "48:00"),
        awards(first, last, eco_min),
        [series(held | {"market": market}, "mw", {first: eco_max // 10}, first + 60, 60) for market in ("da", "rt")],
        [series(each, "price", {first: rng.randint(2, 12)}, first + 60, 60) for each in reserve_prices],
        log("pjm_future", first, "14:00"),
        log("pjm_release", last),
        log("pjm_future", called, called - 60),
        log("pjm_release", released),
        basepoints({start: mw or None for start, mw in output.items()}, "48:00", 60),
        meter(output, "72:00", 60),
        {"type": "deviation_rate", "day": day(1), "rate": 2},
        [close(number) for number in range(3)],
    )


class Moved(dict):
    """A valid event under another key, which the mend must void."""


def _key(event):
    return event["type"], *(str(event.get(name)) for name in key_fields(event["type"]))


def _of(events, *types):
    """The events of those types that bear on day 1's runs."""
    found = [each for each in events if each["type"] in types and each.get("mw") != 0]
    return [each for each in found if each.get("start", day(1)).startswith(day(1))]


def _one(change, *types):
    """A slip in one event. `change` gives what was sent in its place."""

    def slip(rng, events):
        event = rng.choice(_of(events, rng.choice(types)))
        return [(event, change(rng, event))]

    return slip


def _all(change, event_type, **where):
    """A slip in a whole column."""
    return lambda _, events: [(each, change(each)) for each in _of(events, event_type) if where.items() <= each.items()]


def _scaled(factor, *fields):
    return lambda event: event | {name: round(event[name] * factor, 3) for name in fields}


def _offer_scaled(mw=1, price=1):
    def change(event):
        points = [[each_mw * mw, each_price * price] for each_mw, each_price in event["points"]]
        return _scaled(mw, "eco_min", "eco_max")(event) | {"points": points}

    return _all(change, "offer")


def _shifted(event, field, hours):
    return Moved(event | {field: (datetime.fromisoformat(event[field]) + timedelta(hours=hours)).isoformat()})


def _first_of(event, *fields):
    return next(name for name in fields if name in event)


def _time_field(event):
    return _first_of(event, "effective", "start")


def _letter(_, event):
    field = _first_of(event, "mw", "price", "no_load", "rate", "min_run_minutes")
    return event | {field: f"{event[field]}O"}


def _misspelt_field(_, event):
    field = _first_of(event, "mw", "price", "eco_max", "effective")
    return {name.upper() if name == field else name: value for name, value in event.items()}


def _cut_off(rng, event):
    line = orjson.dumps(event)
    return line[: rng.randrange(line.index(b'"CT"') + 4, len(line))]


def _log_off(*hours):
    return _one(lambda rng, event: _shifted(event, "effective", rng.choice(hours)), "dispatch_log")


def _logs_in_utc(event):
    clock = datetime.fromisoformat(event["effective"]).astimezone(UTC)
    return event | {"effective": f"{clock:%Y-%m-%dT%H:%M}:00-04:00"}


def _forgotten_log(kind):
    return lambda rng, events: [(rng.choice([each for each in events if each.get("kind") == kind]), None)]


def _meter_off(rng, events):
    hours = rng.choice((-1, 1))
    return [(each, _shifted(each, "start", hours)) for each in events if each["type"] == "meter"]


def _one_market_twice(_, events):
    day_ahead = {each["start"]: each["price"] for each in _of(events, "lmp") if each["market"] == "da"}
    return _all(lambda each: each | {"price": day_ahead[each["start"]]}, "lmp", market="rt")(_, events)


def _wrong_year(_, event):
    field = _time_field(event)
    return Moved(event | {field: event[field].replace("2025", "2024")})


def _award_in_middle(change):
    return lambda rng, events: [(award := rng.choice(_of(events, "da_award")[1:-1]), change(award))]


_TIMED = ("da_award", "dispatch_log", "meter", "basepoint", "offer", "reserve_award")
_NUMBERED = ("da_award", "meter", "basepoint", "offer", "reserve_award", "lmp", "deviation_rate", "resource")

# Each takes the dice and the clean log, and gives pairs: a right event, and what was sent for it, or None.
KINDS = {
    "letter_in_number": _one(_letter, *_NUMBERED),
    "no_offset": _one(lambda _, each: each | {_time_field(each): each[_time_field(each)][:19]}, *_TIMED, "lmp"),
    "misspelt_kind": _one(lambda _, each: each | {"kind": each["kind"][:-1]}, "dispatch_log"),
    "misspelt_type": _one(lambda _, each: each | {"type": each["type"] + "s"}, *_TIMED),
    "misspelt_field": _one(_misspelt_field, *_TIMED, "lmp"),
    "cut_off_line": _one(_cut_off, *_TIMED),
    "meter_in_kw": _all(_scaled(1000, "mw"), "meter"),
    "award_in_kw": _all(_scaled(1000, "mw"), "da_award"),
    "basepoint_in_kw": _all(_scaled(1000, "mw"), "basepoint"),
    "reserve_award_in_kw": _all(_scaled(1000, "mw"), "reserve_award"),
    "offer_in_kw": _offer_scaled(mw=1000),
    "ramp_in_kw": _all(_scaled(1000, "ramp_mw_per_min"), "resource"),
    "ramp_per_hour": _all(_scaled(60, "ramp_mw_per_min"), "resource"),
    "mw_read_as_mwh": _all(_scaled(12, "mw"), "meter"),
    "mwh_read_as_mw": _all(_scaled(1 / 12, "mw"), "meter"),
    "meter_sign": _all(_scaled(-1, "mw"), "meter"),
    "award_sign": _all(_scaled(-1, "mw"), "da_award"),
    "basepoint_sign": _all(_scaled(-1, "mw"), "basepoint"),
    "offer_in_cents": _offer_scaled(price=100),
    "prices_in_cents": _all(_scaled(100, "price"), "lmp", market="rt"),
    "day_ahead_prices_in_cents": _all(_scaled(100, "price"), "lmp", market="da"),
    "day_ahead_prices_as_real_time": _one_market_twice,
    "start_up_sign": _all(_scaled(-1, "startup"), "offer"),
    "start_up_in_cents": _all(_scaled(100, "startup"), "offer"),
    "no_load_in_cents": _all(_scaled(100, "no_load"), "offer"),
    "decimal_point_in_mw": _one(lambda _, each: _scaled(10, "mw")(each), "meter", "da_award", "basepoint"),
    "min_run_in_hours": _all(_scaled(1 / 60, "min_run_minutes"), "resource"),
    "forgotten_release": _forgotten_log("pjm_release"),
    "forgotten_start_log": _forgotten_log("pjm_future"),
    "forgotten_award_hour": _award_in_middle(lambda _: None),
    "log_a_day_off": _log_off(-24, 24),
    "log_12_hours_off": _log_off(-12, 12),
    "log_4_hours_off": _log_off(4),
    "logs_in_utc": _all(_logs_in_utc, "dispatch_log"),
    "meter_an_hour_off": _meter_off,
    "offer_submitted_late": _all(lambda each: Moved(each | {"submitted_at": at("57:00")}), "offer"),
    "name_in_another_case": _one(lambda _, each: Moved(each | {"resource": "ct"}), "meter", "dispatch_log", "offer"),
    "award_name_in_another_case": _award_in_middle(lambda each: Moved(each | {"resource": "ct"})),
    "wrong_year": _one(_wrong_year, "dispatch_log", "meter"),
}
