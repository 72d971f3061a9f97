import pytest

from models.unknown_fields import misspelt_fields

STATES = {"hot": 1, "intermediate": 2, "cold": 3}


@pytest.mark.parametrize(
    ("event_type", "fields", "name", "meant"),
    [
        ("offer", {"startup_cost": 600}, "startup_cost", "startup"),
        ("offer", {"no_load_cost": 240}, "no_load_cost", "no_load"),
        ("offer", {"NoLoadCost": 240}, "NoLoadCost", "no_load"),
        ("offer", {"cold_start_cost": 9}, "cold_start_cost", "startup"),
        ("offer", {"economic_max_mw": 9}, "economic_max_mw", "eco_max"),
        ("offer", {"extra": {"startup": 600}}, "extra.startup", "startup"),
        ("offer", {"extra": [{"no_load_usd": 1}]}, "extra.no_load_usd", "no_load"),
        ("offer", {"startup": STATES | {"warm": 2}}, "startup.warm", "startup.intermediate"),
        ("lmp", {"dispatch_lmp": 9}, "dispatch_lmp", "dispatch_price"),
    ],
)
def test_the_field_meant_is_named(event_type, fields, name, meant):
    assert misspelt_fields({"type": event_type, **fields}) == (
        f"unknown field '{name}' in {event_type} is ignored: did you mean '{meant}'?",
    )


@pytest.mark.parametrize("name", ["fuel_cost", "stationServiceMWh", "uplift ($)"])
def test_money_or_mw_draws_a_warning(name):
    (warning,) = misspelt_fields({"type": "dispatch_log", name: 1})
    assert warning.endswith("it looks like money or MW")


def test_a_producers_own_fields_are_quiet():
    own = {"trace_id": 1, "source": "x", "cost_center": 7, "price_source": "x", "ingested_at": "x", "version": 2}
    offer = {"type": "offer", "resource": "CT", "end": "x", "startup": STATES}
    assert misspelt_fields(offer | own | {"meta": own | {"type": "x", "end": 1}}) == ()
