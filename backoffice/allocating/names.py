"""The many ways in which a spreadsheet names a column or a total."""

import re

from backoffice.tabular.header import column_names

_PHRASES = {
    r"day_?ahead": "da",
    r"real_?time": "rt",
    r"non_?sync(hronized)?": "nonsync",
    r"synchronized": "sync",
    r"reserves": "reserve",
}
_UNITS = re.compile(r"(_(mwh?|usd|dollars|credits?))+$")
_ALIASES = {
    "day": "date operating_day operating_date",
    "line": "item line_item category credit",
    "amount": "total total_amount dollars usd",
    "participant": "name participant_name member customer account",
    "da_load": "da_demand load_da",
    "rt_load": "load_rt",
    "decrement_bids": "decrement_bid decrements decs dec dec_bids",
    "exports": "export da_exports",
    "deviations": "deviation",
    "da_operating_reserve": "da_or daor",
    "balancing_operating_reserve": "bor",
    "reserves": "reserve",
}
_KNOWN_AS = {alias: name for name, aliases in _ALIASES.items() for alias in aliases.split()}


def our_name(text: str) -> str:
    """`Day-Ahead Load (MWh)` is `da_load`."""
    (name,) = column_names([text])
    for phrase, ours in _PHRASES.items():
        name = re.sub(phrase, ours, name)
    name = _UNITS.sub("", name)
    return _KNOWN_AS.get(name, name)
