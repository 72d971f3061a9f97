"""The usual names of each event's fields, and of their values."""

import re
import unicodedata
from functools import lru_cache

_PHRASES = {
    r"day_?ahead|dam": "da",
    r"real_?time|rtm": "rt",
    r"non_?sync(h|hronized)?": "nonsync",
    r"synch(ronized)?": "sync",
    r"economic|econ": "eco",
    r"minimum": "min",
    r"maximum": "max",
    r"start_up": "startup",
    r"noload": "no_load",
    r"base_point": "basepoint",
    r"date_time|time_stamp|timestamp": "datetime",
    r"p_node|pricing_node": "pnode",
    r"mwhr?s?|mw_hr?": "mwh",
    r"hrs?|hours": "hour",
    r"mins": "minutes",
}


@lru_cache(maxsize=4096)
def words(text: str) -> str:
    """`Day-Ahead MWh`, `DayAheadMWh` and `da_mwh` are the same words."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", "_", unicodedata.normalize("NFKC", text)).lower().replace("$", " usd ")
    name = re.sub(r"[\W_]+", "_", re.sub(r"(?<=\d) ?\*", "_star", text)).strip("_")
    for phrase, ours in _PHRASES.items():
        name = re.sub(rf"(?<![a-z])(?:{phrase})(?![a-z])", ours, name)
    return name


POWER = r"(_(?P<unit>[mk]wh?))?"
DOLLARS = r"(_(usd|dollars))?(_(per_)?(mwh?|h|hour|start))?"
_COST = r"(_(costs?|price|offer|fee))?"
_DURATION = r"(_time)?_(?P<unit>minutes|min|hour|h)"
_RAMP = r"(_rate)?(_mw_(per_)?min(ute)?|_(?P<unit>mwh|mw_(per_|an_)?(h|hour)))?"

# A column that holds MW without saying of what.
PLAIN_MW = r"((avg|average|energy|value|quantity)_)?(?P<unit>[mk]wh?)"

# For each field, patterns for its column's `words`, the best first.
_COMMON = {
    "revision": ["revision", "rev|version(_nbr|_number)?"],
    "void": ["void(ed)?"],
    "resource": [
        "resource",
        "(unit|resource|generator|gen|asset)_?name",
        "unit|generator|asset",
        "(unit|resource|generator|asset)_?id",
        "plant(_?name)?",
    ],
    "pnode": ["pnode", "(pnode|node|location)_?id", "node|location", "(pnode|node|location)_?name"],
    "minutes": ["minutes", "(interval|duration|length)(_length)?_min(utes)?"],
    "market": ["market(_type)?"],
    "product": ["(reserve_)?(product|service)(_type)?|reserve_type"],
    "schedule": ["schedule", "(schedule|offer)_type"],
    "start_state": ["(start|startup|thermal)_(state|type)"],
    "already_online": ["already_(online|running)"],
    "kind": ["kind", "(log|instruction)_(type|kind)", "type|reason", "event(_type)?|action"],
}
_OWN: dict[str, dict[str, list[str]]] = {
    "resource": {
        "resource": [*_COMMON["resource"], "name"],
        "technology": ["technology(_type)?", "(unit|resource)_type|tech|type"],
        "soak": ["(has_)?soak(_unit|_process)?"],
        "ramp_mw_per_min": [f"(ramp|ramp_up|up_ramp|default_ramp){_RAMP}"],
        "ramp_down_mw_per_min": [f"(ramp_down|down_ramp){_RAMP}"],
        "notification_minutes": [f"(notification|notify){_DURATION}"],
        "startup_minutes": [f"(startup|start){_DURATION}"],
        "min_run_minutes": [f"min_?(run|runtime|up){_DURATION}"],
        "ramp_down_minutes": [f"ramp_down{_DURATION}"],
        "reserve_zone": ["reserve_(sub)?zone"],
    },
    "offer": {
        "points": ["points|(offer_)?curve"],
        "sloped": ["sloped?|use_(bid_|offer_)?slope|bid_slope(_flag)?"],
        "no_load": [f"no_load{_COST}{DOLLARS}"],
        "startup": [f"(startup{_COST}|start_(cost|price|fee)){DOLLARS}"],
        **{
            f"startup.{state}": [f"(({names})_start(up)?{_COST}|start(up)?{_COST}_({names})){DOLLARS}"]
            for state, names in (("hot", "hot"), ("intermediate", "inter(mediate)?|warm"), ("cold", "cold"))
        },
        "eco_min": [f"eco_?min{POWER}"],
        "eco_max": [f"eco_?max{POWER}"],
    },
    "da_award": {
        "mw": [f"(da(_(award(ed)?|cleared|scheduled?))?|award(ed)?|cleared)(_(energy|gen|generation))?{POWER}"],
        "self_scheduled": ["self_sched(uled?)?|must_run"],
    },
    "basepoint": {
        "mw": [f"((rt_)?(sced_|dispatch_)?basepoint|(rt_|sced_)?dispatch(_signal)?){POWER}"],
        "desired_mw": [f"(rt_)?desired{POWER}"],
        "pricing_run_mw": [f"pricing_run{POWER}"],
        "pricing_run_reserve_mw": [f"pricing_run_reserve{POWER}"],
    },
    "meter": {
        "mw": [
            f"((rt|actual|net|metered|revenue)_)*(generation|gen|output|meter|metered|meter_read(ing)?){POWER}",
            r"(rt|actual|net)(_energy)?_(?P<unit>[mk]wh?)",
        ]
    },
    "dispatch_log": {"log_id": ["log_?(id|number)", "id"]},
    "instruction": {"instruction_id": ["instruction_?(id|number)", "id"]},
    # MARKET stands for `da` or `rt`, before or after the name.
    "lmp": {
        "price": [f"MARKET:(total_)?lmp(_price)?{DOLLARS}", f"MARKET:price{DOLLARS}"],
        "dispatch_price": [f"MARKET:dispatch(_run)?_(price|lmp){DOLLARS}"],
        "energy": [f"MARKET:(system_)?energy(_price|_lmp|_component){DOLLARS}", "MARKET:energy(_usd_mwh)?"],
        "congestion": [f"MARKET:congestion(_price|_component)?{DOLLARS}"],
        "loss": [f"MARKET:(marginal_)?loss(es)?(_price|_component)?{DOLLARS}"],
        "current": ["row_is_current"],
        "node_name": ["(pnode|node|location)_?name"],
    },
    "reserve_award": {
        "mw": [f"MARKET:(award(ed)?|cleared|assigned|reserve){POWER}", f"MARKET:{PLAIN_MW}"],
        "offer_price": [f"offer_price{DOLLARS}"],
        "loc_per_hour": [f"(loc|(lost_)?opportunity_cost){DOLLARS}"],
        "ineligible": ["ineligible(_reason)?"],
    },
    "reserve_price": {
        "zone": ["(reserve_)?zone|locale"],
        "price": [f"MARKET:((market_)?clearing_price|price|mcp){DOLLARS}"],
    },
    "deviation_rate": {"rate": [f"(deviation_)?rate{DOLLARS}"]},
    "waiver": {
        "finding": ["(finding|refusal)_?id", "finding|refusal"],
        # Not `Notes` or `Comment`: a remark beside a finding must not waive it.
        "reason": ["(waiver?_)?reason|reason_(waived|for_waiv(er|ing))", "why(_waived)?|justification"],
        # `trueup check` writes a `waived_by` of its own, so a column that is added beside it comes first.
        "by": ["by", "(approved|accepted|reviewed|signed)_by|who|approver|reviewer|analyst", "waived_by"],
    },
}

# Fields that hold a moment other than a row's start and end, and the words that name their columns.
MOMENTS = {
    "submitted_at": {"submitted", "submit", "submission"},
    "committed_at": {"committed", "commit", "commitment"},
    "effective": {"effective"},
    "created": {"created", "creation", "logged"},
}


def patterns(event_type: str, field: str, market: str = "") -> list[str]:
    found = _OWN.get(event_type, {}).get(field) or _COMMON.get(field) or [field]
    if not market:
        return [pattern.removeprefix("MARKET:") for pattern in found]
    placed = []
    for pattern in found:
        name = pattern.removeprefix("MARKET:")
        placed += [pattern] if name == pattern else [f"{market}_{name}", f"{name}_{market}{DOLLARS}"]
    if (field, market) == ("dispatch_price", "rt"):
        placed += patterns(event_type, field)
    return placed


def extra_fields(event_type: str) -> list[str]:
    return list(_OWN.get(event_type, {}))


# What a file's name, a sheet's name or a title says that a table holds.
TYPE_HINTS = {
    "da_award": "awards?|da|cleared",
    "basepoint": "basepoints?|sced|dispatch",
    "meter": "meter(s|ed)?|generation|actuals?",
    "lmp": "lmps?|prices?",
    "mitigation": "mitigat(ions?|ed)",
    "day_close": "closed?|closes",
    "waiver": "waivers?",
}

VALUES = {
    "market": {"da": "da_hourly", "rt": "rt_hourly rt_5_min"},
    "technology": {
        "cc": "combined_cycle ccgt",
        "ct": "combustion_turbine gas_turbine simple_cycle gt",
        "steam": "steam_turbine",
        "battery": "storage",
        "solar": "pv",
    },
    "product": {
        "sync": "sr sync_reserve spin spinning",
        "nonsync": "nsr nonsync_reserve non_spin",
        "secondary": "secr secondary_reserve",
    },
    "schedule": {"price": "price_based", "cost": "cost_based"},
    "kind": {"trip": "tripped unit_trip", "pjm_release": "pjm_released released_by_pjm"},
    "start_state": {"intermediate": "inter warm"},
}
