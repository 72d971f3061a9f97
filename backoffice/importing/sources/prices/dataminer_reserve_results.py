"""Data Miner's `reserve_market_results` and `da_reserve_market_results`: `mcp` in $/MWh, by locale and service."""

from contextlib import suppress
from dataclasses import replace
from decimal import Decimal

from backoffice.importing.columns.classify import MARKETS, five_minute_rows, hinted
from backoffice.importing.columns.layouts import lay_out
from backoffice.importing.columns.source import Clues, Contents, Evidence, Header, Layout, Source
from backoffice.importing.columns.vocabulary import VALUES, words
from backoffice.tabular.cells import decimal_mark, read_decimal

_PRODUCTS = {"sr": "sync", "pr": "nonsync", "30min": "secondary", "30_min": "secondary"}
_NOTE = "mcp is taken as the price, PR as non-synchronized reserve, and 30MIN as secondary reserve"


def _recognise(clues: Clues) -> Contents | None:
    header = clues.header
    if not {"locale", "service", "mcp"} <= set(header.names):
        return None
    if not (prices := feed_prices(clues, header, "reserve_market_results")):
        return None
    service, mcp = header.names.index("service"), header.names.index("mcp")
    capped = header.names.index("mcp_capped") if "mcp_capped" in header.names else mcp
    prices.columns.pop("product")
    prices.names = {"PJM_RTO": "RTO"}
    products = {said: product for product, usual in VALUES["product"].items() for said in (product, *usual.split())}

    def passes_over(cells: list[str]) -> str | None:
        return "its regulation prices are passed over" if words(cells[service]) in ("reg", "regulation") else None

    def warns_of(cells: list[str]) -> str | None:
        with suppress(ValueError):
            if len({Decimal(read_decimal(cells[at], decimal_mark(cells[at]) or ".")) for at in (mcp, capped)}) > 1:
                return 'mcp_capped differs from mcp, which is read; to read it, map mcp_capped to "mcp" and mcp to ""'
        return None

    layouts = {
        said: [replace(prices, constants=prices.constants | {"product": product})]
        for said, product in (_PRODUCTS | products).items()
    }
    return Contents(layouts, service, [_NOTE], passes_over=passes_over, warns_of=warns_of, consulted=(capped,))


def feed_prices(clues: Clues, header: Header, feed: str) -> Layout | None:
    """The day-ahead feed has the real-time one's columns, and its name after `da_`."""
    layout = lay_out(header, "reserve_price")
    if "start" in layout.missing:
        return None
    if "market" in layout.missing:
        is_real_time = any(feed in label for label in clues.labels) or five_minute_rows(header, layout)
        if market := hinted(clues.labels, MARKETS) or ("rt" if is_real_time else None):
            layout.constants["market"] = market
        else:
            layout.doubts.append(f"could be of either market; name the file {feed} or da_{feed}, as its feed is named")
    layout.missing = []
    return layout


SOURCE = Source("reserve_market_results", _recognise, Evidence.FEED)
