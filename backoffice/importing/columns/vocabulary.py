"""The usual names of the fields that events share, and of their values."""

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
PERCENT = r"(_(percent|pct))?"
COST = r"(_(costs?|price|offer|fee))?"
DURATION = r"(_time)?_(?P<unit>minutes|min|hour|h)"
RAMP = r"(_rate)?(_mw_(per_)?min(ute)?|_(?P<unit>mwh|mw_(per_|an_)?(h|hour)))?"

# A column that holds MW without saying of what.
PLAIN_MW = r"((avg|average|energy|value|quantity)_)?(?P<unit>[mk]wh?)"

UNIT_NAMES = [
    "resource",
    "(unit|resource|generator|gen|asset)_?name",
    "unit|generator|asset",
    "(unit|resource|generator|asset)_?id",
    "plant(_?name)?",
]
# For each field that several types have, patterns for its column's `words`, the best first.
COMMON = {
    "revision": ["revision", "rev|version(_nbr|_number)?"],
    "void": ["void(ed)?"],
    "resource": UNIT_NAMES,
    "pnode": ["pnode", "(pnode|node|location)_?id", "node|location", "(pnode|node|location)_?name"],
    "minutes": ["minutes", "(interval|duration|length)(_length)?_min(utes)?"],
    "market": ["market(_type)?"],
    "product": ["(reserve_)?(product|service)(_type)?|reserve_type"],
    "schedule": ["schedule", "(schedule|offer)_type"],
    "start_state": ["(start|startup|thermal)_(state|type)"],
    "already_online": ["already_(online|running)"],
    "kind": ["kind", "(log|instruction)_(type|kind)", "type|reason", "event(_type)?|action"],
}

# Fields that hold a moment other than a row's start and end, and the words that name their columns.
MOMENTS = {
    "submitted_at": {"submitted", "submit", "submission"},
    "committed_at": {"committed", "commit", "commitment"},
    "effective": {"effective"},
    "created": {"created", "creation", "logged"},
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
    "region": {
        "east": "eastern east_region eastern_region pjm_east",
        "west": "western west_region western_region pjm_west",
    },
    "start_state": {"intermediate": "inter warm"},
}
