"""Energy prices in $/MWh: Data Miner's LMP feeds, gridstatus's tables, and any with a node, a time and a price."""

from collections.abc import Callable
from typing import Any

from backoffice.importing.columns.classify import by_columns, five_minute_rows, has_product
from backoffice.importing.columns.layouts import lay_out
from backoffice.importing.columns.options import Options
from backoffice.importing.columns.source import Clues, Contents, Header, Source
from backoffice.importing.columns.vocabulary import DOLLARS
from backoffice.importing.sources.metering.plain_mw import OF_MW, named_mw, plain_mw
from backoffice.tabular.header import Table

# Only the unverified five-minute feed has these.
_UNVERIFIED_COLUMNS = {"occ_check", "ref_caseid_used_multi_interval"}


def _recognise(clues: Clues) -> Contents | None:
    header = clues.header
    is_of_mw = plain_mw(clues) and not any(named_mw(clues, each) for each in OF_MW)
    if has_product(header) or (is_of_mw and clues.asked != "lmp"):
        return None
    if contents := by_columns(clues, "lmp"):
        return contents
    # Only real time has five-minute prices.
    layout = lay_out(header, "lmp")
    if layout.missing == ["market"] and five_minute_rows(header, layout):
        layout.constants |= {"market": "rt", "minutes": 5} if "end" in layout.times else {"market": "rt"}
        layout.missing = []
        return Contents({"": [layout]})
    return None


def _completer(table: Table, header: Header, options: Options) -> Callable[[dict[str, Any]], None]:
    verified = options.verified
    if verified is None:
        called = table.grid.feed or f"{table.grid.own_name} {table.grid.sheet} {table.title}"
        verified = _UNVERIFIED_COLUMNS.isdisjoint(header.names) and "unverified" not in called.lower()

    def complete(event: dict[str, Any]) -> None:
        event.setdefault("verified", event.get("market") == "da" or verified)

    return complete


def _minutes(table: Table, header: Header) -> int | None:
    if _UNVERIFIED_COLUMNS.intersection(header.names) or "fivemin" in table.grid.feed:
        return 5
    return 60 if "hrl" in table.grid.feed else None


SOURCE = Source(
    "lmp",
    _recognise,
    columns={
        "price": [f"MARKET:(total_)?lmp(_price)?{DOLLARS}", f"MARKET:price{DOLLARS}"],
        "dispatch_price": [f"MARKET:dispatch(_run)?_(price|lmp){DOLLARS}"],
        "energy": [f"MARKET:(system_)?energy(_price|_lmp|_component){DOLLARS}", "MARKET:energy(_usd_mwh)?"],
        "congestion": [f"MARKET:congestion(_price|_component)?{DOLLARS}"],
        "loss": [f"MARKET:(marginal_)?loss(es)?(_price|_component)?{DOLLARS}"],
        "current": ["row_is_current"],
        "node_name": ["(pnode|node|location)_?name"],
    },
    markets={"dispatch_price": "rt"},
    called="lmps?|prices?",
    descriptive="voltage|equipment|type|zone|(pnode|location)_(sub)?type|location_short_name|"
    + "|".join(_UNVERIFIED_COLUMNS),
    for_information="(.*_)?(congestion|loss(es)?|energy)(_price|_component|_lmp)?(_da|_rt)?(_usd(_per)?_mwh)?",
    shares_rows=True,
    value_field="price",
    checked_by_cell=True,
    # A gridstatus table.
    time_is_start_with=frozenset({"lmp", "location_type"}),
    defaults={"revision": 0},
    completer=_completer,
    minutes=_minutes,
    node_fields=("pnode", "node_name"),
)
